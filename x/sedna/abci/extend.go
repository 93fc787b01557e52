package abci

import (
	cmtabci "github.com/cometbft/cometbft/abci/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/metrics"
	"github.com/cosmos-sedna/sedna/internal/core/payload"
)

// ExtendVote puts the pool's bundles and the host's part into the node's vote. The host's handler
// may be nil. Whatever goes wrong, the extension is valid, so the vote counts.
func (h *Handler) ExtendVote(host sdk.ExtendVoteHandler) sdk.ExtendVoteHandler {
	return func(ctx sdk.Context, req *cmtabci.RequestExtendVote) (*cmtabci.ResponseExtendVote, error) {
		h.pool.CloseDoors(req.Height)
		forHost := *req
		var block [][]byte
		block, forHost.Txs = lanes.Split(req.Txs)
		part, err := hostPart(h.withLastParts(ctx, block, req.ProposedLastCommit), host, &forHost)
		if err != nil {
			ctx.Logger().Error("the host's vote extension failed", "height", req.Height, "err", err)
		}

		defer metrics.Time("extend_vote")()
		rules, err := h.rules(ctx, req.Height)
		if rules == nil {
			return &cmtabci.ResponseExtendVote{VoteExtension: part}, err
		}
		if limit := rules.Table.Params.MaxHostBytes; len(part) > int(limit) {
			ctx.Logger().Error("the host's vote extension is left out: raise sedna's max_host_bytes", "bytes", len(part), "limit", limit)
			part = nil
		}
		extension, err := h.extend(ctx, rules, block, part)
		if err != nil {
			ctx.Logger().Error("sedna leaves its lanes empty", "height", req.Height, "err", err)
			extension = lanes.Encode(nil, part)
		}
		metrics.Count("lane_bytes", len(extension)-len(part))
		return &cmtabci.ResponseExtendVote{VoteExtension: extension}, nil
	}
}

func hostPart(ctx sdk.Context, host sdk.ExtendVoteHandler, req *cmtabci.RequestExtendVote) (part []byte, err error) {
	defer payload.Recover(&err)
	if host == nil {
		return nil, nil
	}
	res, err := host(ctx, req)
	if err != nil {
		return nil, err
	}
	return res.GetVoteExtension(), nil
}

func (h *Handler) extend(ctx sdk.Context, rules *lanes.Rules, block [][]byte, part []byte) (extension []byte, err error) {
	defer payload.Recover(&err)
	self, groups, err := h.pool.Offer(ctx, rules.Table, block)
	if err != nil {
		return nil, err
	}
	extension = lanes.Encode(groups, part)
	// CometBFT never shows a node its own extension to verify.
	_, err = rules.Valid(self, extension)
	return extension, err
}
