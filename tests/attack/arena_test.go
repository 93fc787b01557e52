// Package attack plays attackers on room, price and the queue against the real app, and measures what they gain and pay.
package attack

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	validators = 8
	// junkSymbol is the least size of a symbol, so that junk can fill any room to within that.
	junkSymbol = 32
	// ample is more than any one transaction here can cost.
	ample = 1_000_000_000
)

var sink = sdk.AccAddress("sink________________")

// arena is a chain with skewed stake and small lanes, whose ingresses have the default config.
type arena struct {
	*driver.Chain
	rand *rand.Rand
	// accounts counts the attacker's fresh accounts.
	accounts int
	// junk is each of its transactions that an ingress has taken, and acknowledged the bytes of their bundles.
	junk         map[types.Hash]bool
	acknowledged int
	// reservedGas is what ingresses have acknowledged to its blind headers.
	reservedGas uint64
}

func newArena(t *testing.T, seed uint64) *arena {
	chain := driver.New(t, driver.Skewed(validators), func(g *driver.Genesis) {
		g.Params.Lanes = 32
		g.Params.MaxLaneBytes = 2048
	})
	t.Logf("seed %d", seed)
	return &arena{Chain: chain, rand: rand.New(rand.NewPCG(seed, 0)), junk: map[types.Hash]bool{}}
}

// treasury funds the attacker's accounts.
func (a *arena) treasury() *driver.Account { return a.Users[7] }

// fresh returns an account that has never been seen, and that holds an amount from the next block on.
func (a *arena) fresh(amount int64) *driver.Account {
	a.accounts++
	account := driver.NewAccount(fmt.Sprint("attacker", a.accounts), 0)
	a.Move(a.treasury().Address, account.Address, amount)
	return account
}

// terms are what the attacker chooses of a header.
type terms struct {
	price     math.LegacyDec
	maxFee    int64
	expiry    int64
	threshold int
}

func (a *arena) seal(payer *driver.Account, t terms) *parcel.Parcel {
	return a.Seal(payer, nil, t.threshold, func(h *types.Header) {
		h.SymbolSize = junkSymbol
		if t.threshold == 1 {
			h.SymbolSize = 2 * junkSymbol // one symbol must hold the whole package
		}
		h.BytePrice = types.FormatPrice(t.price)
		h.MaxFee = fmt.Sprint(t.maxFee)
		h.ExpiryHeight = t.expiry
	})
}

// filling is the largest bundle of junk that fits in some bytes. It has no symbols if none does.
// Its indices depend on the height, so that one transaction can fill several.
func filling(p *parcel.Parcel, lane uint32, height int64, room uint32) types.Bundle {
	const lengthBytes = 8 // the varints around the symbols grow with them
	bundle := types.Bundle{Lane: lane, FirstIndex: uint32(height) << 10, Signature: make([]byte, types.SignatureSize)}
	symbols := max(int(room)-types.BundleBytes(&p.Header, &bundle)-lengthBytes, 0) / int(p.Header.SymbolSize)
	bundle.Symbols = bytes.Repeat([]byte{1}, symbols*int(p.Header.SymbolSize))
	return bundle
}

// offer signs and submits junk, and returns whether an ingress has taken it.
func (a *arena) offer(p *parcel.Parcel, height int64, bundle types.Bundle) bool {
	if len(bundle.Symbols) == 0 {
		return false
	}
	bundle = p.Sign(bundle)
	if _, err := a.Submit(p.Request(height, bundle)); err != nil {
		return false
	}
	a.junk[p.ID] = true
	a.acknowledged += types.BundleBytes(&p.Header, &bundle)
	return true
}

// unpaid is the bytes that ingresses have acknowledged to the attacker, and that it has not paid for.
func (a *arena) unpaid() int {
	unpaid := a.acknowledged
	for id := range a.junk {
		unpaid -= int(a.Receipt(id).BytesPaid)
	}
	return unpaid
}

// send is one honest transfer, which aims at a vote height.
type send struct {
	id   types.Hash
	slot int64
	// refusal is the last that an ingress has given it.
	refusal error
}

// transfer submits the default plan for the next height, once. Unlike the real sender, it replaces no refused bundle.
func (a *arena) transfer(payer *driver.Account, price math.LegacyDec) send {
	payload := a.Transfer(payer, sink, 1)
	order := a.Order(plan.DefaultGoal(), len(payload), a.rand)
	order.BytePrice.Amount = price
	return a.submit(payer, payload, order)
}

// blindTransfer is the same for a blind one, at the minimum price.
func (a *arena) blindTransfer(payer *driver.Account) send {
	payload := a.BoundTransfer(payer, payer, sink, 1)
	return a.submit(payer, payload, a.BlindOrder(plan.Cheapest, len(payload)))
}

func (a *arena) submit(payer *driver.Account, payload []byte, order parcel.Order) send {
	sent := a.Plan(payer, payload, order)
	bundles, err := sent.Bundles(sent.Quote.Plan.Runs(), order.Lanes)
	require.NoError(a.T, err)
	s := send{id: sent.ID, slot: a.Height + 1}
	for _, bundle := range bundles {
		if _, err := a.Submit(sent.Request(s.slot, bundle)); err != nil {
			s.refusal = err
		}
	}
	return s
}

// percentInSlot is how many of some sends ran, and were included by the block after their slot.
func (a *arena) percentInSlot(sends []send) float64 {
	var landed float64
	for _, s := range sends {
		if receipt := a.Receipt(s.id); receipt.Status == types.StatusExecuted && receipt.InclusionHeight == s.slot+1 {
			landed++
		}
	}
	return 100 * landed / float64(len(sends))
}

func (a *arena) minPrice() math.LegacyDec { return a.Table().Params.MinBytePrice.Amount }
