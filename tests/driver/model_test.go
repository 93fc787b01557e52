package driver_test

import (
	"cmp"
	"fmt"
	"maps"
	"math/big"
	"slices"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// model is the paper's rules, written apart from the keeper and with none of its code but the wire sizes.
type model struct {
	txs      map[string]*modelTx
	balances map[string]int64
	ran      map[int]bool
}

type modelTx struct {
	*story
	status       types.Status
	genuine      map[uint32]bool
	paid         map[string]bool
	escrow, fees int64
	included     int64
	decided      int64
	open         bool
}

// story is what the test knows of a transaction.
type story struct {
	id, payer string
	header    types.Header
	// payload numbers the signed transfer. Stories may share one. overdraws makes it fail.
	payload   int
	overdraws bool
}

// carried is a bundle in a block. genuine says whether its symbols are the payload's.
type carried struct {
	*story
	types.Bundle
	genuine bool
}

// block applies one block, under its vote height's params, and returns the txIDs that it decides, in order.
func (m *model) block(height int64, params types.Params, bundles []carried) (decided []string) {
	slices.SortFunc(bundles, func(a, b carried) int {
		return cmp.Or(cmp.Compare(a.id, b.id), cmp.Compare(a.Lane, b.Lane), cmp.Compare(a.FirstIndex, b.FirstIndex))
	})
	for _, b := range bundles {
		m.charge(height, params, b)
	}
	ids := slices.Sorted(maps.Keys(m.txs))
	for _, id := range ids {
		if tx := m.txs[id]; tx.status == types.StatusPending && len(tx.genuine) >= int(tx.header.Threshold) {
			tx.status, tx.included, tx.decided = m.run(tx), height, height
			decided = append(decided, id)
		}
	}
	for _, id := range ids {
		switch tx := m.txs[id]; {
		case tx.status == types.StatusPending && tx.header.ExpiryHeight == height:
			tx.status, decided = types.StatusExpired, append(decided, id)
			fallthrough
		case tx.open && tx.decided == height-1:
			m.balances[tx.payer], tx.open = m.balances[tx.payer]+tx.escrow, false
		}
	}
	return decided
}

func (m *model) charge(height int64, params types.Params, b carried) {
	price, _ := new(big.Rat).SetString(b.header.BytePrice)
	least, _ := new(big.Rat).SetString(params.MinBytePrice.Amount.String())
	if left := b.header.ExpiryHeight - height; left < 0 || left > int64(params.MaxLifetime) || price.Cmp(least) < 0 {
		return
	}
	size := int64((&types.Extension{Groups: []types.Group{{Header: b.header, Bundles: []types.Bundle{b.Bundle}}}}).Size())
	fee := (size*price.Num().Int64() + price.Denom().Int64() - 1) / price.Denom().Int64()
	tx := m.txs[b.id]
	if tx == nil {
		maxFee, _ := new(big.Int).SetString(b.header.MaxFee, 10)
		if maxFee.Int64() > m.balances[b.payer] || maxFee.Int64() < fee {
			return
		}
		tx = &modelTx{story: b.story, status: types.StatusPending, genuine: map[uint32]bool{}, paid: map[string]bool{}, escrow: maxFee.Int64(), open: true}
		m.txs[b.id], m.balances[b.payer] = tx, m.balances[b.payer]-tx.escrow
	}
	content := fmt.Sprintf("%d %d %x", b.Lane, b.FirstIndex, b.Symbols)
	if !tx.open || tx.paid[content] || tx.escrow < fee {
		return
	}
	tx.paid[content], tx.escrow, tx.fees = true, tx.escrow-fee, tx.fees+fee
	for i := range uint32(len(b.Symbols)) / b.header.SymbolSize {
		if _, held := tx.genuine[b.FirstIndex+i]; !held && tx.status == types.StatusPending {
			tx.genuine[b.FirstIndex+i] = b.genuine
		}
	}
}

func (m *model) run(tx *modelTx) types.Status {
	lowest := slices.Sorted(maps.Keys(tx.genuine))[:tx.header.Threshold]
	switch {
	case slices.ContainsFunc(lowest, func(index uint32) bool { return !tx.genuine[index] }):
		return types.StatusDiscarded
	case m.ran[tx.payload]:
		return types.StatusRejected
	}
	if m.ran[tx.payload] = true; tx.overdraws {
		return types.StatusFailed
	}
	return types.StatusExecuted
}
