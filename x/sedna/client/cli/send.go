package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/client/input"
	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	sdk "github.com/cosmos/cosmos-sdk/types"
	txtypes "github.com/cosmos/cosmos-sdk/types/tx"
	authsigning "github.com/cosmos/cosmos-sdk/x/auth/signing"
	"github.com/spf13/cobra"

	"github.com/cosmos-sedna/sedna/internal/core/payload"
	"github.com/cosmos-sedna/sedna/internal/core/remote"
	"github.com/cosmos-sedna/sedna/internal/core/userfile"
	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func sendCommand(binary string) *cobra.Command {
	options := client.DefaultOptions()
	cmd := &cobra.Command{
		Use:   "send FILE",
		Short: "Send a transaction from a file as coded bundles, and wait for its receipt",
		Long: `Send a transaction from a file as coded bundles, and wait for its receipt.

FILE is JSON, base64, hex or raw protobuf; "-" reads stdin. An unsigned transaction is signed with
--from and bound to Sedna. A signed one goes as it is, and --from, or else its first signer, pays for its bytes.
It asks for no confirmation; --dry-run simulates it, shows the plan and sends nothing.
The receipt goes to stdout and progress to stderr. The exit code is 0 only if it was executed.`,
		Example: fmt.Sprintf("%[1]s tx bank send alice cosmos1... 5stake --generate-only > tx.json\n"+
			"%[1]s tx sedna send tx.json --from alice --guarantee certain --output json", binary),
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return sendFile(cmd, args[0], options) },
	}
	flags.AddTxFlagsToCmd(cmd)
	cmd.Flags().AddFlagSet(sendFlags(&options))
	return cmd
}

func sendFile(cmd *cobra.Command, path string, options client.Options) error {
	cmd.SilenceUsage = true
	data, err := userfile.Read(path, cmd.InOrStdin())
	if err != nil {
		return err
	}
	tx, raw, err := userfile.Transaction(data, sdkclient.GetClientContextFromCmd(cmd).TxConfig)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	if cmd.Name() == "broadcast" && !isSigned(raw) {
		return fmt.Errorf("%s is not signed: sign it with `tx sign`, or let `tx sedna send` sign it", path)
	}
	var signer sdk.AccAddress
	if signed, ok := tx.(authsigning.Tx); ok && isSigned(raw) {
		if signers, _ := signed.GetSigners(); len(signers) > 0 { // Prepare says what is wrong otherwise
			signer = signers[0]
		}
	}
	s, err := newSession(cmd, options, signer)
	if err != nil {
		return err
	}
	defer s.sender.Close()
	return s.send(tx, raw)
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

// newSession has signer pay for bytes, if it is not nil and no key is named.
func newSession(cmd *cobra.Command, options client.Options, signer sdk.AccAddress) (*session, error) {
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
	s.client, err = txContext(cmd)
	if err != nil {
		return nil, err
	}
	if s.client.FromName == "" && options.Payer == "" {
		if key, err := s.client.Keyring.KeyByAddress(signer); err != nil || key.GetType() != keyring.TypeLocal {
			return nil, errors.New("name the key that pays for bytes, and signs if that is needed, with --from")
		}
		s.options.Payer = signer.String()
	}
	s.options.NoWait = options.NoWait || s.dryRun || s.changed(flags.FlagBroadcastMode) != "" && s.client.BroadcastMode == flags.BroadcastAsync
	s.options.Progress = (&narrator{say: func(line string) { cmd.PrintErrln(line) }}).hear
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
	prepared, err := s.prepare(ctx, tx, raw)
	if err != nil {
		return err
	}
	s.cmd.PrintErrln(strings.Join(describe(prepared), "\n"))
	if s.dryRun {
		return printPlan(s.client, newPlanOutput(prepared.Quote))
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
	if result == nil || errors.Is(err, client.ErrUndelivered) && !errors.Is(err, client.ErrUnconfirmed) {
		return err
	}
	if result.Receipt.Status == types.StatusPending && !result.MayHaveRun {
		outlook := "it is on its way"
		if err != nil {
			outlook = "it may still run"
		}
		s.cmd.PrintErrf("%s; look it up with: %s query sedna receipt %s\n", outlook, s.cmd.Root().Name(), result.TxID)
	}
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	receipt := newReceiptOutput(result)
	if err != nil && s.client.OutputFormat != flags.OutputFormatJSON {
		receipt.Log = "" // the error has it
	}
	return errors.Join(printReceipt(s.client, receipt), err)
}

// slowNode is how long the node may take before the user is told what the command is waiting for.
const slowNode = 2 * time.Second

func (s *session) prepare(ctx context.Context, tx sdk.Tx, raw []byte) (prepared *client.Prepared, err error) {
	watch, stopWatch := context.WithCancel(ctx)
	defer stopWatch()
	go s.mentionSlowNode(watch)
	if isSigned(raw) {
		err = s.takeSigned(raw)
	} else {
		raw, err = s.sign(ctx, tx)
	}
	if err != nil {
		return nil, err
	}
	prepared, err = s.sender.Prepare(ctx, raw, s.options)
	if errors.Is(err, context.Canceled) {
		return nil, errors.Join(printUnsent(s.client, types.PayloadHash(raw)), errors.New("interrupted, and nothing was sent"))
	}
	return prepared, err
}

// mentionSlowNode asks the node a question of its own, since the command may be slow for a password or an ingress.
func (s *session) mentionSlowNode(ctx context.Context) {
	node, err := s.client.GetNode()
	if err != nil {
		return
	}
	timed, cancel := context.WithTimeout(ctx, slowNode)
	defer cancel()
	if _, err := node.ABCIInfo(timed); err != nil && errors.Is(timed.Err(), context.DeadlineExceeded) {
		s.cmd.PrintErrln(labelled(string(client.StepWaiting), "%s does not answer; nothing has been sent", remote.New(s.client).Name()))
	}
}

func isSigned(raw []byte) bool {
	var tx txtypes.TxRaw
	return payload.SignedByHost(raw) || tx.Unmarshal(raw) == nil && slices.ContainsFunc(tx.Signatures, func(signature []byte) bool { return len(signature) > 0 })
}

func (s *session) changed(names ...string) string {
	for _, name := range names {
		if s.cmd.Flags().Changed(name) {
			return name
		}
	}
	return ""
}
