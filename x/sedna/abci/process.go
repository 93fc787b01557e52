package abci

import (
	"slices"

	cmtabci "github.com/cometbft/cometbft/abci/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/metrics"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// ProcessProposal proves that the block's Sedna part is the last height's signed lanes, unedited,
// and gives the rest to the host's handler. baseapp turns an error into a rejection.
func (h *Handler) ProcessProposal(host sdk.ProcessProposalHandler) sdk.ProcessProposalHandler {
	return func(ctx sdk.Context, req *cmtabci.RequestProcessProposal) (*cmtabci.ResponseProcessProposal, error) {
		forHost := *req
		var err error
		if forHost.Txs, err = h.process(ctx, req); err != nil {
			metrics.Count("rejected_proposals", 1)
			return nil, err
		}
		return host(ctx, &forHost)
	}
}

func (h *Handler) process(ctx sdk.Context, req *cmtabci.RequestProcessProposal) (rest [][]byte, err error) {
	defer metrics.Time("process_proposal")()
	part, rest := lanes.Split(req.Txs)
	if slices.ContainsFunc(rest, lanes.IsLaneTx) {
		return nil, types.ErrMisplaced
	}
	rules, err := h.due(ctx, req.ProposedLastCommit)
	switch {
	case err != nil:
		return nil, err
	case rules != nil:
		_, err = rules.Prove(part, lanes.Commit{Height: req.Height - 1, CommitInfo: req.ProposedLastCommit})
		return rest, err
	case len(part) > 0:
		return nil, types.ErrLanesOff.Wrap("this block must have no Sedna part")
	}
	return rest, nil
}
