package load

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/cosmos-sedna/sedna/internal/core/transport"
)

const maxCount, maxDuration, maxMessages = 1_000_000, time.Hour, 1000

// Command is `sedna load`.
func Command() *cobra.Command {
	var l Load
	cmd := &cobra.Command{
		Use:   "load",
		Short: "Send a bounded load to a devnet, and report throughput, latency and bytes",
		Long: `Send a bounded load to a devnet, and report throughput, latency and bytes.

Each transaction is a transfer from --from to itself. Latency runs from the start of signing to
the report that it ran. The node must be on this machine.`,
		Example: "sednachaind sedna load --home ./devnet --rate 50 --duration 20s --variant rateless --pad-to 4096",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return l.command(cmd) },
	}
	set := cmd.Flags()
	set.StringVar(&l.Variant, "variant", "rateless", "rateless, mds, naive, or ordinary for the public mempool")
	set.Float64Var(&l.Rate, "rate", 20, "Transactions a second")
	set.DurationVar(&l.Duration, "duration", 10*time.Second, "How long to send")
	set.IntVar(&l.Messages, "messages", 1, "Transfers in each transaction, of about 140 bytes each")
	set.IntVar(&l.PadTo, "pad-to", 0, "Pad each coded payload to so many bytes")
	set.BoolVar(&l.Blind, "blind", false, "Send blind transactions")
	set.String(flags.FlagFrom, "alice", "Key that signs and pays")
	flags.AddKeyringFlags(set)
	flags.AddQueryFlagsToCmd(cmd)
	return cmd
}

func (l Load) command(cmd *cobra.Command) error {
	clientCtx, err := client.GetClientTxContext(cmd)
	switch {
	case err != nil:
		return err
	case !transport.IsLocal(clientCtx.NodeURI):
		return fmt.Errorf("load is for a devnet on this machine, and the node is %s", clientCtx.NodeURI)
	case !slices.Contains([]string{"rateless", "mds", "naive", Ordinary}, l.Variant):
		return fmt.Errorf("--variant must be rateless, mds, naive or ordinary, not %q", l.Variant)
	case l.Duration <= 0 || l.Duration > maxDuration || !(l.Rate*l.Duration.Seconds() >= 1 && l.Rate*l.Duration.Seconds() <= maxCount):
		return fmt.Errorf("--rate times --duration must make 1 to %d transactions, in at most %s", maxCount, maxDuration)
	case l.Messages < 1 || l.Messages > maxMessages:
		return fmt.Errorf("--messages must be between 1 and %d", maxMessages)
	case l.Variant == Ordinary && l.PadTo != 0:
		return errors.New("an ordinary transaction cannot be padded; use --messages")
	case l.Variant == Ordinary && l.Blind:
		return errors.New("an ordinary transaction cannot be blind")
	}
	clientCtx, err = InMemory(clientCtx)
	if err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	bar := progressbar.NewOptions(l.Count(), progressbar.OptionSetWriter(cmd.ErrOrStderr()), progressbar.OptionShowCount(),
		progressbar.OptionSetDescription(l.Variant), progressbar.OptionThrottle(250*time.Millisecond), progressbar.OptionSetRenderBlankState(true))
	report, runErr := l.Run(ctx, clientCtx, func() { _ = bar.Add(1) })
	cmd.PrintErrln()
	if report.Sent == 0 {
		return runErr
	}
	encoded, err := json.Marshal(report)
	if err != nil {
		return err
	}
	return errors.Join(clientCtx.PrintRaw(encoded), runErr)
}

// InMemory moves the signer's key into memory. A file keyring derives a key on every use, which would be the bottleneck.
func InMemory(clientCtx client.Context) (client.Context, error) {
	armored, err := clientCtx.Keyring.ExportPrivKeyArmor(clientCtx.FromName, "")
	if err != nil {
		return clientCtx, err
	}
	ring := keyring.NewInMemory(clientCtx.Codec)
	return clientCtx.WithKeyring(ring), ring.ImportPrivKey(clientCtx.FromName, armored, "")
}
