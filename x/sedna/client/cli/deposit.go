package cli

import (
	"context"
	"fmt"

	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	clienttx "github.com/cosmos/cosmos-sdk/client/tx"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/spf13/cobra"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func depositCommand(binary string) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "deposit AMOUNT",
		Short: "Lock coins that stand behind your bundles, so that ingresses keep room for them",
		Long: `Lock coins that stand behind your bundles, so that ingresses keep room for them.

The deposit pays only for bundles that you have signed and that your balance or escrow cannot pay for.
Each ingress counts on a share of it in proportion to its lanes.`,
		Example: binary + " tx sedna deposit 20000stake --from alice",
		Args:    cobra.ExactArgs(1),
	}
	return sendsMessage(cmd, func(from sdk.AccAddress, args []string) (sdk.Msg, error) {
		amount, err := parseAmount(args[0])
		return &types.MsgDeposit{Payer: from.String(), Amount: amount}, err
	})
}

func withdrawCommand(binary string) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "withdraw AMOUNT",
		Short: "Take coins out of your deposit",
		Long: `Take coins out of your deposit. They arrive by themselves, once every bundle that was acknowledged
against them has expired, and pay for such bundles until then. "query sedna deposit" shows the height.`,
		Example: binary + " tx sedna withdraw 20000stake --from alice",
		Args:    cobra.ExactArgs(1),
	}
	return sendsMessage(cmd, func(from sdk.AccAddress, args []string) (sdk.Msg, error) {
		amount, err := parseAmount(args[0])
		return &types.MsgWithdraw{Payer: from.String(), Amount: amount}, err
	})
}

func claimCommand(binary string) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "claim",
		Short:   "Fetch refunds, withdrawals and earnings that the bank would not deliver when they were due",
		Example: binary + " tx sedna claim --from alice",
		Args:    cobra.NoArgs,
	}
	return sendsMessage(cmd, func(from sdk.AccAddress, _ []string) (sdk.Msg, error) {
		return &types.MsgClaim{Recipient: from.String()}, nil
	})
}

// sendsMessage makes cmd a transaction command for the message that build makes for the key in --from.
func sendsMessage(cmd *cobra.Command, build func(from sdk.AccAddress, args []string) (sdk.Msg, error)) *cobra.Command {
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		client, err := sdkclient.GetClientTxContext(cmd)
		if err != nil {
			return err
		}
		msg, err := build(client.FromAddress, args)
		if err != nil {
			return err
		}
		return clienttx.GenerateOrBroadcastTxCLI(client, cmd.Flags(), msg)
	}
	flags.AddTxFlagsToCmd(cmd)
	_ = cmd.MarkFlagRequired(flags.FlagFrom) // the flag exists
	return cmd
}

// parseAmount refuses a fraction, which the SDK's parser would cut off in silence.
func parseAmount(text string) (sdk.Coin, error) {
	amount, err := sdk.ParseDecCoin(text)
	if err == nil {
		amount = sdk.NormalizeDecCoin(amount)
	}
	if err != nil || !amount.IsPositive() || !amount.Amount.IsInteger() {
		return sdk.Coin{}, fmt.Errorf("the amount must be a positive whole number with its denom, such as 20000stake, not %.80q", text)
	}
	return sdk.NewCoin(amount.Denom, amount.Amount.TruncateInt()), nil
}

func showDeposit(ctx context.Context, a asking) error {
	payer := a.args[0]
	if _, err := sdk.AccAddressFromBech32(payer); err != nil {
		return fmt.Errorf("%.100q is no account address of this chain: %w", payer, err)
	}
	return a.print(types.NewDepositQueryClient(a.client).Deposit(ctx, &types.QueryDepositRequest{Payer: payer}))
}
