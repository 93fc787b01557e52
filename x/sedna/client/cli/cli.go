// Package cli is Sedna's command line, for any chain that embeds the module.
package cli

import (
	"context"
	"encoding/json"
	"os"
	"os/signal"
	"regexp"
	"syscall"

	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/spf13/cobra"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// AddCommands adds `sedna`, `tx sedna` and `query sedna` to a chain's root command, and --sedna to
// every transaction command. It has `query tx`, `txs` and `wait-tx` find queued payloads too. Call it last, after AutoCLI if the chain uses that.
func AddCommands(root *cobra.Command) {
	name := root.Name()
	tx := child(root, "tx", "Transactions subcommands")
	replace(tx, group("Send coded transactions, manage a deposit, and register an ingress",
		depositCommand(name), withdrawCommand(name), claimCommand(name), registerCommand(name), removeCommand(name)))
	addSednaFlag(tx)
	child(tx, types.ModuleName, "").AddCommand(plainErrors(sendCommand(name)))
	replace(child(root, "query", "Querying subcommands"), group("Query receipts, deposits, lanes and params", queryCommands(name)...))
	findPayloads(child(root, "query", ""))
	replace(root, group("Plan coded transactions, and check a validator's set-up", planCommand(name), checkCommand(name)))
}

func group(short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{Use: types.ModuleName, Short: short, RunE: sdkclient.ValidateCmd, DisableFlagParsing: true, SuggestionsMinimumDistance: 2}
	for _, command := range commands {
		cmd.AddCommand(plainErrors(command))
	}
	return cmd
}

// sourceLine is what the SDK's errors add to their text when another error wraps them.
var sourceLine = regexp.MustCompile(` \[[^\[\]]+\.go:\d+\]`)

// plainError is an error without those, for a person.
type plainError struct{ error }

func (e plainError) Error() string { return sourceLine.ReplaceAllString(e.error.Error(), "") }
func (e plainError) Unwrap() error { return e.error }

func plain(err error) error {
	if err == nil {
		return nil
	}
	return plainError{err}
}

func plainErrors(cmd *cobra.Command) *cobra.Command {
	run := cmd.RunE
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return plain(run(cmd, args)) }
	return cmd
}

func child(parent *cobra.Command, name, short string) *cobra.Command {
	for _, cmd := range parent.Commands() {
		if cmd.Name() == name {
			return cmd
		}
	}
	cmd := &cobra.Command{Use: name, Short: short}
	parent.AddCommand(cmd)
	return cmd
}

func replace(parent, cmd *cobra.Command) {
	parent.RemoveCommand(child(parent, cmd.Name(), ""))
	parent.AddCommand(cmd)
}

// interruptible is the command's context, ended by Ctrl-C. From here on an error is not one of usage.
func interruptible(cmd *cobra.Command) (context.Context, context.CancelFunc) {
	cmd.SilenceUsage = true
	return signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
}

// printValue writes JSON or YAML, as --output says.
func printValue[T any](client sdkclient.Context, value T) error {
	encoded, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return client.PrintRaw(encoded)
}
