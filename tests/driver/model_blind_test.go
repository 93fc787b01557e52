package driver_test

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// This file is the "Blind transactions" section.

const (
	codePrice    = 6
	codeFunds    = 10
	codeSymbols  = 50
	codeCarriers = 51
	codeRound    = 52
	codeRefused  = 54
)

// modelCommit is what a block says of the votes before it. Powers are by operator.
type modelCommit struct {
	round  int32
	powers map[string]int64
}

// modelBlind is one blind transaction of a block.
type modelBlind struct {
	*modelTx
	bundles []carried
	// cost is that of its bytes and gas. whole says that it has paid for them, and its payer for all its prices.
	cost  int64
	whole bool
}

func (s *story) isBlind() bool { return s.header.Version == 2 }

func (c modelCommit) reach(table types.Params) int64 {
	var total, largest int64
	for _, power := range c.powers {
		total += power
		largest = max(largest, power)
	}
	hostile := productRoundedDown(table.HostileShare, total)
	if 3*largest < total {
		hostile = max(hostile, largest)
	}
	return total - (2*total/3 + 1) + hostile
}

// runHead charges a block's blind transactions and runs those that it places. It adds to the owners' fees.
func (m *model) runHead(table types.Params, block modelBlock, laneFees map[string]int64) {
	txs := gatherBlind(table, block.bundles)
	var head []*modelBlind
	for _, tx := range txs {
		tx.Status = types.StatusMissed
		tx.ExecutionHeight = m.height
		tx.Code = m.missOf(table, block.commit, tx)
		if tx.Code == 0 {
			head = append(head, tx)
		}
	}
	slices.SortStableFunc(head, func(a, b *modelBlind) int { return cmp.Compare(b.maxFee, a.maxFee) })
	m.chargeBlind(table, txs, laneFees)

	placed := map[*modelPayload]bool{}
	var open []*modelBlind
	for _, tx := range head {
		if placed[tx.payload] {
			tx.Code = codePayloadUsed
			continue
		}
		placed[tx.payload] = true
		tx.Status = types.StatusRejected
		tx.InclusionHeight = m.height
		switch {
		case !tx.whole:
			tx.Code = codeFunds
		case m.hasReceiptOfRun(tx.payload):
			tx.Code = codePayloadUsed
		default:
			m.runPlaced(tx)
			open = append(open, tx)
		}
	}
	for _, tx := range txs {
		m.seen.add(fmt.Sprintf("blind: %s with code %d", tx.Status.Name(), tx.Code))
	}
	slices.SortFunc(open, func(a, b *modelBlind) int {
		return bytes.Compare(wireHash("", a.payload.raw), wireHash("", b.payload.raw))
	})
	for _, tx := range open {
		m.events = append(m.events, fmt.Sprint("EventDecided ", tx.id, " ", tx.Status))
	}
}

// gatherBlind ascends by txID.
func gatherBlind(table types.Params, bundles []carried) (txs []*modelBlind) {
	bundles = slices.DeleteFunc(slices.Clone(bundles), func(b carried) bool { return !b.isBlind() })
	slices.SortFunc(bundles, inBlockOrder)
	for _, b := range bundles {
		if len(txs) == 0 || txs[len(txs)-1].story != b.story {
			perByte := int64(table.BlindGasPerByte)
			gasCost := productRoundedUp(b.header.BytePrice, (int64(b.header.GasLimit)+perByte-1)/perByte)
			txs = append(txs, &modelBlind{modelTx: &modelTx{story: b.story, forged: map[uint32]bool{}}, cost: gasCost})
		}
		tx := txs[len(txs)-1]
		tx.bundles = append(tx.bundles, b)
		tx.cost += productRoundedUp(b.header.BytePrice, billedBytes(b.header, b.Bundle))
		tx.Lanes = slices.Compact(append(tx.Lanes, b.Lane))
		for offset := range uint32(len(b.Symbols)) / b.header.SymbolSize {
			if _, held := tx.forged[b.FirstIndex+offset]; !held {
				tx.forged[b.FirstIndex+offset] = b.forged
			}
		}
		tx.SymbolsHeld = len(tx.forged)
	}
	return txs
}

// missOf is the first condition of a place that a transaction fails, or 0.
func (m *model) missOf(table types.Params, commit modelCommit, tx *modelBlind) uint32 {
	carriers := map[string]bool{}
	var power int64
	for _, b := range tx.bundles {
		if !carriers[b.owner] {
			carriers[b.owner] = true
			power += commit.powers[b.owner]
		}
	}
	chosen := decoderChoice(tx.threshold(), slices.Collect(maps.Keys(tx.forged)))
	payload := tx.payload
	switch {
	case commit.round > 1:
		return codeRound
	case len(chosen) < tx.threshold():
		return codeSymbols
	case power <= commit.reach(table):
		return codeCarriers
	case tx.maxFee < tx.cost:
		return codePrice
	case slices.ContainsFunc(chosen, func(index uint32) bool { return tx.forged[index] }):
		return codeCommitment
	case payload.flaw == flawNoise:
		return codePayload
	case payload.gasLimit > int64(tx.header.GasLimit):
		return codePayloadGas
	case payload.gasFee < productRoundedUp(table.MinGasPrice.Amount.String(), payload.gasLimit):
		return codePayloadFee
	case payload.boundTo != tx.payer:
		return codeBinding
	}
	return 0
}

func (m *model) chargeBlind(table types.Params, txs []*modelBlind, laneFees map[string]int64) {
	short := map[string]bool{}
	for _, tx := range txs {
		fromBalance := min(tx.maxFee, m.balances[tx.payer])
		m.balances[tx.payer] -= fromBalance
		fromDeposit := m.drawUpTo(tx.payer, tx.maxFee-fromBalance)
		m.seen.addIf(fromDeposit > 0, "blind: a deposit pays some of a price")
		tx.FeePaid = fromBalance + fromDeposit
		short[tx.payer] = short[tx.payer] || tx.FeePaid < tx.maxFee
	}
	for _, tx := range txs {
		beyond := m.drawUpTo(tx.payer, max(tx.cost-tx.maxFee, 0))
		m.seen.addIf(beyond > 0, "blind: a deposit pays beyond a price")
		tx.FeePaid += beyond
		tx.whole = !short[tx.payer] && tx.FeePaid >= tx.cost
		m.collected += tx.FeePaid

		leastFee := func(b carried) int64 {
			return productRoundedUp(table.MinBytePrice.Amount.String(), billedBytes(b.header, b.Bundle))
		}
		if tx.whole {
			for _, b := range tx.bundles {
				tx.BytesPaid += billedBytes(b.header, b.Bundle)
				laneFees[b.owner] += leastFee(b)
				m.collected -= leastFee(b)
			}
		} else if !slices.ContainsFunc(tx.bundles, func(b carried) bool { return leastFee(b) <= tx.FeePaid }) {
			m.seen.add("blind: too little paid for a receipt")
			continue
		}
		tx.Settled = true
		tx.pruneHeight = m.height + int64(table.ReceiptRetention)
		m.txs[tx.id] = tx.modelTx
	}
}

func (m *model) drawUpTo(payer string, amount int64) int64 {
	deposit := m.depositOf(payer)
	amount = min(amount, deposit.total())
	m.draw(deposit, amount)
	return amount
}

func (m *model) runPlaced(tx *modelBlind) {
	payload := tx.payload
	if m.nonces[payload] || payload.flaw == flawSignature || m.balances[payload.action.signer] < payload.gasFee {
		tx.Code = codeRefused
		return
	}
	tx.Status = m.runPayload(payload)
	tx.UsedGas = tx.Status == types.StatusExecuted
}
