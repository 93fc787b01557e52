package driver_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	abci "github.com/cometbft/cometbft/abci/types"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	consensustypes "github.com/cosmos/cosmos-sdk/x/consensus/types"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/tests/rogue"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func onManifest(t *testing.T, change func([]types.ManifestVote) []types.ManifestVote) func([][]byte) [][]byte {
	return func(part [][]byte) [][]byte {
		last := len(part) - 1
		manifest, err := lanes.ParseManifest(part[last])
		require.NoError(t, err)
		manifest.Votes = change(manifest.Votes)
		return append(part[:last:last], lanes.ManifestTx(manifest))
	}
}

func TestEveryForgeryOfAnHonestProposalIsRejected(t *testing.T) {
	c, r := driver.New(t, driver.Skewed(9)), rand.New(rand.NewPCG(4, 0))
	vote := func(change func(*types.ManifestVote)) func([][]byte) [][]byte {
		return onManifest(t, func(v []types.ManifestVote) []types.ManifestVote { change(&v[r.IntN(len(v))]); return v })
	}
	var earlier [][]byte
	forgeries := map[string]func([][]byte) [][]byte{
		"no part":             func([][]byte) [][]byte { return nil },
		"no manifest":         func(p [][]byte) [][]byte { return p[:len(p)-1] },
		"two manifests":       func(p [][]byte) [][]byte { return append(p, p[len(p)-1]) },
		"a group dropped":     func(p [][]byte) [][]byte { return p[1:] },
		"a group twice":       func(p [][]byte) [][]byte { return append([][]byte{p[0]}, p...) },
		"groups swapped":      func(p [][]byte) [][]byte { p[0], p[1] = p[1], p[0]; return p },
		"not at the head":     func(p [][]byte) [][]byte { return append([][]byte{c.Transfer(c.Users[0], sink, 1)}, p...) },
		"a group at the end":  func(p [][]byte) [][]byte { return append(p, c.Transfer(c.Users[0], sink, 1), p[0]) },
		"the last block's":    func([][]byte) [][]byte { return earlier },
		"a lane out of range": rogue.OnGroup(func(g *types.Group) { g.Bundles[0].Lane = math.MaxUint32 }),
		"an index at the end": rogue.OnGroup(func(g *types.Group) { g.Bundles[0].FirstIndex = math.MaxUint32 }),
		"version 0":           rogue.OnGroup(func(g *types.Group) { g.Header.Version = 0 }),
		"no header":           rogue.OnGroup(func(g *types.Group) { g.Header = types.Header{} }),
		"no such validator":   vote(func(v *types.ManifestVote) { v.Validator = math.MaxUint32 }),
		"no signature":        vote(func(v *types.ManifestVote) { v.Signature = nil }),
		"a host part added":   vote(func(v *types.ManifestVote) { v.Host = []byte("price") }),
		"a validator twice":   onManifest(t, func(v []types.ManifestVote) []types.ManifestVote { return append(v, v[len(v)-1]) }),
		"votes reversed":      onManifest(t, func(v []types.ManifestVote) []types.ManifestVote { slices.Reverse(v); return v }),
	}
	maps.Copy(forgeries, rogue.Forgeries)
	for range 15 {
		for range 2 + r.IntN(3) {
			c.Send(c.Users[0], c.Transfer(c.Users[0], sink, 1))
		}
		earlier = c.Step().Request.Txs
		for name, forge := range forgeries {
			require.False(t, c.Accepts(forge(c.Propose())), "%s, at height %d", name, c.Height+1)
		}
		c.Step()
	}
}

// A manifest carries no power or flag that a proposer could alter: the commit alone says who voted.
func TestAQuorumComesFromTheCommit(t *testing.T) {
	c := driver.New(t, driver.Equal(6))
	honest := c.Propose()
	require.True(t, c.Accepts(honest))
	require.False(t, c.Accepts(onManifest(t, func(v []types.ManifestVote) []types.ManifestVote { return v[:4] })(honest)), "exactly two thirds")
	c.Commit.Votes[0].BlockIdFlag = cmtproto.BlockIDFlagNil
	require.False(t, c.Accepts(honest), "a listed validator has no commit vote")
	require.True(t, c.Accepts(c.Propose()))
}

func TestBadExtensionsAreRejectedAndLateOnesOmitted(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	p := c.Seal(c.Users[0], c.Transfer(c.Users[0], sink, 1), 2)
	v, good := c.At(0), driver.Bundle(p, c.Lane(0), 0, 2)
	with := func(bundles ...types.Bundle) []byte {
		return lanes.Encode([]types.Group{{Header: p.Header, Bundles: bundles}}, nil)
	}
	require.True(t, c.Verifies(v, with(good)))
	unsigned, many := good, []types.Bundle(nil)
	unsigned.FirstIndex++
	for i := range uint32(c.Table().Budget(0).Bundles + 1) {
		many = append(many, driver.Bundle(p, c.Lane(0), i, 1))
	}
	bad := map[string][]byte{
		"junk": []byte("junk"), "near 1 MiB": make([]byte, 1_040_000), "idle but not empty": {8, 1}, "a lying length": {8, 1, 0x12, 0xff, 0xff, 0xff, 0xff, 0x07},
		"an unknown field": protowire.AppendBytes(protowire.AppendTag(with(good), 9, protowire.BytesType), []byte("pad")),
		"a padded varint":  append([]byte{8, 0x81, 0}, with(good)[2:]...), "empty groups": slices.Repeat([]byte{0x12, 0}, 100_000),
		"no bundle": with(), "an empty bundle": with(types.Bundle{}), "a bundle twice": with(good, good), "a bad signature": with(unsigned),
		"another's lane": with(driver.Bundle(p, c.Lane(1), 0, 2)), "too many bundles": with(many...),
		"too many bytes": with(driver.Bundle(p, c.Lane(0), 0, 5000)), "a large host part": lanes.Encode(nil, make([]byte, 5000)),
	}
	for name, extension := range bad {
		require.False(t, c.Verifies(v, extension), name)
	}
	for name, extension := range bad {
		c.Step()
		at := slices.IndexFunc(c.Commit.Votes, func(vote abci.ExtendedVoteInfo) bool {
			return slices.Equal(vote.Validator.Address, v.Key.PubKey().Address())
		})
		c.Commit.Votes[at].VoteExtension, c.Commit.Votes[at].ExtensionSignature = extension, v.SignExtension(c.Height, extension)
		require.Len(t, c.Step().Request.Txs, 1, name)
	}
}

func consensusUpdate(c *driver.Chain, change func(*cmtproto.ConsensusParams)) *consensustypes.MsgUpdateParams {
	p := c.App.GetConsensusParams(c.State())
	change(&p)
	return &consensustypes.MsgUpdateParams{Authority: driver.Authority, Block: p.Block, Evidence: p.Evidence, Validator: p.Validator, Abci: p.Abci}
}

func off(c *driver.Chain) string { return c.App.SednaKeeper.Off(c.State(), c.Table(), c.Height+1) }

func TestExtensionsMayComeOnAtAnyTime(t *testing.T) {
	for _, enableHeight := range []int64{0, 6} {
		t.Run(fmt.Sprint("genesis says ", enableHeight), func(t *testing.T) {
			c := driver.New(t, driver.Equal(4), func(g *driver.Genesis) { g.Consensus.Abci.VoteExtensionsEnableHeight = enableHeight })
			p := c.Seal(c.Users[0], []byte("early"), 2)
			_, err := c.Submit(p.Request(0, driver.Bundle(p, c.Lane(0), 0, 2)))
			require.ErrorIs(t, err, types.ErrLanesOff)
			require.False(t, c.Accepts([][]byte{lanes.BundlesTx(p.Request(0, driver.Bundle(p, c.Lane(0), 0, 2)).Group)}))
			if enableHeight == 0 {
				require.Empty(t, c.Steps(5).Request.Txs)
				c.Step(c.Proposal(1, consensusUpdate(c, func(p *cmtproto.ConsensusParams) { p.Abci.VoteExtensionsEnableHeight = c.Height + 5 }))...)
			}
			for waited := 0; off(c) != ""; waited++ {
				require.Less(t, waited, 10)
				require.Empty(t, c.Step().Request.Txs)
			}
			require.Equal(t, types.StatusExecuted, c.Run(c.Users[0], c.Transfer(c.Users[0], sink, 1)).Status)
		})
	}
}

// fill has every validator use its whole budget, in as many transactions as it may.
func fill(c *driver.Chain) (bytes int) {
	table := c.Table()
	for v := range table.Validators {
		budget := table.Budget(v)
		count := min(budget.Bundles, budget.Bytes/340)
		for range count {
			p := c.Seal(c.Users[0], make([]byte, budget.Bytes/count-330), 1)
			c.Inject(p, driver.Bundle(p, c.Lane(v), 0, 1))
			bytes += budget.Bytes / count
		}
	}
	return bytes
}

func TestFullLanesFitWhateverTheBlockLimit(t *testing.T) {
	c := driver.New(t, driver.Equal(4), func(g *driver.Genesis) {
		g.Params.Lanes, g.Consensus.Block.MaxBytes, g.Consensus.Evidence.MaxBytes, g.Consensus.Block.MaxGas = 16, 120_000, 10_000, 2*driver.Gas
	})
	require.Less(t, c.Table().LaneBytes, c.Table().Params.MaxLaneBytes)
	for id, limit := range []int64{80_000, 35_000} {
		proposal := c.Proposal(uint64(id+1), consensusUpdate(c, func(p *cmtproto.ConsensusParams) { p.Block.MaxBytes = limit }))
		for i := range 5 {
			fill(c)
			if i == 0 {
				c.Step(proposal...)
			} else {
				// Lane transactions take no block gas, so none pays and then loses its symbols.
				for _, result := range c.Step().TxResults {
					require.Zero(t, result.Code, result.Log)
					require.Zero(t, result.GasUsed)
				}
			}
			c.CheckBooks()
		}
		require.Equal(t, limit, c.App.GetConsensusParams(c.State()).Block.MaxBytes)
	}
	require.Contains(t, off(c), "no room for lanes")
	for _, v := range c.Validators {
		require.Zero(t, v.Rejected)
	}
}

func TestAPoolOutlivesAChangeOfLanesAndLimits(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	params := c.Table().Params
	params.Lanes, params.MaxLaneBytes = 8, 512
	c.Step(c.Proposal(1, &types.MsgUpdateParams{Authority: driver.Authority, Params: params})...)
	p := c.Seal(c.Users[0], make([]byte, 20_000), 4)
	for v := range 4 {
		_, err := c.Submit(p.Request(c.Height+3, driver.Bundle(p, c.Lane(v), uint32(v), 1)))
		require.NoError(t, err)
	}
	c.Steps(5)
	require.EqualValues(t, 8, c.Table().Params.Lanes)
	require.Zero(t, c.Receipt(p.ID).SymbolsHeld)
	for _, v := range c.Validators {
		require.Zero(t, v.Rejected)
	}
}
