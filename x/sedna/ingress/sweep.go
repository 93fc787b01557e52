package ingress

import (
	"maps"
	"slices"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/metrics"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// finalizedKept bounds the blocks remembered by a node that has stopped voting.
const finalizedKept = 4

// Finalizing tells the pool which Sedna transactions a block holds. Optimistic execution may
// call it for a block that is then dropped, but the committed block's call is always the last.
func (p *Pool) Finalizing(height int64, txs [][]byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.finalized, height-finalizedKept)
	if delete(p.finalized, height); len(p.txs) > 0 {
		p.finalized[height] = txs
	}
}

// markCarried adds to carried the pooled bundles that a block's Sedna transactions hold.
func (p *Pool) markCarried(chainID string, txs [][]byte, carried map[*entry]bool) {
	if len(p.txs) == 0 {
		return
	}
	for _, raw := range txs {
		group, err := lanes.ParseBundles(raw)
		if err != nil {
			continue // the manifest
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
}

// sweep drops what the state at a committed height has made needless, once a height.
func (p *Pool) sweep(ctx sdk.Context, height int64) error {
	if height <= p.swept {
		return nil
	}
	var err error
	if p.backlog, err = p.keeper.Backlog(ctx.WithBlockHeight(height)); err != nil {
		return err
	}
	landed := map[*entry]bool{}
	for block, txs := range p.finalized {
		if block <= height {
			p.markCarried(ctx.ChainID(), txs, landed)
			delete(p.finalized, block)
		}
	}
	for _, tx := range p.txs {
		record, err := p.keeper.Record(ctx, tx.id)
		if err != nil {
			return err
		}
		if record != nil {
			p.releasePledge(tx)
		}
		// The earliest block that can still hold a bundle is two ahead.
		over := tx.header.ExpiryHeight < height+2 || record != nil && !record.Receipt.WantsSymbols()
		settled := record != nil && record.Escrow == nil
		p.remove(tx, func(e *entry) bool {
			paid := record != nil && !settled && record.Escrow.HasPaid(e.digest)
			if landed[e] && !paid && !settled {
				p.banned[tx.payer] = height + int64(p.config.BanBlocks)
				metrics.Count("unpaid_bytes", e.bytes)
			}
			return over || paid || landed[e]
		})
	}
	maps.DeleteFunc(p.banned, func(_ string, until int64) bool { return until <= height })
	maps.DeleteFunc(p.reserved, func(reserved int64, _ lanes.Budget) bool { return reserved <= height })
	p.swept = height
	p.report()
	return nil
}
