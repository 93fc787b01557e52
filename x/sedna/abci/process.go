package abci

import (
	"slices"

	cmtabci "github.com/cometbft/cometbft/abci/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/metrics"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// ProcessProposal proves that the block's Sedna part is the last height's signed lanes, unedited, with the head
// that they give, and gives the rest to the host's handler. baseapp turns an error into a rejection.
func (h *Handler) ProcessProposal(host sdk.ProcessProposalHandler) sdk.ProcessProposalHandler {
	return func(ctx sdk.Context, req *cmtabci.RequestProcessProposal) (*cmtabci.ResponseProcessProposal, error) {
		h.pool.CloseDoors(req.Height)
		forHost := *req
		var part [][]byte
		part, forHost.Txs = lanes.Split(req.Txs)
		placed, err := h.prove(ctx, part, lanes.Commit{Height: req.Height - 1, CommitInfo: req.ProposedLastCommit})
		if err == nil && slices.ContainsFunc(forHost.Txs, misplaced(placed)) {
			err = types.ErrMisplaced
		}
		if err != nil {
			metrics.Count("rejected_proposals", 1)
			return nil, err
		}
		return host(behind(ctx, placed), &forHost)
	}
}

func (h *Handler) prove(ctx sdk.Context, part [][]byte, commit lanes.Commit) (placed lanes.Head, err error) {
	defer metrics.Time("process_proposal")()
	rules, err := h.due(ctx, commit)
	switch {
	case err != nil:
		return placed, err
	case rules != nil:
		_, err = rules.Prove(part, commit, func(included []lanes.Extension) lanes.Head {
			placed = rules.head.Place(included)
			return placed
		})
		return placed, err
	case len(part) > 0:
		return placed, types.ErrLanesOff.Wrap("this block must have no Sedna part")
	}
	return placed, nil
}
