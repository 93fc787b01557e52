package sedna

import (
	"sync/atomic"

	cmtabci "github.com/cometbft/cometbft/abci/types"
	"github.com/cosmos/cosmos-sdk/baseapp"
	sdk "github.com/cosmos/cosmos-sdk/types"
)

// optimisticGuard keeps the SDK's optimistic execution safe. Without that it has no effect.
//
// Each ProcessProposal throws away the state of the block that is running, but only an accepted proposal
// replaces that block's result. So after accepting A and rejecting B, deciding A would commit nothing under A's
// result. The guard therefore has baseapp accept A again, which runs it afresh.
type optimisticGuard struct {
	app *baseapp.BaseApp
	// accepted is the last proposal that was accepted. ABCI calls do not overlap, so it needs no lock.
	accepted *cmtabci.RequestProcessProposal
	stopped  atomic.Bool
}

func (g *optimisticGuard) wrap(process sdk.ProcessProposalHandler) sdk.ProcessProposalHandler {
	var again *cmtabci.RequestProcessProposal
	return func(ctx sdk.Context, req *cmtabci.RequestProcessProposal) (res *cmtabci.ResponseProcessProposal, err error) {
		if g.stopped.Load() {
			return &cmtabci.ResponseProcessProposal{Status: cmtabci.ResponseProcessProposal_REJECT}, nil
		}
		if req == again {
			return &cmtabci.ResponseProcessProposal{Status: cmtabci.ResponseProcessProposal_ACCEPT}, nil
		}
		// This is deferred because baseapp takes a panic for a rejection too.
		defer func() {
			if err == nil && res != nil && res.IsAccepted() {
				g.accepted = req
			} else if g.accepted != nil && g.accepted.Height == req.Height {
				again = g.accepted
				_, _ = g.app.ProcessProposal(again) // it fails only for a height below 1
				again = nil
			}
		}()
		return process(ctx, req)
	}
}

// stop ends a block that is still running, which would otherwise read a closed database.
// baseapp's one way to that is another proposal. CometBFT must have stopped.
func (g *optimisticGuard) stop() {
	g.stopped.Store(true)
	if g.accepted != nil && g.accepted.Height > g.app.LastBlockHeight() {
		_, _ = g.app.ProcessProposal(g.accepted) // it fails only for a height below 1
	}
}
