package cli

import (
	"context"
	"encoding/base64"
	"fmt"

	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/types/query"
	"github.com/cosmos/gogoproto/proto"
	"github.com/spf13/cobra"

	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// asking is what a query command runs with.
type asking struct {
	types.QueryClient
	client sdkclient.Context
	args   []string
	page   *query.PageRequest
}

func (a asking) print(res proto.Message, err error) error {
	if err != nil {
		return err
	}
	return a.client.PrintProto(res)
}

func queryCommands(binary string) []*cobra.Command {
	var commands []*cobra.Command
	for _, q := range []struct {
		use, short, example string
		args                int
		paged               bool
		run                 func(context.Context, asking) error
	}{
		{"receipt HASH", "Show a transaction's progress or outcome, by its txID or its payload's hash", "receipt 7C1F...9A", 1, false, showReceipt},
		{"receipts", "List the receipts that the chain still keeps", "receipts --limit 20", 0, true, listReceipts},
		{"deposit ADDRESS", "Show an account's deposit, its pending withdrawals and what it can claim", "deposit cosmos1...", 1, false, showDeposit},
		{"params", "Show the module's params", "params", 0, false, func(ctx context.Context, a asking) error {
			return a.print(a.Params(ctx, &types.QueryParamsRequest{}))
		}},
		{"min-byte-price", "Show the lowest price of a byte", "min-byte-price", 0, false, func(ctx context.Context, a asking) error {
			return a.print(a.MinBytePrice(ctx, &types.QueryMinBytePriceRequest{}))
		}},
		{"lanes", "Show the next height's lane table, with ingresses", "lanes --output json", 0, true, func(ctx context.Context, a asking) error {
			return a.print(a.Lanes(ctx, &types.QueryLanesRequest{Pagination: a.page}))
		}},
		{"ingress OPERATOR", "Show a validator's registered ingress", "ingress cosmosvaloper1...", 1, false, func(ctx context.Context, a asking) error {
			return a.print(a.Ingress(ctx, &types.QueryIngressRequest{Operator: a.args[0]}))
		}},
	} {
		cmd := &cobra.Command{Use: q.use, Short: q.short, Example: binary + " query sedna " + q.example, Args: cobra.ExactArgs(q.args)}
		cmd.RunE = func(cmd *cobra.Command, args []string) error {
			ctx, stop := interruptible(cmd)
			defer stop()
			clientCtx, err := sdkclient.GetClientQueryContext(cmd)
			if err != nil {
				return err
			}
			a := asking{QueryClient: types.NewQueryClient(clientCtx), client: clientCtx, args: args}
			if q.paged {
				a.page, err = sdkclient.ReadPageRequest(cmd.Flags())
				if err != nil {
					return err
				}
				// Answers print next_key in base64.
				a.page.Key, err = base64.StdEncoding.DecodeString(string(a.page.Key))
				if err != nil {
					return fmt.Errorf("--page-key must be an answer's next_key: %w", err)
				}
			}
			return q.run(ctx, a)
		}
		flags.AddQueryFlagsToCmd(cmd)
		if q.paged {
			flags.AddPaginationFlagsToCmd(cmd, cmd.Name())
		}
		commands = append(commands, cmd)
	}
	return commands
}

func showReceipt(ctx context.Context, a asking) error {
	hash, err := types.ParseHash(a.args[0])
	if err != nil {
		return err
	}
	if a.client.Height != 0 {
		res, err := a.Receipt(ctx, &types.QueryReceiptRequest{TxId: hash.String()})
		if err != nil {
			return err
		}
		return printReceipt(a.client, plainReceipt(res.Receipt))
	}
	sender := client.NewSender(a.client.WithChainID(""))
	defer sender.Close()
	result, err := sender.Lookup(ctx, hash)
	if err != nil {
		return err
	}
	return printReceipt(a.client, newReceiptOutput(result))
}

func listReceipts(ctx context.Context, a asking) error {
	res, err := a.Receipts(ctx, &types.QueryReceiptsRequest{Pagination: a.page})
	if err != nil {
		return err
	}
	receipts := make([]receiptOutput, len(res.Receipts))
	for i, receipt := range res.Receipts {
		receipts[i] = plainReceipt(receipt)
	}
	return printValue(a.client, struct {
		Receipts   []receiptOutput     `json:"receipts"`
		Pagination *query.PageResponse `json:"pagination"`
	}{receipts, res.Pagination})
}
