package cli

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"strings"

	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/client/rpc"
	"github.com/spf13/cobra"

	"github.com/cosmos-sedna/sedna/internal/core/finder"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// findPayloads has those of the SDK's commands for finding a transaction that a chain has find payloads too.
func findPayloads(query *cobra.Command) {
	for _, cmd := range query.Commands() {
		switch run := cmd.RunE; {
		case run == nil:
		case cmd.Name() == "tx" || cmd.Name() == "txs":
			cmd.RunE = func(cmd *cobra.Command, args []string) error {
				if err := useFinder(cmd); err != nil {
					return err
				}
				return run(cmd, args)
			}
		case cmd.Name() == "wait-tx":
			cmd.RunE = waitForTx
		}
	}
}

func useFinder(cmd *cobra.Command) error {
	clientCtx, err := sdkclient.GetClientQueryContext(cmd)
	if err != nil {
		return err
	}
	// The SDK would make a plain client again.
	if node := cmd.Flags().Lookup(flags.FlagNode); node != nil {
		node.Changed = false
	}
	return sdkclient.SetCmdClientContext(cmd, finder.Wrap(clientCtx))
}

// waitForTx stands in for the SDK's, which listens only for the transactions of blocks.
func waitForTx(cmd *cobra.Command, args []string) error {
	clientCtx, err := sdkclient.GetClientQueryContext(cmd)
	if err != nil {
		return err
	}
	wanted, err := readWanted(cmd, args)
	if err != nil {
		return err
	}
	timeout, err := cmd.Flags().GetDuration(rpc.TimeoutFlag)
	if err != nil {
		return err
	}
	ctx, stop := interruptible(cmd)
	defer stop()
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	found, err := finder.Wait(ctx, finder.Wrap(clientCtx), wanted)
	if err != nil {
		return err
	}
	return clientCtx.PrintProto(found)
}

// readWanted takes the argument or else a transaction command's output on stdin, as JSON or YAML.
func readWanted(cmd *cobra.Command, args []string) (wanted finder.Wanted, err error) {
	if len(args) > 0 {
		wanted.Hash, err = types.ParseHash(args[0])
		return wanted, err
	}
	output, err := io.ReadAll(cmd.InOrStdin())
	if err != nil {
		return wanted, err
	}
	if txID, err := types.ParseHash(field(output, "tx_id")); err == nil {
		wanted.TxID = &txID
	}
	hash := field(output, "txhash")
	if hash == "" {
		return wanted, errors.New("txhash not found: give it as an argument, or pipe a transaction command's output in")
	}
	wanted.Hash, err = types.ParseHash(hash)
	return wanted, err
}

// field is a string at the top level of some output, or empty.
func field(output []byte, name string) (value string) {
	var object map[string]json.RawMessage
	if json.Unmarshal(output, &object) == nil && json.Unmarshal(object[name], &value) == nil {
		return value
	}
	for line := range strings.Lines(string(output)) {
		if value, found := strings.CutPrefix(line, name+":"); found {
			return strings.Trim(value, "\"' \r\n")
		}
	}
	return ""
}
