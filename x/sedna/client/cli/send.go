package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/client/input"
	clienttx "github.com/cosmos/cosmos-sdk/client/tx"
	sdk "github.com/cosmos/cosmos-sdk/types"
	txtypes "github.com/cosmos/cosmos-sdk/types/tx"
	"github.com/spf13/cobra"

	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/internal/core/userfile"
	"github.com/cosmos-sedna/sedna/x/sedna/client"
)

func sendCommand(binary string) *cobra.Command {
	options := client.DefaultOptions()
	cmd := &cobra.Command{
		Use:   "send FILE",
		Short: "Send a transaction from a file as coded bundles, and wait for its receipt",
		Long: `Send a transaction from a file as coded bundles, and wait for its receipt.

FILE is JSON, base64, hex or raw protobuf; "-" reads stdin. An unsigned transaction is signed with
--from and bound to Sedna. A signed one goes as it is, and --from pays for its bytes.
It asks for no confirmation; --dry-run shows the plan and sends nothing.
The receipt goes to stdout and progress to stderr. The exit code is 0 only if it was executed.`,
		Example: fmt.Sprintf("%[1]s tx bank send alice cosmos1... 5stake --generate-only > tx.json\n"+
			"%[1]s tx sedna send tx.json --from alice --guarantee certain --output json", binary),
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			cmd.SilenceUsage = true
			data, err := userfile.Read(args[0], cmd.InOrStdin())
			if err != nil {
				return err
			}
			s, err := newSession(cmd, options)
			if err != nil {
				return err
			}
			defer s.sender.Close()
			tx, raw, err := userfile.Transaction(data, s.client.TxConfig)
			if err != nil {
				return fmt.Errorf("%s: %w", args[0], err)
			}
			return s.send(tx, raw)
		},
	}
	flags.AddTxFlagsToCmd(cmd)
	cmd.Flags().AddFlagSet(sendFlags(&options))
	return cmd
}

// session is one command's sending.
type session struct {
	cmd     *cobra.Command
	client  sdkclient.Context
	sender  *client.Sender
	options client.Options
	dryRun  bool
	// confirm is set if the plan needs the user's yes.
	confirm bool
	answers *bufio.Reader
}

func newSession(cmd *cobra.Command, options client.Options) (*session, error) {
	s := &session{cmd: cmd, options: options, answers: bufio.NewReader(cmd.InOrStdin())}
	for _, name := range []string{flags.FlagGenerateOnly, flags.FlagOffline, flags.FlagAux} {
		if set, _ := cmd.Flags().GetBool(name); set {
			return nil, fmt.Errorf("--%s makes a file and Sedna sends one: make it without Sedna, then use `tx sedna send`", name)
		}
	}
	// Under --dry-run the SDK would open no keyring, and the plan depends on the signed size.
	s.dryRun, _ = cmd.Flags().GetBool(flags.FlagDryRun)
	defer override(cmd, flags.FlagDryRun, "false")()
	var err error
	if s.client, err = txContext(cmd); err != nil {
		return nil, err
	}
	if s.client.FromName == "" && options.Payer == "" {
		return nil, errors.New("name the key that signs and pays with --from")
	}
	s.options.Progress = func(p client.Progress) { cmd.PrintErrf("%-10s %s\n", p.Step+":", p.Text) }
	s.sender = client.NewSender(s.client)
	return s, nil
}

// txContext ignores what the root command has made of --dry-run.
func txContext(cmd *cobra.Command) (sdkclient.Context, error) {
	if stored := sdkclient.GetClientContextFromCmd(cmd); stored.Simulate {
		*cmd.Context().Value(sdkclient.ClientContextKey).(*sdkclient.Context) = stored.WithSimulation(false)
		backend, _ := cmd.Flags().GetString(flags.FlagKeyringBackend)
		if configured := stored.Viper.GetString(flags.FlagKeyringBackend); configured != "" && !cmd.Flags().Changed(flags.FlagKeyringBackend) {
			backend = configured
		}
		if err := cmd.Flags().Set(flags.FlagKeyringBackend, backend); err != nil {
			return stored, err
		}
	}
	return sdkclient.GetClientTxContext(cmd)
}

// override gives a flag a value until restore is called.
func override(cmd *cobra.Command, name, value string) (restore func()) {
	flag := cmd.Flags().Lookup(name)
	was, changed := flag.Value.String(), flag.Changed
	_ = flag.Value.Set(value) // the callers' values fit their flags
	flag.Changed = true
	return func() {
		_ = flag.Value.Set(was)
		flag.Changed = changed
	}
}

// send signs tx if it has no signature, and delivers it.
func (s *session) send(tx sdk.Tx, raw []byte) error {
	ctx, stop := interruptible(s.cmd)
	defer stop()
	builder, err := s.client.TxConfig.WrapTxBuilder(tx)
	if err != nil {
		return err
	}
	if !isSigned(raw) {
		if raw, err = s.sign(ctx, builder); err != nil {
			return err
		}
	} else if changed := s.changed(flags.FlagGas, flags.FlagFees, flags.FlagGasPrices, flags.FlagNote, flags.FlagSequence); changed != "" {
		return fmt.Errorf("the transaction is signed already, so --%s cannot change it", changed)
	}
	prepared, err := s.sender.Prepare(ctx, raw, s.options)
	if err != nil {
		return err
	}
	s.show(prepared)
	if s.dryRun {
		return printValue(s.client, newPlanOutput(prepared.Quote))
	}
	if s.confirm {
		stop() // Ctrl-C at the prompt just ends the command
		s.cmd.PrintErr("send it? [y/N]: ")
		if yes, err := input.GetConfirmation("", s.answers, io.Discard); err != nil || !yes {
			return errors.New("not confirmed, so nothing was sent; -y skips the question")
		}
		ctx, stop = interruptible(s.cmd)
		defer stop()
	}
	result, err := prepared.Deliver(ctx)
	if result == nil || errors.Is(err, client.ErrUndelivered) {
		return err
	}
	if !result.Receipt.Settled {
		s.cmd.PrintErrf("it may still run; look it up with: %s query sedna receipt %s\n", s.cmd.Root().Name(), result.TxID)
	}
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	return errors.Join(printValue(s.client, newReceiptOutput(result)), err)
}

func isSigned(raw []byte) bool {
	var tx txtypes.TxRaw
	return tx.Unmarshal(raw) == nil && slices.ContainsFunc(tx.Signatures, func(signature []byte) bool { return len(signature) > 0 })
}

func (s *session) changed(names ...string) string {
	for _, name := range names {
		if s.cmd.Flags().Changed(name) {
			return name
		}
	}
	return ""
}

func (s *session) sign(ctx context.Context, builder sdkclient.TxBuilder) ([]byte, error) {
	factory, err := clienttx.NewFactoryCLI(s.client, s.cmd.Flags())
	if err != nil {
		return nil, err
	}
	options := client.SignOptions{Payer: s.options.Payer}
	if fee := factory.Fees(); !fee.IsZero() {
		builder.SetFeeAmount(fee)
	} else if s.changed(flags.FlagGas, flags.FlagGasPrices) != "" || builder.GetTx().GetFee().IsZero() {
		options.GasPrices = factory.GasPrices()
	}
	if factory.SimulateAndExecute() {
		if options.GasAdjustment = factory.GasAdjustment(); !transport.IsLocal(s.client.NodeURI) {
			s.cmd.PrintErrf("warning: --gas auto shows the payload to the node at %s; give --gas a number to keep it private\n", s.client.NodeURI)
		}
	} else if s.changed(flags.FlagGas) != "" {
		builder.SetGasLimit(factory.Gas())
	}
	if s.changed(flags.FlagNote) != "" {
		builder.SetMemo(factory.Memo())
	}
	if sequence := factory.Sequence(); s.changed(flags.FlagSequence) != "" {
		options.Sequence = &sequence
	}
	return s.sender.Sign(ctx, builder, options)
}

func (s *session) show(p *client.Prepared) {
	notes := []string{describe(p.Quote) + "gas fee:   " + p.GasFee.String()}
	if !p.Bound {
		notes = append(notes, "note: the payload is not bound to Sedna, so whoever decodes it may land it first")
	}
	if p.Ordered {
		notes = append(notes, "note: the payload uses a sequence, so send nothing else from its account until it has run")
	}
	s.cmd.PrintErrln(strings.Join(notes, "\n"))
}
