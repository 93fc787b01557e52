package abci

import (
	cmtabci "github.com/cometbft/cometbft/abci/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/metrics"
	"github.com/cosmos-sedna/sedna/internal/core/payload"
)

// VerifyVoteExtension accepts a valid extension whose host part the host's handler accepts.
// baseapp turns an error into a rejection.
//
// The host is not asked about a vote with no host part. ExtendVote leaves out a part that is over
// max_host_bytes, and if the host could reject that, one param would stop every vote from counting.
func (h *Handler) VerifyVoteExtension(host sdk.VerifyVoteExtensionHandler) sdk.VerifyVoteExtensionHandler {
	return func(ctx sdk.Context, req *cmtabci.RequestVerifyVoteExtension) (_ *cmtabci.ResponseVerifyVoteExtension, err error) {
		defer payload.Recover(&err) // a panic here would stop the node
		forHost := *req
		forHost.VoteExtension, err = h.verify(ctx, req)
		if err != nil {
			metrics.Count("rejected_extensions", 1)
			return nil, err
		}
		if len(forHost.VoteExtension) == 0 {
			return &cmtabci.ResponseVerifyVoteExtension{Status: cmtabci.ResponseVerifyVoteExtension_ACCEPT}, nil
		}
		return host(ctx, &forHost)
	}
}

func (h *Handler) verify(ctx sdk.Context, req *cmtabci.RequestVerifyVoteExtension) (part []byte, err error) {
	defer metrics.Time("verify_vote_extension")()
	if len(req.VoteExtension) == 0 {
		return nil, nil // valid under every table, and most of an idle height's work would be to read one
	}
	rules, err := h.rules(ctx, req.Height)
	if rules == nil {
		return req.VoteExtension, err
	}
	extension, err := rules.Valid(rules.Table.ByAddress(req.ValidatorAddress), req.VoteExtension)
	return extension.Host, err
}
