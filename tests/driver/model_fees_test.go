package driver_test

import (
	"cmp"
	"maps"
	"slices"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// This file is the "Fees" and "Symbols" sections.

const (
	escrowBundleLimit = 1024
	lateSymbolMargin  = 16
	unsureAttemptCap  = 8
)

// chargeBundles runs a block's messages, and adds to the fees of each owner's lanes.
func (m *model) chargeBundles(table types.Params, bundles []carried, laneFees map[string]int64) {
	bundles = slices.DeleteFunc(slices.Clone(bundles), carried.isBlind)
	slices.SortFunc(bundles, inBlockOrder)
	for len(bundles) > 0 {
		count := 1
		for count < len(bundles) && bundles[count].sharesHeader(bundles[0]) {
			count++
		}
		m.chargeMessage(table, bundles[:count], laneFees)
		bundles = bundles[count:]
	}
	for _, id := range slices.Sorted(maps.Keys(m.txs)) {
		tx := m.txs[id]
		if tx.grewHeight == m.height && len(tx.indices) >= tx.threshold() {
			m.queueAttempt(tx)
		}
	}
}

func inBlockOrder(a, b carried) int {
	return cmp.Or(cmp.Compare(a.id, b.id), cmp.Compare(a.Lane, b.Lane), cmp.Compare(a.FirstIndex, b.FirstIndex))
}

func (b carried) sharesHeader(other carried) bool {
	return b.story == other.story && b.resigned == other.resigned
}

func (m *model) accountingFault(table types.Params, header types.Header) string {
	switch {
	case header.Denom != table.MinBytePrice.Denom:
		return "another denom"
	case exactDecimal(header.BytePrice).Cmp(exactDecimal(table.MinBytePrice.Amount.String())) < 0:
		return "price too low"
	case header.ExpiryHeight < m.height:
		return "expiry passed"
	case header.ExpiryHeight > m.height+int64(table.MaxLifetime):
		return "expiry too far"
	}
	return ""
}

func (m *model) chargeMessage(table types.Params, bundles []carried, laneFees map[string]int64) {
	s := bundles[0].story
	fault := m.accountingFault(table, s.header)
	m.seen.addIf(fault != m.accountingFault(m.params, s.header), "params: the table's decide a header")
	if fault != "" {
		m.seen.add("header: " + fault)
		return
	}
	tx, recorded := m.txs[s.id]
	if !recorded {
		tx = m.draftRecord(s)
	}
	opening := tx.escrow
	var paid []carried
	for _, b := range bundles {
		fee, ok := m.pay(tx, b)
		if ok {
			laneFees[b.owner] += fee
			paid = append(paid, b)
		}
	}
	if len(paid) == 0 {
		return
	}
	m.seen.addIf(len(paid) < len(bundles), "bundle: unpaid beside a paid one")
	if !recorded {
		m.seen.addIf(opening == 0, "escrow: opened empty")
		m.balances[s.payer] -= opening
		m.txs[s.id] = tx
	}
	m.store(tx, paid)
}

// draftRecord is the record that a transaction gets if this message pays anything.
func (m *model) draftRecord(s *story) *modelTx {
	tx := &modelTx{
		story:         s,
		modelReceipt:  modelReceipt{Status: types.StatusPending},
		escrowDigests: map[string]bool{},
		forged:        map[uint32]bool{},
		closeHeight:   s.header.ExpiryHeight,
	}
	if m.balances[s.payer] >= s.maxFee {
		tx.escrow = s.maxFee
	}
	return tx
}

// pay takes a bundle's fee, or nothing.
func (m *model) pay(tx *modelTx, b carried) (fee int64, ok bool) {
	size := billedBytes(tx.header, b.Bundle)
	fee = productRoundedUp(tx.header.BytePrice, size)
	deposit := m.depositOf(tx.payer)

	_, paidByDeposit := m.depositDigests[b.digest]
	if paidByDeposit || tx.escrowDigests[b.digest] {
		couldPay := deposit.total() >= fee
		m.seen.addIf(couldPay && paidByDeposit, "replay: of what a deposit paid")
		m.seen.addIf(couldPay && !paidByDeposit && tx.Settled, "replay: of what a closed escrow paid")
		m.seen.addIf(tx.escrow >= fee, "replay: on an open escrow")
		return 0, false
	}

	fromEscrow := min(fee, tx.escrow)
	if len(tx.escrowDigests) >= escrowBundleLimit {
		m.seen.addIf(fromEscrow == fee, "escrow: at its bundle limit")
		fromEscrow = 0
	}
	fromDeposit := fee - fromEscrow
	if fromDeposit > deposit.total() {
		m.seen.addIf(fromEscrow > 0 && deposit.total() > 0, "bundle: escrow and deposit fall short")
		return 0, false
	}

	if fromEscrow > 0 {
		tx.escrow -= fromEscrow
		tx.escrowDigests[b.digest] = true
	}
	if fromDeposit > 0 {
		m.seen.addIf(fromEscrow > 0, "deposit: tops up a short escrow")
		m.seen.addIf(tx.escrow == 0 && fromEscrow == 0 && !tx.Settled, "deposit: pays for an empty escrow")
		m.seen.addIf(tx.Settled, "deposit: pays after settlement")
		m.draw(deposit, fromDeposit)
		m.depositDigests[b.digest] = tx.header.ExpiryHeight
	}
	if !tx.Settled {
		tx.FeePaid += fee
		tx.BytesPaid += size
		if at, found := slices.BinarySearch(tx.Lanes, b.Lane); !found {
			tx.Lanes = slices.Insert(tx.Lanes, at, b.Lane)
		}
	}
	return fee, true
}

func earlyCount(indices []uint32) (count int) {
	for _, index := range indices {
		if index < firstLateIndex {
			count++
		}
	}
	return count
}

// store adds the symbols of one message's paid bundles, as one batch.
func (m *model) store(tx *modelTx, paid []carried) {
	if tx.Status != types.StatusPending {
		return
	}
	if earlyCount(tx.indices) >= tx.threshold() && tx.grewHeight < m.height {
		m.seen.add("symbols: refused behind a sure attempt")
		return
	}
	for _, b := range paid {
		for offset := range uint32(len(b.Symbols)) / tx.header.SymbolSize {
			m.storeSymbol(tx, b.FirstIndex+offset, b.forged)
		}
	}
	if len(tx.indices) == tx.SymbolsHeld {
		return
	}
	tx.SymbolsHeld = len(tx.indices)
	tx.batches++
	m.seen.addIf(tx.grewHeight == m.height, "symbols: two batches in one block")
	tx.grewHeight = m.height
}

func (m *model) storeSymbol(tx *modelTx, index uint32, forged bool) {
	if first, held := tx.forged[index]; held {
		m.seen.addIf(first != forged, "symbols: a second value ignored")
		return
	}
	late := len(tx.indices) - earlyCount(tx.indices)
	if index >= firstLateIndex && late >= tx.threshold()+lateSymbolMargin {
		m.seen.add("symbols: too many late ones")
		return
	}
	tx.indices = append(tx.indices, index)
	tx.forged[index] = forged
}

func (m *model) queueAttempt(tx *modelTx) {
	sure := earlyCount(tx.indices) >= tx.threshold()
	if tx.attempts >= unsureAttemptCap {
		if !sure {
			m.seen.add("attempt: past the cap, not queued")
			return
		}
		m.seen.add("attempt: past the cap, but sure")
	}
	if sure {
		tx.InclusionHeight = m.height
	}
	tx.attempts++
	m.queue = append(m.queue, modelAttempt{tx: tx, height: m.height, symbols: len(tx.indices), sure: sure})
}

func (m *model) payOwners(table types.Params, laneFees map[string]int64) {
	for owner, fees := range laneFees {
		share := productRoundedDown(table.OperatorShare.String(), fees)
		m.balances[owner] += share
		m.collected += fees - share

		m.seen.addIf(table.OperatorShare.IsZero(), "payout: a share of 0")
		m.seen.addIf(share == fees, "payout: a share of 1")
		m.seen.addIf(share != productRoundedUp(table.OperatorShare.String(), fees), "payout: rounded down")
		m.seen.addIf(!table.OperatorShare.Equal(m.params.OperatorShare), "payout: by the table's older share")
	}
}
