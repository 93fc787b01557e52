package cli

import (
	"context"
	"fmt"

	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	clienttx "github.com/cosmos/cosmos-sdk/client/tx"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/remote"
	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/x/sedna/client"
)

// signingFlags change what is signed.
var signingFlags = []string{
	flags.FlagGas, flags.FlagFees, flags.FlagGasPrices, flags.FlagNote, flags.FlagSequence, flags.FlagAccountNumber,
	flags.FlagTimeoutHeight, flags.TimeoutDuration, flags.FlagUnordered, flags.FlagFeeGranter, flags.FlagFeePayer,
}

// takeSigned refuses the flags that can no longer apply, and simulates under --dry-run.
func (s *session) takeSigned(raw []byte) error {
	if changed := s.changed(signingFlags...); changed != "" {
		return fmt.Errorf("the transaction is signed already, so --%s cannot change it", changed)
	}
	if !s.dryRun {
		return nil
	}
	s.warnOfSimulation("--dry-run")
	gas, err := remote.New(s.client).Simulate(s.cmd.Context(), raw)
	if err != nil {
		return fmt.Errorf("%w: its simulation failed: %w", client.ErrPayload, err)
	}
	s.cmd.PrintErrln(clienttx.GasEstimateResponse{GasEstimate: gas})
	return nil
}

func (s *session) warnOfSimulation(cause string) {
	if !transport.IsLocal(s.client.NodeURI) {
		s.cmd.PrintErrf("warning: %s shows the payload to %s; `sedna plan` and a number for --gas do not\n", cause, remote.New(s.client).Name())
	}
}

// sign gives each of the SDK's flags the meaning that it has for an ordinary transaction.
func (s *session) sign(ctx context.Context, tx sdk.Tx) ([]byte, error) {
	if mode := s.client.SignModeStr; mode == flags.SignModeDirectAux || mode == flags.SignModeEIP191 {
		return nil, fmt.Errorf("--sign-mode %s is for a file: sign it with `tx sign`, then use `tx sedna send`", mode)
	}
	builder, err := s.client.TxConfig.WrapTxBuilder(tx)
	if err != nil {
		return nil, err
	}
	factory, err := clienttx.NewFactoryCLI(s.client, s.cmd.Flags())
	if err != nil {
		return nil, err
	}
	s.applyFields(builder, factory)
	options := s.nonceOptions(builder)
	options.Payer = s.options.Payer
	if fee := factory.Fees(); !fee.IsZero() {
		builder.SetFeeAmount(fee)
	} else if s.changed(flags.FlagGas, flags.FlagGasPrices) != "" || builder.GetTx().GetFee().IsZero() {
		options.GasPrices = factory.GasPrices()
	}
	if factory.SimulateAndExecute() {
		options.GasAdjustment = factory.GasAdjustment()
		s.warnOfSimulation("--gas auto")
	} else if s.dryRun {
		s.warnOfSimulation("--dry-run")
	}
	if s.dryRun {
		options.Estimate = new(uint64)
	}
	raw, err := s.sender.Sign(ctx, builder, options)
	if err == nil && s.dryRun {
		s.cmd.PrintErrln(clienttx.GasEstimateResponse{GasEstimate: *options.Estimate})
	}
	return raw, err
}

// applyFields sets what a file does not have yet. A transaction command has set these already.
func (s *session) applyFields(builder sdkclient.TxBuilder, factory clienttx.Factory) {
	if s.changed(flags.FlagGas) != "" && !factory.SimulateAndExecute() {
		builder.SetGasLimit(factory.Gas())
	}
	if s.changed(flags.FlagNote) != "" {
		builder.SetMemo(factory.Memo())
	}
	if s.changed(flags.FlagTimeoutHeight) != "" {
		builder.SetTimeoutHeight(factory.TimeoutHeight())
	}
	if s.changed(flags.FlagFeeGranter) != "" {
		builder.SetFeeGranter(s.client.FeeGranter)
	}
	if s.changed(flags.FlagFeePayer) != "" {
		builder.SetFeePayer(s.client.FeePayer)
	}
}

// nonceOptions reads its flags by itself. The SDK's factory has the numbers only under --offline, and times by the local clock.
func (s *session) nonceOptions(builder sdkclient.TxBuilder) (options client.SignOptions) {
	// An SDK without one of these flags leaves its option unset.
	set := s.cmd.Flags()
	options.Timeout, _ = set.GetDuration(flags.TimeoutDuration)
	if sequence, _ := set.GetUint64(flags.FlagSequence); set.Changed(flags.FlagSequence) {
		options.Sequence = &sequence
	}
	if number, _ := set.GetUint64(flags.FlagAccountNumber); set.Changed(flags.FlagAccountNumber) {
		options.AccountNumber = &number
	}
	if unordered, _ := set.GetBool(flags.FlagUnordered); set.Changed(flags.FlagUnordered) {
		builder.SetUnordered(unordered)
		options.Ordered = !unordered
	}
	return options
}
