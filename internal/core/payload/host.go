package payload

import (
	"slices"

	storetypes "cosmossdk.io/store/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Parse is the package's, by the host's decoder.
func (r *Runner) Parse(raw []byte, params types.Params, gas uint64) (sdk.FeeTx, error) {
	return Parse(r.Decode, raw, Limits{Params: params, Gas: gas, HostChecksFees: r.CheckFee != nil})
}

// Check makes the checks that need state, and that come before the host's ante handler.
func (r *Runner) Check(ctx sdk.Context, tx sdk.FeeTx) error {
	if err := r.checkFee(ctx, tx); err != nil {
		return err
	}
	return r.checkNonce(ctx, tx)
}

// aside is a context for a question to the host, which changes nothing and costs a payload no gas.
func aside(ctx sdk.Context) sdk.Context {
	ctx, _ = ctx.CacheContext()
	return ctx.WithGasMeter(storetypes.NewInfiniteGasMeter())
}

func (r *Runner) checkFee(ctx sdk.Context, tx sdk.FeeTx) (err error) {
	if r.CheckFee == nil {
		return nil
	}
	defer Recover(&err)
	if err := r.CheckFee(aside(ctx), tx); err != nil {
		return types.ErrPayloadFee.Wrap(err.Error())
	}
	return nil
}

// waitingShare is the part of a host's whole block that the queue waits for. A declared gas limit costs nothing
// yet, so it may hold others up only while the block is nearly full in any case.
const waitingShare = 4

// Room reports whether the queue must wait for the host's next block before a payload with this gas limit.
// One that is too large to wait for gets an error instead, and pays no gas fee.
func (r *Runner) Room(ctx sdk.Context, gas uint64) (wait bool, err error) {
	if r.BlockGas == nil {
		return false, nil
	}
	defer Recover(&err)
	left, whole := r.BlockGas(aside(ctx))
	switch {
	case gas <= left:
		return false, nil
	case gas <= whole/waitingShare:
		return true, nil
	}
	return false, types.ErrHostGas.Wrapf("it asks for %d and %d is left; send it again when blocks are less full", gas, left)
}

// Admits reports whether the ante handler would accept a payload. It changes nothing.
func (r *Runner) Admits(ctx sdk.Context, raw []byte, tx sdk.FeeTx, payer string, anteGas uint64) bool {
	ctx = running(aside(ctx), raw, tx, payer)
	_, err := r.admit(&ctx, tx, anteGas)
	return err == nil
}

// recoverTx, when deferred, turns a panic of the transaction in ctx into the error that baseapp would report.
func (r *Runner) recoverTx(ctx *sdk.Context, err *error) {
	cause := recover()
	if cause == nil {
		return
	}
	if exhausted, ok := cause.(storetypes.ErrorOutOfGas); ok {
		meter := ctx.GasMeter()
		*err = sdkerrors.ErrOutOfGas.Wrapf("out of gas in location: %v; gasWanted: %d, gasUsed: %d", exhausted.Descriptor, meter.Limit(), meter.GasConsumed())
		return
	}
	*err = r.askRecoveryHandlers(cause)
	if *err == nil {
		*err = sdkerrors.ErrPanic.Wrapf("recovered: %v", cause)
	}
}

// askRecoveryHandlers asks the last one first, as baseapp does. A handler that panics again means to stop
// the node, as after a fault of this machine, so that is let through.
func (r *Runner) askRecoveryHandlers(cause any) error {
	for _, handle := range slices.Backward(r.Recovery) {
		if err := handle(cause); err != nil {
			return err
		}
	}
	return nil
}
