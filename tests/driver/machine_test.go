package driver_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"cosmossdk.io/math"
	cmttypes "github.com/cometbft/cometbft/types"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/baseapp"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/mempool"
	slashingtypes "github.com/cosmos/cosmos-sdk/x/slashing/types"
	stakingtypes "github.com/cosmos/cosmos-sdk/x/staking/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

var seeds = flag.Uint64("seeds", 3, "how many seeds the state-machine test tries")

// machine drives a chain and the model with the same random events.
type machine struct {
	*driver.Chain
	model
	r        *rand.Rand
	payloads [][]byte
	parcels  map[*story]*parcel.Parcel
	live     []*story
	// sent is recent bundles, to replay. voted is those in the last votes, and params their table's.
	sent, voted []carried
	params      types.Params
	proposals   uint64
	absence     int
	seen        map[string]int
}

func TestTheChainFollowsTheModel(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { follow(t, seed, driver.Equal(7), 300) })
	}
	t.Run("100 validators", func(t *testing.T) { follow(t, 100, driver.Skewed(100), 2000) })
}

func follow(t *testing.T, seed uint64, powers []int64, blocks int) {
	c := driver.New(t, powers, func(g *driver.Genesis) { g.Params.ReceiptRetention, g.Params.MaxLifetime = 5, 12 })
	m := &machine{Chain: c, r: rand.New(rand.NewPCG(seed, 0)), parcels: map[*story]*parcel.Parcel{}, seen: map[string]int{}}
	m.model = model{txs: map[string]*modelTx{}, balances: map[string]int64{}, ran: map[int]bool{}}
	// Users 1 and 2 only pay for bytes, and 2 is poor.
	c.Step(c.Transfer(c.Users[2], c.Users[3].Address, driver.Funds-driver.GasFee-3000))
	for _, payer := range c.Users[1:3] {
		m.balances[string(payer.Address)] = c.Balance(payer.Address)
	}
	supply := c.App.BankKeeper.GetSupply(c.State(), sdk.DefaultBondDenom)
	for block := range blocks + 30 {
		m.step(block < blocks)
		require.Equal(t, supply, c.App.BankKeeper.GetSupply(c.State(), sdk.DefaultBondDenom))
	}
	t.Log(m.seen)
	for _, kind := range []string{"executed", "failed", "rejected", "discarded", "expired", "jailed", "params"} {
		require.Positive(t, m.seen[kind], kind)
	}
	store := c.State().KVStore(c.App.UnsafeFindStoreKey(types.StoreKey))
	left := store.Iterator([]byte{4}, nil) // past params, tables and ingresses
	require.False(t, left.Valid(), "something of a transaction is left in the store")
	require.NoError(t, left.Close())
	if blocks < 1000 {
		requireOthersAgree(t, c)
	}
}

// requireOthersAgree replays a chain on a node with an app-side mempool, no store cache, and restarts.
func requireOthersAgree(t *testing.T, c *driver.Chain) {
	db := dbm.NewMemDB()
	options := []func(*baseapp.BaseApp){baseapp.SetMempool(mempool.NewSenderNonceMempool()), baseapp.SetIAVLCacheSize(0)}
	other := driver.NewApp(t, db, options...)
	_, err := other.InitChain(c.Genesis)
	require.NoError(t, err)
	for i, block := range c.History {
		if i%97 == 96 {
			other = driver.NewApp(t, db, options...)
		}
		res := driver.Apply(t, other, block.Request)
		require.Equal(t, block.AppHash, res.AppHash, "height %d", block.Request.Height)
		require.Equal(t, cmttypes.NewResults(block.TxResults).Hash(), cmttypes.NewResults(res.TxResults).Hash())
	}
}

func (m *machine) step(busy bool) {
	var ordinary [][]byte
	var voting []carried
	if busy {
		ordinary = m.upheaval()
		for range m.r.IntN(3) {
			m.newStory()
		}
		for range m.r.IntN(10) {
			voting = m.newBundle(voting)
		}
	}
	params := m.Table().Params
	block := m.Step(ordinary...)
	t, height := m.T, m.Height
	want, got := m.block(height, m.params, m.voted), driver.Decided(block.Events)
	require.Equal(t, want, got, "the order at height %d", height)
	m.voted, m.params = voting, params

	for _, id := range want {
		m.seen[m.txs[id].status.Name()]++
	}
	require.EqualValues(t, m.seen["executed"], m.Balance(sink), "each executed payload ran once")
	for id, tx := range m.txs {
		hash, _ := types.ParseHash(id)
		if receipt := m.Receipt(hash); !tx.open && height > tx.header.ExpiryHeight+1 {
			delete(m.txs, id)
		} else {
			require.Equal(t, fmt.Sprint(tx.status, tx.included, tx.fees, len(tx.genuine), !tx.open),
				fmt.Sprint(receipt.Status, receipt.InclusionHeight, receipt.FeePaid.Amount, receipt.SymbolsHeld, receipt.Settled), "%s at height %d", id, height)
		}
	}
	for payer, balance := range m.balances {
		require.Equal(t, balance, m.Balance(sdk.AccAddress(payer)), "height %d", height)
	}
	m.CheckBooks()
}

func (m *machine) newStory() {
	s := &story{payload: len(m.payloads), overdraws: m.r.IntN(8) == 0}
	if len(m.live) > 0 && m.r.IntN(6) == 0 {
		other := m.live[m.r.IntN(len(m.live))]
		s.payload, s.overdraws = other.payload, other.overdraws
	} else if s.overdraws {
		m.payloads = append(m.payloads, m.Transfer(m.Users[0], sink, 2*driver.Funds))
	} else {
		m.payloads = append(m.payloads, m.Transfer(m.Users[0], sink, 1))
	}
	payer := m.Users[1+m.r.IntN(2)]
	p := m.Seal(payer, m.payloads[s.payload], 1+m.r.IntN(6), func(h *types.Header) {
		h.ExpiryHeight, h.MaxFee = m.Height+1+m.r.Int64N(15), strconv.Itoa(1+m.r.IntN(20<<m.r.IntN(8)))
		h.BytePrice = []string{"0.005", "0.01", "0.02", "0.033"}[m.r.IntN(4)]
	})
	s.id, s.payer, s.header, m.parcels[s] = p.ID.String(), string(payer.Address), p.Header, p
	m.live = append(m.live[max(0, len(m.live)-7):], s)
}

func (m *machine) newBundle(voting []carried) []carried {
	if len(m.live) == 0 {
		return voting
	}
	table, s := m.Table(), m.live[m.r.IntN(len(m.live))]
	b := carried{s, driver.Bundle(m.parcels[s], m.r.Uint32N(table.Params.Lanes), m.r.Uint32N(8), 1+m.r.IntN(3)), m.r.IntN(8) > 0}
	if len(m.sent) > 0 && m.r.IntN(6) == 0 {
		b = m.sent[m.r.IntN(len(m.sent))]
	} else if !b.genuine {
		for i := range b.Symbols {
			b.Symbols[i] = byte(m.r.Uint32())
		}
		b.Bundle = m.parcels[s].Sign(b.Bundle)
	}
	m.sent = append(m.sent[max(0, len(m.sent)-60):], b)
	clashes := func(o carried) bool { return o.story == b.story && o.Lane == b.Lane && o.FirstIndex == b.FirstIndex }
	if b.Lane >= table.Params.Lanes || m.At(table.Owner(b.Lane)).Absent || slices.ContainsFunc(voting, clashes) {
		return voting
	}
	m.Inject(m.parcels[b.story], b.Bundle)
	return append(voting, b)
}

// upheaval changes stake, params and who votes.
func (m *machine) upheaval() [][]byte {
	v, idler := m.Validators[1+m.r.IntN(len(m.Validators)-1)], m.Validators[len(m.Validators)/2]
	amount := driver.Stake((1 + m.r.Int64N(200)) * 1_000_000)[0]
	if m.absence--; m.absence == 0 {
		status, err := m.App.StakingKeeper.GetValidator(m.State(), sdk.ValAddress(idler.Operator.Address))
		if require.NoError(m.T, err); status.Jailed {
			m.seen["jailed"]++
		}
		idler.Absent = false
		return [][]byte{m.Tx(idler.Operator, slashingtypes.NewMsgUnjail(idler.Address()))}
	}
	switch m.r.IntN(20) {
	case 0, 1:
		return [][]byte{m.Tx(v.Operator, stakingtypes.NewMsgDelegate(v.Operator.Address.String(), v.Address(), amount))}
	case 2, 3:
		return [][]byte{m.Tx(v.Operator, stakingtypes.NewMsgUndelegate(v.Operator.Address.String(), v.Address(), amount))}
	case 4:
		if m.absence < -15 {
			idler.Absent, m.absence = true, 14
		}
	case 5:
		params := m.Table().Params
		params.Lanes, params.MaxLifetime = 64+m.r.Uint32N(256), 8+m.r.Uint32N(8)
		params.MinBytePrice.Amount, params.OperatorShare = math.LegacyNewDecWithPrec(5+m.r.Int64N(12), 3), math.LegacyNewDecWithPrec(m.r.Int64N(101), 2)
		if m.proposals++; params.Lanes != 256 && m.Table().Params.Lanes != 256 {
			m.seen["params"]++
		}
		return m.Proposal(m.proposals, &types.MsgUpdateParams{Authority: driver.Authority, Params: params})
	}
	return nil
}
