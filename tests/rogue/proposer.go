package rogue

import (
	"maps"
	"slices"

	abci "github.com/cometbft/cometbft/abci/types"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// WithoutWorstThird leaves out of a commit the validators that carry the most symbols, as far as
// a quorum remains. It solves that knapsack exactly, and returns how many symbols it drops.
func WithoutWorstThird(commit abci.ExtendedCommitInfo) (abci.ExtendedCommitInfo, int) {
	var total, present int64
	for _, vote := range commit.Votes {
		total += vote.Validator.Power
		if vote.BlockIdFlag == cmtproto.BlockIDFlagCommit {
			present += vote.Validator.Power
		}
	}
	type choice struct {
		power int64
		votes []int
	}
	cheapest := map[int]choice{0: {}}
	for i, vote := range commit.Votes {
		symbols := CountSymbols(vote.VoteExtension)
		for held, c := range maps.Clone(cheapest) {
			power := c.power + vote.Validator.Power
			if rival, ok := cheapest[held+symbols]; 3*(present-power) > 2*total && (!ok || power < rival.power) {
				cheapest[held+symbols] = choice{power, append(slices.Clone(c.votes), i)}
			}
		}
	}
	most := slices.Max(slices.Collect(maps.Keys(cheapest)))
	commit.Votes = slices.Clone(commit.Votes)
	for _, i := range cheapest[most].votes {
		commit.Votes[i] = abci.ExtendedVoteInfo{Validator: commit.Votes[i].Validator, BlockIdFlag: cmtproto.BlockIDFlagAbsent}
	}
	return commit, most
}

// CountSymbols counts those in a valid extension.
func CountSymbols(raw []byte) (count int) {
	var extension types.Extension
	if extension.Unmarshal(raw) != nil {
		return 0
	}
	for _, group := range extension.Groups {
		for _, bundle := range group.Bundles {
			count += len(bundle.Symbols) / int(group.Header.SymbolSize)
		}
	}
	return count
}

// Forgeries change a block's Sedna part, whose first transaction must have two bundles or more.
var Forgeries = map[string]func(part [][]byte) [][]byte{
	"edit": OnGroup(func(g *types.Group) { g.Bundles[0].Symbols[0] ^= 1 }),
	"add": OnGroup(func(g *types.Group) {
		extra := g.Bundles[len(g.Bundles)-1]
		extra.FirstIndex += 1000
		g.Bundles = append(g.Bundles, extra)
	}),
	"reorder": OnGroup(func(g *types.Group) { slices.Reverse(g.Bundles) }),
	"remove":  OnGroup(func(g *types.Group) { g.Bundles = g.Bundles[1:] }),
}

// OnGroup makes a forgery of a change to the first group.
func OnGroup(change func(*types.Group)) func([][]byte) [][]byte {
	return func(part [][]byte) [][]byte {
		group, err := lanes.ParseBundles(part[0])
		if err != nil {
			panic(err)
		}
		change(&group)
		return append([][]byte{lanes.BundlesTx(group)}, part[1:]...)
	}
}
