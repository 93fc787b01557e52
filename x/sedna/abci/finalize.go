package abci

import (
	cmtabci "github.com/cometbft/cometbft/abci/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
)

// HostParts are the host's vote extensions of the last height, as the block's manifest holds them.
type HostParts struct {
	// TotalPower is that of all validators, listed or not.
	TotalPower int64
	// Votes has, in the commit's order, the validators that the proposer listed and whose part is not
	// empty. Their signatures have been checked and are left out. The host's verify handler may not have seen each part.
	Votes []cmtabci.ExtendedVoteInfo
}

// HostPartsHandler gets the host's parts before BeginBlock, in each block that has a manifest.
// As with any PreBlocker, an error halts the chain.
type HostPartsHandler func(sdk.Context, HostParts) error

// PreBlocker shows the pool which bundles a block holds, runs the host's PreBlocker on the host's
// own transactions, and then hands over the host's parts. Both handlers may be nil.
// It relies on nothing from earlier phases, which replay and block sync skip.
func (h *Handler) PreBlocker(host sdk.PreBlocker, receive HostPartsHandler) sdk.PreBlocker {
	return func(ctx sdk.Context, req *cmtabci.RequestFinalizeBlock) (res *sdk.ResponsePreBlock, err error) {
		forHost := *req
		var part [][]byte
		part, forHost.Txs = lanes.Split(req.Txs)
		h.pool.Finalizing(req.Height, part)
		res = &sdk.ResponsePreBlock{}
		if host != nil {
			if res, err = host(ctx, &forHost); err != nil {
				return nil, err
			}
		}
		if receive == nil || len(part) == 0 {
			return res, nil
		}
		parts, err := h.hostParts(ctx, lanes.PartOf(part).Manifest, req.DecidedLastCommit)
		if err != nil {
			return nil, err
		}
		return res, receive(ctx, parts)
	}
}

func (h *Handler) hostParts(ctx sdk.Context, raw []byte, commit cmtabci.CommitInfo) (parts HostParts, err error) {
	manifest, err := lanes.ParseManifest(raw)
	if err != nil {
		return parts, err
	}
	table, err := h.keeper.Table(ctx, ctx.BlockHeight()-1)
	if table == nil || err != nil {
		return parts, err
	}
	extensions := make(map[int][]byte, len(manifest.Votes))
	for _, vote := range manifest.Votes {
		extensions[int(vote.Validator)] = vote.Host
	}
	for _, vote := range commit.Votes {
		parts.TotalPower += vote.Validator.Power
		if extension := extensions[table.ByAddress(vote.Validator.Address)]; len(extension) > 0 {
			parts.Votes = append(parts.Votes, cmtabci.ExtendedVoteInfo{Validator: vote.Validator, BlockIdFlag: vote.BlockIdFlag, VoteExtension: extension})
		}
	}
	return parts, nil
}
