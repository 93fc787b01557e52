package abci

import (
	"errors"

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

type lastPartsKey struct{}

type partsReader func() (HostParts, error)

// LastParts returns, in the host's ExtendVote, the parts in the block that is being voted on. It has no votes if that has no manifest.
func LastParts(ctx sdk.Context) (HostParts, error) {
	read, ok := ctx.Value(lastPartsKey{}).(partsReader)
	if !ok {
		return HostParts{}, errors.New("the last parts are known only in the ExtendVote of sedna.Host")
	}
	return read()
}

func (h *Handler) withLastParts(ctx sdk.Context, block [][]byte, commit cmtabci.CommitInfo) sdk.Context {
	return ctx.WithValue(lastPartsKey{}, partsReader(func() (HostParts, error) {
		manifest := lanes.PartOf(block).Manifest
		if manifest == nil {
			return HostParts{}, nil
		}
		return h.hostParts(ctx, manifest, commit)
	}))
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
