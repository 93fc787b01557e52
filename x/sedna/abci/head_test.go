package abci_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/cosmos/cosmos-sdk/baseapp"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/mempool"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	consensustypes "github.com/cosmos/cosmos-sdk/x/consensus/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/blind"
	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

var payee = sdk.AccAddress("payee_______________")

// withHead returns a chain whose next block places three payloads, misses one, and has bundles of the queue.
func withHead(t *testing.T, changes ...func(*driver.Genesis)) (c *driver.Chain, missed []byte) {
	c = driver.New(t, driver.Equal(4), changes...)
	user := c.Users[0]
	for price := range int64(3) {
		c.Spread(c.SealBlind(user, c.BoundTransfer(user, user, payee, 1), driver.Priced(driver.BlindPrice+price)))
	}
	missed = c.BoundTransfer(user, user, payee, 1)
	c.Spread(c.SealBlind(user, missed), 0, 1)
	c.Spread(c.Seal(user, c.Transfer(user, payee, 1), 2))
	c.Step()
	return c, missed
}

func TestEveryForgeryOfAHeadIsRejected(t *testing.T) {
	c, missed := withHead(t)
	own := c.Transfer(c.Users[1], payee, 1)
	// The block is four groups, the manifest, three payloads and the queue's group.
	const manifest, first, queue = 4, 5, 8
	relist := func(txs [][]byte, change func(*types.MsgManifest)) [][]byte {
		listed, err := lanes.ParseManifest(txs[manifest])
		require.NoError(t, err)
		change(&listed)
		txs[manifest] = lanes.ManifestTx(listed)
		return txs
	}
	lead := func(txs [][]byte, payload []byte) [][]byte {
		hash := types.PayloadHash(payload)
		return relist(slices.Insert(txs, first, payload), func(m *types.MsgManifest) {
			m.Head = slices.Insert(m.Head, 0, types.Placement{TxID: hash[:], PayloadHash: hash[:]})
		})
	}
	require.Len(t, c.Propose(), queue+1)
	require.True(t, c.Accepts(append(c.Propose(), own)))
	for name, forge := range map[string]func([][]byte) [][]byte{
		"one's own before it":        func(txs [][]byte) [][]byte { return slices.Insert(txs, first, own) },
		"one's own within it":        func(txs [][]byte) [][]byte { return slices.Insert(txs, first+1, own) },
		"one's own right after it":   func(txs [][]byte) [][]byte { return slices.Insert(txs, queue, own) },
		"one's own, listed":          func(txs [][]byte) [][]byte { return lead(txs, own) },
		"a missed payload, listed":   func(txs [][]byte) [][]byte { return lead(txs, missed) },
		"a payload replaced":         func(txs [][]byte) [][]byte { return slices.Replace(txs, first, first+1, own) },
		"a payload dropped":          func(txs [][]byte) [][]byte { return slices.Delete(txs, first, first+1) },
		"a payload repeated":         func(txs [][]byte) [][]byte { return append(txs, own, txs[first]) },
		"cut off after the manifest": func(txs [][]byte) [][]byte { return txs[:first] },
		"the queue's bundles first":  func(txs [][]byte) [][]byte { return slices.Concat(txs[queue:], txs[:queue]) },
		"a payload dropped and unlisted": func(txs [][]byte) [][]byte {
			return relist(slices.Delete(txs, first, first+1), func(m *types.MsgManifest) { m.Head = m.Head[1:] })
		},
		"reversed, and listed so": func(txs [][]byte) [][]byte {
			slices.Reverse(txs[first:queue])
			return relist(txs, func(m *types.MsgManifest) { slices.Reverse(m.Head) })
		},
		"another cause of a miss": func(txs [][]byte) [][]byte { return relist(txs, func(m *types.MsgManifest) { m.Misses[0]++ }) },
		"a miss unlisted":         func(txs [][]byte) [][]byte { return relist(txs, func(m *types.MsgManifest) { m.Misses = nil }) },
		"another hash": func(txs [][]byte) [][]byte {
			return relist(txs, func(m *types.MsgManifest) { m.Head[0].PayloadHash[0]++ })
		},
	} {
		require.False(t, c.Accepts(forge(c.Propose())), name)
	}
	c.Commit.Round = 2
	require.False(t, c.Accepts(c.Propose()), "the votes were signed in round 0")
}

func TestAProposerDropsACopyOfTheHead(t *testing.T) {
	c, _ := withHead(t)
	honest := c.Propose()
	require.Equal(t, honest, c.Propose(lanes.PartOf(honest).Head...))
}

func TestTheHostGetsWhatTheHeadLeaves(t *testing.T) {
	const maxGas = 10 * driver.Gas
	c, _ := withHead(t, func(g *driver.Genesis) { g.Consensus.Block.MaxGas = maxGas })
	var offered [][]byte
	for range 10 {
		offered = append(offered, c.Transfer(c.Users[1], payee, 1))
	}
	_, host := lanes.Split(c.Step(offered...).Request.Txs)
	require.Equal(t, offered[:7], host)
}

// Each transaction has just enough carriers, so that as many as possible fit the validators' budgets.
func TestTheLargestHeadFitsItsBlock(t *testing.T) {
	for name, limits := range map[string]struct {
		maxGas, maxBytes int64
		memoBytes        int
	}{
		"max_gas":   {maxGas: 8_000_000, maxBytes: 1 << 22},
		"max_bytes": {maxGas: -1, maxBytes: 460_000, memoBytes: 6000},
	} {
		t.Run(name, func(t *testing.T) {
			c := driver.New(t, driver.Equal(8), func(g *driver.Genesis) {
				g.Params.Lanes, g.Params.MaxLaneBundles, g.Consensus.Evidence.MaxBytes = 32, 16, 10_000
				g.Consensus.Block.MaxGas, g.Consensus.Block.MaxBytes = limits.maxGas, limits.maxBytes
			})
			require.NotNil(t, c.Table().BlindBudget)
			user, budget := c.Users[0], c.Table().Blind()
			var count int
			for _, carriers := range [][]int{{0, 1, 2, 3}, {4, 5, 6, 7}} {
				for reserved := uint64(0); ; count++ {
					builder := c.Builder(banktypes.NewMsgSend(user.Address, payee, driver.Stake(1)))
					builder.SetMemo(strings.Repeat("m", limits.memoBytes))
					p := c.Seal(user, c.Sign(user, c.Bind(builder, user)), 4, c.Blind, driver.Priced(100_000), func(h *types.Header) {
						h.GasLimit = max(driver.Gas, blind.LeastGas(budget, h.Shape().Size()))
					})
					reserved += p.Header.GasLimit
					if reserved > budget.Gas {
						break
					}
					c.Spread(p, carriers...)
				}
			}
			c.Step()
			part := lanes.PartOf(c.Step().Request.Txs)
			require.GreaterOrEqual(t, count, 8)
			require.Len(t, part.Head, count, "none is crowded out")
		})
	}
}

func TestAHeadIsCutToALimitThatHasJustShrunk(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	user := c.Users[0]
	limits := c.App.GetConsensusParams(c.State())
	limits.Block.MaxGas = 3 * driver.Gas
	c.Succeed(c.Proposal(1, &consensustypes.MsgUpdateParams{
		Authority: driver.Authority, Block: limits.Block, Evidence: limits.Evidence, Validator: limits.Validator, Abci: limits.Abci,
	})...)
	var last *parcel.Parcel
	for rank := range int64(3) {
		last = c.SealBlind(user, c.BoundTransfer(user, user, payee, 1), driver.Priced(5000-rank))
		c.Spread(last)
	}
	queued := c.Seal(user, c.Transfer(user, payee, 1), 2)
	c.Spread(queued)
	c.Steps(2)
	require.Equal(t, types.ErrHeadFull.ABCICode(), c.Receipt(last.ID).Code)
	require.Equal(t, types.StatusExecuted, c.Receipt(queued.ID).Status)
	require.EqualValues(t, 3, c.Balance(payee))
}

// Whatever a payer seals, an honest proposal is valid and its block runs.
func FuzzBlindPayload(f *testing.F) {
	c := driver.New(f, driver.Equal(4), func(g *driver.Genesis) {
		g.Consensus.Block.MaxGas = 10 * driver.Gas
		g.Params.ReceiptRetention = 1
		g.Options = append(g.Options, baseapp.SetMempool(mempool.NewSenderNonceMempool()))
	})
	user := c.Users[0]
	f.Add(c.BoundTransfer(user, user, payee, 1), uint8(15))
	f.Add(c.Transfer(user, payee, 1), uint8(7))
	f.Add(c.Propose()[0], uint8(11))
	f.Fuzz(func(t *testing.T, payload []byte, carriers uint8) {
		c.T = t
		p := c.SealBlind(user, payload[:min(len(payload), 1<<14)], driver.Priced(10_000))
		for v := range 4 {
			if carriers&(1<<v) != 0 {
				c.Spread(p, v)
			}
		}
		block := c.Steps(2)
		c.History = nil
		receipt := c.Receipt(p.ID)
		require.Equal(t, receipt.Placed, len(lanes.PartOf(block.Request.Txs).Head) == 1)
		require.Equal(t, carriers&15 != 0, receipt.Settled)
		c.CheckBooks()
	})
}
