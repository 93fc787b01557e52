package ingress

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Offer returns the node's position in the table and its groups for the vote height of ctx, in
// canonical order. Bundles reserved for that height come first, then overdue ones as room allows.
// Blind ones are offered in every round of their height, and nothing that a sender does withdraws them.
//
// block is the Sedna part of the block being voted on, whose bundles are skipped. That block
// may never be committed, so nothing leaves the pool on its account.
func (p *Pool) Offer(ctx sdk.Context, table *lanes.Table, block [][]byte) (int, []types.Group, error) {
	height := ctx.BlockHeight()
	p.mu.Lock()
	defer p.mu.Unlock()
	if height > p.extended {
		p.extended = height
		p.extendedAt = time.Now()
	}
	self := table.ByAddress(p.self)
	// Where lanes are off, published symbols would be read by all and land nowhere.
	if err := p.sweep(ctx, height-1); err != nil || self == lanes.Nobody || p.chain.off != "" {
		return self, nil, err
	}
	carried := p.carriedBy(ctx.ChainID(), block)
	var ready []*entry
	for _, tx := range p.txs {
		for _, e := range tx.entries {
			// Room that a deposit stands for is carried even if it is no longer needed, or it would have been held for free.
			wanted := !tx.closed || e.backed && e.due == height
			// Lanes and params may have changed since a bundle was acknowledged.
			if wanted && e.due <= height && !carried[e] && p.carries(table, height, e) == nil {
				ready = append(ready, e)
			}
		}
	}
	rank := func(e *entry) int {
		if e.reservedAt(height) {
			return 0
		}
		return 1
	}
	slices.SortFunc(ready, func(a, b *entry) int { return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a.arrival, b.arrival)) })

	used, capacity := lanes.Budget{}, p.capacity(table).Add(table.BlindGas())
	var chosen []*entry
	opened := map[*pooled]bool{}
	for _, e := range ready {
		more := used.Plus(e.bytes)
		if !opened[e.tx] {
			more = more.Add(lanes.Gas(e.tx.header.GasLimit))
		}
		if more.Within(capacity) {
			used = more
			opened[e.tx] = true
			e.offered = height
			chosen = append(chosen, e)
		}
	}
	return self, groupsOf(chosen), nil
}

func groupsOf(entries []*entry) []types.Group {
	slices.SortFunc(entries, func(a, b *entry) int {
		return cmp.Or(bytes.Compare(a.tx.id[:], b.tx.id[:]), types.CompareBundles(a.bundle, b.bundle))
	})
	var groups []types.Group
	for i, e := range entries {
		if i == 0 || entries[i-1].tx != e.tx {
			groups = append(groups, types.Group{Header: e.tx.header})
		}
		last := &groups[len(groups)-1]
		last.Bundles = append(last.Bundles, e.bundle)
	}
	return groups
}
