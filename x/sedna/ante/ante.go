// Package ante admits the bundles in a block and makes them pay for their bytes. It lets blind payloads
// through in their places, and keeps lane messages and bound payloads out of everywhere else. sedna.Install wires it.
package ante

import (
	"context"

	storetypes "cosmossdk.io/store/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/mempool"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/payload"
	"github.com/cosmos-sedna/sedna/internal/core/sigs"
	"github.com/cosmos-sedna/sedna/x/sedna/keeper"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// NewHandler returns the ante handler that serves Sedna's transactions itself and gives all others to the host's.
func NewHandler(k *keeper.Keeper, verifier *sigs.Verifier, host sdk.AnteHandler) sdk.AnteHandler {
	return func(ctx sdk.Context, tx sdk.Tx, simulate bool) (sdk.Context, error) {
		if !lanes.HasLaneMsg(tx) {
			return admitOther(ctx, k, host, tx, simulate)
		}
		ctx = ctx.WithGasMeter(freeMeter{})
		if ctx.ExecMode() != sdk.ExecModeFinalize || payload.Payer(ctx) != "" || !lanes.IsLaneTx(ctx.TxBytes()) {
			return ctx, types.ErrMisplaced
		}
		table, err := k.Table(ctx, ctx.BlockHeight()-1)
		if err != nil {
			return ctx, err
		} else if table == nil {
			return ctx, types.ErrLanesOff
		}
		switch msg := tx.GetMsgs()[0].(type) {
		case *types.MsgManifest:
			return k.AdmitManifest(ctx), k.ChargeBlind(ctx, table, msg)
		case *types.MsgBundles:
			group, err := admit(ctx, verifier, table, &msg.Group)
			if err != nil {
				return ctx, err
			}
			return k.Charge(ctx, table, group)
		}
		return ctx, types.ErrMisplaced
	}
}

// admitOther serves a transaction with no lane message: an ordinary one, or a payload of the queue or of the head.
func admitOther(ctx sdk.Context, k *keeper.Keeper, host sdk.AnteHandler, tx sdk.Tx, simulate bool) (sdk.Context, error) {
	payer := payload.Payer(ctx)
	refusal := payload.CheckBinding(tx, payer)
	// A simulation changes nothing, and its signer needs the estimate.
	if refusal == nil || ctx.ExecMode() == sdk.ExecModeSimulate {
		return host(ctx, tx, simulate)
	}
	feeTx, hasFee := tx.(sdk.FeeTx)
	if payer != "" || ctx.ExecMode() != sdk.ExecModeFinalize || !hasFee {
		return ctx, refusal
	}
	return k.AdmitPlaced(ctx, feeTx, host, refusal)
}

// admit is the paper's four checks. The txID is derived from the header, never carried beside it,
// so a header that does not hash to the signed txID fails on its signatures.
func admit(ctx sdk.Context, verifier *sigs.Verifier, table *lanes.Table, raw *types.Group) (lanes.Checked, error) {
	group, err := lanes.CheckGroup(ctx.ChainID(), raw)
	if err != nil {
		return group, err
	}
	if err := table.CheckHeader(&group.Header, group.Terms, ctx.BlockHeight()-1); err != nil {
		return group, err
	}
	return group, group.Queue(verifier.Batch()).Verify()
}

// WrapPost keeps Sedna's transactions from the host's post handler, which may be nil.
func WrapPost(host sdk.PostHandler) sdk.PostHandler {
	if host == nil {
		return nil
	}
	return func(ctx sdk.Context, tx sdk.Tx, simulate, success bool) (sdk.Context, error) {
		if lanes.HasLaneMsg(tx) {
			return ctx, nil
		}
		return host(ctx, tx, simulate, success)
	}
}

// NewPostHandler is WrapPost, and also notes in a placed payload's receipt that it was executed. The host's may be nil.
func NewPostHandler(k *keeper.Keeper, host sdk.PostHandler) sdk.PostHandler {
	wrapped := WrapPost(host)
	return func(ctx sdk.Context, tx sdk.Tx, simulate, success bool) (after sdk.Context, err error) {
		after = ctx
		if wrapped != nil {
			after, err = wrapped(ctx, tx, simulate, success)
		}
		if err != nil || !success {
			return after, err
		}
		return after, k.FinishPlaced(ctx)
	}
}

// WrapMempool keeps Sedna's transactions from the host's mempool. baseapp removes every finalized
// transaction from it, and the nonce mempools fail on one with no signer, which would fork that node.
// They panic on a placed payload that omits its public key. That is bound, and so was never in a mempool.
func WrapMempool(host mempool.Mempool) mempool.Mempool { return shielded{host} }

type shielded struct{ mempool.Mempool }

func (s shielded) Remove(tx sdk.Tx) error {
	if lanes.HasLaneMsg(tx) || payload.Bound(tx) {
		return nil
	}
	return s.Mempool.Remove(tx)
}

// SelectBy keeps the host's mempool a mempool.ExtMempool, whose iteration holds its lock.
func (s shielded) SelectBy(ctx context.Context, txs [][]byte, visit func(sdk.Tx) bool) {
	mempool.SelectBy(ctx, s.Mempool, txs, visit)
}

// freeMeter reports no gas. Lane budgets bound these transactions, and a full block gas meter
// must not take a bundle's fee and then drop its symbols.
type freeMeter struct{}

func (freeMeter) GasConsumed() storetypes.Gas        { return 0 }
func (freeMeter) GasConsumedToLimit() storetypes.Gas { return 0 }
func (freeMeter) GasRemaining() storetypes.Gas       { return ^storetypes.Gas(0) }
func (freeMeter) Limit() storetypes.Gas              { return 0 }
func (freeMeter) ConsumeGas(storetypes.Gas, string)  {}
func (freeMeter) RefundGas(storetypes.Gas, string)   {}
func (freeMeter) IsPastLimit() bool                  { return false }
func (freeMeter) IsOutOfGas() bool                   { return false }
func (freeMeter) String() string                     { return "sedna's free meter" }
