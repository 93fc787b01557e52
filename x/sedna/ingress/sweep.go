package ingress

import (
	"maps"
	"slices"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/deposits"
	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/metrics"
	"github.com/cosmos-sedna/sedna/internal/core/room"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	// finalizedKept bounds the blocks remembered by a node that has stopped voting.
	finalizedKept = 4
	// maxSkipped bounds the heights that a sweep catches up on. Price and credit are at rest after fewer.
	maxSkipped = 1000
)

// Finalizing tells the pool which Sedna transactions a block holds. Optimistic execution may
// call it for a block that is then dropped, but the committed block's call is always the last.
func (p *Pool) Finalizing(height int64, txs [][]byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.lastFinalized = height
	delete(p.finalized, height-finalizedKept)
	delete(p.finalized, height)
	if len(p.txs) > 0 {
		p.finalized[height] = txs
	}
}

// carriedBy returns the pooled bundles that a block's Sedna transactions hold.
func (p *Pool) carriedBy(chainID string, txs [][]byte) map[*entry]bool {
	if len(p.txs) == 0 {
		return nil
	}
	carried := map[*entry]bool{}
	for _, raw := range txs {
		group, err := lanes.ParseBundles(raw)
		if err != nil {
			continue // the manifest or the head
		}
		tx := p.txs[group.Header.ID(chainID)]
		if tx == nil {
			continue
		}
		for _, e := range tx.entries {
			at, found := slices.BinarySearchFunc(group.Bundles, e.bundle, types.CompareBundles)
			if found && slices.Equal(group.Bundles[at].Symbols, e.bundle.Symbols) {
				carried[e] = true
			}
		}
	}
	return carried
}

// outcome is what became of the node's room since the last sweep.
type outcome struct {
	// sold has paid, or had a deposit behind it. unpaid has landed and did not pay.
	// vanished was reserved on credit and is no longer needed.
	sold, unpaid, vanished lanes.Budget
	// records is how much of the store's later cleanup is due to what was sold here.
	records float64
}

// sweep brings the pool up to the state at a committed height, once a height.
func (p *Pool) sweep(ctx sdk.Context, height int64) (err error) {
	if height <= p.chain.height {
		return nil
	}
	ctx = ctx.WithBlockHeight(height)
	chain := chainState{id: ctx.ChainID(), height: height}
	chain.table, err = p.keeper.Table(ctx, height+1)
	if err != nil {
		return err
	}
	chain.off = p.keeper.Off(ctx, chain.table, height+1)
	if chain.table == nil {
		p.chain = chain // Sedna is only just joining the chain
		return nil
	}
	chain.params, err = p.keeper.Params(ctx)
	if err != nil {
		return err
	}
	left, err := p.keeper.Leftover(ctx, p.queue.Seen)
	if err != nil {
		return err
	}
	skipped := min(height-p.chain.height-1, maxSkipped)
	chain.wasOff = p.chain.off != ""
	p.chain = chain
	p.queue.Observe(height, left, chain.params)

	result, err := p.sweepEntries(ctx)
	// Nobody has asked in those heights, and today's queue says nothing of them.
	for range skipped {
		p.demand.Observe(0, false)
		p.credit.Observe(0)
		p.gasDemand.Observe(0, false)
		p.gasCredit.Observe(0)
	}
	p.observe(result)
	p.chain.multiple = p.demand.Multiple()
	p.chain.blindMultiple = math.LegacyMaxDec(p.chain.multiple, p.gasDemand.Multiple())
	p.expire()
	p.reportSweep(result)
	return err
}

func (p *Pool) observe(result outcome) {
	capacity := p.capacity(p.chain.table)
	own, all := p.ownLanes()
	cleanup := p.queue.CleanupUse(result.records, float64(own)/float64(all), p.chain.params)
	p.demand.Observe(max(room.Use(result.sold, capacity), cleanup), p.queue.Behind(p.chain.params))
	p.credit.Observe(room.Use(result.unpaid.Add(result.vanished), capacity))
	gas := p.chain.table.BlindGas()
	p.gasDemand.Observe(room.Use(result.sold, gas), false)
	p.gasCredit.Observe(room.Use(result.unpaid.Add(result.vanished), gas))
}

func (p *Pool) reportSweep(result outcome) {
	p.report()
	if result.unpaid.Bytes > 0 {
		metrics.Count("unpaid_bytes", result.unpaid.Bytes)
	}
	if result.vanished.Bytes > 0 {
		metrics.Count("vanished_bytes", result.vanished.Bytes)
	}
	metrics.Gauge("price_percent", int(p.chain.multiple.MulInt64(100).TruncateInt64()))
	metrics.Gauge("blind_price_percent", int(p.chain.blindMultiple.MulInt64(100).TruncateInt64()))
	metrics.Gauge("gas_credit_percent", int(100*p.gasCredit.Share()))
	metrics.Gauge("credit_percent", int(100*p.credit.Share()))
	metrics.Gauge("queued_blocks", p.queue.Blocks(p.chain.params))
}

// expire forgets the bans, draws and bookings that the swept height has ended.
func (p *Pool) expire() {
	height := p.chain.height
	maps.DeleteFunc(p.banned, func(_ string, until int64) bool { return until <= height })
	for len(p.drawn) > 0 && p.drawn[0].until <= height {
		ended := p.drawn[0]
		p.drawn = p.drawn[1:]
		payer := p.payers[ended.payer]
		payer.backed = payer.backed.Sub(ended.fee)
		p.setAccount(ended.payer, payer)
	}
	p.book.Forget(height)
}

func (p *Pool) sweepEntries(ctx sdk.Context) (result outcome, err error) {
	landed := map[*entry]int64{}
	for block, txs := range p.finalized {
		if block > p.chain.height {
			continue
		}
		for e := range p.carriedBy(ctx.ChainID(), txs) {
			landed[e] = block
		}
		delete(p.finalized, block)
	}
	for _, tx := range p.txs {
		record, err := p.keeper.Record(ctx, tx.id)
		if err != nil {
			return result, err
		}
		if record != nil {
			p.releasePledge(tx)
			tx.closed = !record.Receipt.WantsSymbols()
		}
		for _, e := range slices.Clone(tx.entries) {
			if block, ok := landed[e]; ok {
				err = p.sweepLanded(ctx, e, record, block, &result)
			} else {
				err = p.sweepWaiting(ctx, e, record, &result)
			}
			if err != nil {
				return result, err
			}
		}
	}
	return result, nil
}

// sweepLanded removes an entry that a block holds, and notes whether it has paid.
func (p *Pool) sweepLanded(ctx sdk.Context, e *entry, record *types.Record, block int64, result *outcome) error {
	source, err := p.keeper.PaidBy(ctx, record, e.digest)
	if err != nil {
		return err
	}
	if source == deposits.Unpaid && (p.chain.off != "" || p.chain.wasOff) {
		return nil // lanes went off under it, so it waits for them
	}
	if source == deposits.Unpaid {
		result.unpaid = result.unpaid.Add(e.size())
		p.banned[e.tx.payer] = p.chain.height + int64(p.config.BanBlocks)
	}
	// A deposit that was drained elsewhere has paid for this room there, so the price must answer it.
	if source != deposits.Unpaid || e.backed {
		result.sold = result.sold.Add(e.size())
	}
	switch {
	case source == deposits.FromDeposit && !e.tx.header.Blind():
		result.records++ // its digest is stored by itself
	case source != deposits.Unpaid:
		result.records += float64(e.bytes) / float64(record.Receipt.BytesPaid)
	}
	unused := p.cancel(e, func(r room.Reservation) bool { return r.Height >= block && r.OnCredit })
	result.vanished = result.vanished.Add(unused)
	p.remove(e)
	if source == deposits.FromDeposit {
		payer := p.payers[e.tx.payer]
		payer.backed = payer.backed.Add(e.feeCoin())
		p.setAccount(e.tx.payer, payer)
		// That is as far ahead as an ingress with this node's config books, and the block in which that lands.
		until := p.chain.height + int64(p.config.MaxHeightsAhead) + outbidHeights + 2
		p.drawn = append(p.drawn, draw{e.tx.payer, e.feeCoin(), until})
	}
	return nil
}

// sweepWaiting removes an entry that no block holds, once no block will.
func (p *Pool) sweepWaiting(ctx sdk.Context, e *entry, record *types.Record, result *outcome) error {
	height := p.chain.height
	if e.tx.closed {
		unused := p.cancel(e, func(r room.Reservation) bool { return r.Height > height && r.OnCredit })
		result.vanished = result.vanished.Add(unused)
	}
	if err := p.cancelLost(ctx, e); err != nil {
		return err
	}
	// What the last vote carried lands in the next block, and only that shows whether it pays.
	if e.offered >= height {
		return nil
	}
	// Any later vote's bundles land two blocks ahead at the earliest.
	expired := e.tx.header.ExpiryHeight < height+2
	needless := e.tx.closed && e.reservedFrom(height+1) == 0
	if expired || needless || record != nil && deposits.HasPaid(record, e.digest) {
		p.remove(e)
	}
	return nil
}

// cancelLost frees the room of a bundle that a change of stake or params keeps out of its vote,
// while there is still time for another to take it.
func (p *Pool) cancelLost(ctx sdk.Context, e *entry) error {
	for height := p.chain.height + 1; height <= p.chain.height+2; height++ {
		if !e.reservedAt(height) {
			continue
		}
		table, err := p.tableAt(ctx, height)
		if err != nil {
			return err
		}
		if p.carries(table, height, e) != nil {
			p.cancel(e, func(r room.Reservation) bool { return r.Height == height })
		}
	}
	return nil
}
