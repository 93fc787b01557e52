package sedna

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/codec"
	"github.com/cosmos/cosmos-sdk/server"
	sdk "github.com/cosmos/cosmos-sdk/types"
	genutiltypes "github.com/cosmos/cosmos-sdk/x/genutil/types"
	"github.com/spf13/cobra"

	"github.com/cosmos-sedna/sedna/internal/core/payload"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// checkDenomsOnValidate adds to the SDK's command for validating a genesis what no module can see by itself:
// whether anyone can hold the coins that Sedna charges.
func checkDenomsOnValidate(parent *cobra.Command) {
	for _, cmd := range parent.Commands() {
		if cmd.Name() == "genesis" {
			checkDenomsOnValidate(cmd)
		}
		run := cmd.RunE
		if run == nil || cmd.Name() != "validate-genesis" && !cmd.HasAlias("validate-genesis") {
			continue
		}
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			path := server.GetServerContextFromCmd(cmd).Config.GenesisFile()
			if len(args) > 0 {
				path = args[0]
			}
			// The SDK's command names what is wrong with a file that cannot be read.
			if genesis, err := genutiltypes.AppGenesisFromFile(path); err == nil {
				warning, err := checkDenoms(client.GetClientContextFromCmd(cmd).Codec, genesis.AppState)
				if err != nil {
					cmd.SilenceUsage = true
					return fmt.Errorf("%s: %w; set it under app_state.sedna.params", path, err)
				}
				if warning != nil {
					cmd.PrintErrf("warning: %v until some arrives\n", warning)
				}
			}
			return run(cmd, args)
		}
	}
}

// checkDenoms fails for a price in a coin that the chain neither has nor stakes nor mints. A denom with
// a slash, as of IBC or a token factory, can come into being later, so that is only a warning.
func checkDenoms(cdc codec.JSONCodec, appState []byte) (warning, err error) {
	var state struct {
		Sedna json.RawMessage
		Bank  struct{ Balances []struct{ Coins []sdk.Coin } }
		Mint  struct {
			Params struct {
				MintDenom string `json:"mint_denom"`
			}
		}
		Staking struct {
			Params struct {
				BondDenom string `json:"bond_denom"`
			}
		}
	}
	var genesis types.GenesisState
	if json.Unmarshal(appState, &state) != nil || cdc.UnmarshalJSON(state.Sedna, &genesis) != nil || genesis.Params.Validate() != nil {
		return nil, nil // the modules' own validation says why
	}
	known := map[string]bool{state.Staking.Params.BondDenom: true, state.Mint.Params.MintDenom: true}
	for _, balance := range state.Bank.Balances {
		for _, coin := range balance.Coins {
			known[coin.Denom] = true
		}
	}
	warning = payload.CheckDenoms(genesis.Params, func(denom string) bool { return known[denom] })
	err = payload.CheckDenoms(genesis.Params, func(denom string) bool { return known[denom] || strings.Contains(denom, "/") })
	return warning, err
}

// checkNoDueHeights refuses a state with coins that wait for a height. A chain that counts from
// zero again would keep them locked until it reached the old heights.
func checkNoDueHeights(appState []byte) error {
	type transaction struct{ Record struct{ Escrow *struct{} } }
	type deposit struct{ Withdrawals []struct{} }
	var state struct {
		Sedna struct {
			Transactions       []transaction
			Deposits           []deposit
			EarliestWithdrawal int64 `json:"earliest_withdrawal,string"`
		}
	}
	if err := json.Unmarshal(appState, &state); err != nil {
		return err
	}
	const advice = ": export without --for-zero-height, or at a height with none"
	if slices.ContainsFunc(state.Sedna.Transactions, func(tx transaction) bool { return tx.Record.Escrow != nil }) {
		return errors.New("x/sedna has open escrows, whose expiries name absolute heights" + advice)
	}
	if state.Sedna.EarliestWithdrawal != 0 || slices.ContainsFunc(state.Sedna.Deposits, func(d deposit) bool { return len(d.Withdrawals) > 0 }) {
		return errors.New("x/sedna has withdrawals, or a delay for them, that name absolute heights" + advice)
	}
	return nil
}

func enableExtensions(path string, height int64) error {
	genesis, err := genutiltypes.AppGenesisFromFile(path)
	if err != nil {
		return err
	}
	genesis.Consensus.Params.ABCI.VoteExtensionsEnableHeight = max(height, genesis.InitialHeight)
	return genesis.SaveAs(path)
}

// exportWithExtensions puts back the enable height, which the SDK's export drops.
func exportWithExtensions(cmd *cobra.Command, run func() error, height *int64) error {
	out := cmd.OutOrStdout()
	var printed bytes.Buffer
	cmd.SetOut(&printed)
	err := run()
	cmd.SetOut(out)
	if err != nil {
		return err
	}
	path, _ := cmd.Flags().GetString(flags.FlagOutputDocument)
	if *height == 0 {
		_, err = printed.WriteTo(out)
		return err
	} else if path != "" {
		return enableExtensions(path, *height)
	}
	genesis, err := genutiltypes.AppGenesisFromReader(&printed)
	if err != nil {
		return fmt.Errorf("reading the exported genesis: %w", err)
	}
	genesis.Consensus.Params.ABCI.VoteExtensionsEnableHeight = max(*height, genesis.InitialHeight)
	return json.NewEncoder(out).Encode(genesis)
}
