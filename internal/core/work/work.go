// Package work measures what the queue costs EndBlock, and keeps a block's budgets. It reads no state.
//
// One rule runs through it: a transaction holds others back only by work that it has paid for, with
// its gas fee or its bytes. Work beyond that comes out of a spare budget, and is not done once that is spent.
package work

import (
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	// batchCost is the decoding budget's charge for reading and deleting one stored batch.
	batchCost = 1 << 10
	// minPayloadGas stands for the work around any decision, which no gas meter sees.
	minPayloadGas = 35_000

	// gasPerByte and decodingPerByte are what one paid byte buys of each budget. At the default params
	// a block of either then costs over a tenth of a block's gas fees, even for a validator that gets
	// its own share back. The smallest bundle covers its own batch.
	gasPerByte      = 30
	decodingPerByte = 4
)

// Attempt is the cost of one try at decoding.
type Attempt struct {
	// Decoding is the bytes read, and more where pseudo-random rows may need elimination.
	Decoding uint64
	// Paid is true if the transaction's bytes cover this try and those before it.
	Paid bool
}

// Attempts returns the cost of each of a pending record's queued attempts, oldest first.
func Attempts(record *types.Record) []Attempt {
	assembly := record.Assembly
	threshold := uint64(record.Receipt.SymbolsNeeded)
	reading := uint64(len(assembly.Indices))*uint64(assembly.SymbolSize) + uint64(assembly.Batches)*batchCost
	spent := assembly.DecodingSpent
	attempts := make([]Attempt, len(assembly.Attempts))
	for i, queued := range assembly.Attempts {
		if countExact(assembly.Indices[:queued.Symbols]) >= threshold {
			// This try cannot lack rank, so it is the last, and it reads only what has paid.
			attempts[i] = Attempt{Decoding: reading, Paid: true}
			continue
		}
		decoding := reading + 4*threshold*threshold
		spent += decoding
		attempts[i] = Attempt{Decoding: decoding, Paid: spent <= decodingPerByte*record.Receipt.BytesPaid}
	}
	return attempts
}

func countExact(indices []uint32) (count uint64) {
	for _, index := range indices {
		if index < coding.ExactSymbols {
			count++
		}
	}
	return count
}

// Gas is what a decided transaction takes from the gas budget: what it used, up to what it has paid for.
func Gas(receipt *types.Receipt) uint64 {
	paid := gasPerByte * receipt.BytesPaid
	if receipt.Status.Ran() {
		paid += receipt.GasWanted
	}
	return min(max(gasUsed(receipt), minPayloadGas), paid)
}

// gasUsed leaves out the step that ran past the limit, which the meter counts but which was not done.
func gasUsed(receipt *types.Receipt) uint64 { return min(receipt.GasUsed, receipt.GasWanted) }

// Block is one block's use of its budgets.
type Block struct {
	params                  types.Params
	gas, decoding           uint64
	spareGas, spareDecoding uint64
}

// Debt is the gas that has been taken beyond this block's budget.
func (b *Block) Debt() uint64 { return b.gas - min(b.gas, b.params.MaxBlockGas) }

// NewBlock returns budgets from which an earlier block's Debt has been taken. Each has a spare of its whole size.
func NewBlock(params types.Params, debt uint64) *Block {
	return &Block{params: params, gas: debt, spareGas: params.MaxBlockGas, spareDecoding: uint64(params.MaxBlockDecodeBytes)}
}

// Verdict is what becomes of the attempt at the head of the queue.
type Verdict int

// The verdicts.
const (
	// Try it now.
	Try Verdict = iota
	// Wait leaves it, and all behind it, to the next block.
	Wait
	// Drop it as if it lacked rank. The transaction waits for more symbols.
	Drop
)

// dropCost is the decoding budget's charge for an unpaid attempt, whose record is read and written whatever its
// verdict. The bundle that queued the attempt has paid for that much.
const dropCost = 256

// Admit judges an attempt, and takes its cost from the budgets. The first of a block waits only for a debt, so the queue always moves.
func (b *Block) Admit(attempt Attempt) Verdict {
	cost := attempt.Decoding
	if !attempt.Paid {
		cost = dropCost
	}
	if b.gas >= b.params.MaxBlockGas || b.decoding > 0 && b.decoding+cost > uint64(b.params.MaxBlockDecodeBytes) {
		return Wait
	}
	b.decoding += cost
	if attempt.Paid {
		return Try
	}
	if b.spareDecoding == 0 {
		return Drop
	}
	b.spareDecoding -= min(b.spareDecoding, attempt.Decoding)
	return Try
}

// AnteGas is the most that the ante handler may spend on a payload, which pays no gas fee if it is rejected.
func (b *Block) AnteGas(receipt *types.Receipt) uint64 { return b.assuredGas(receipt) + b.spareGas }

func (b *Block) assuredGas(receipt *types.Receipt) uint64 {
	return b.params.AssuredAnteGas + gasPerByte*receipt.BytesPaid
}

// Decided takes a decided transaction's gas from the budgets.
func (b *Block) Decided(receipt *types.Receipt) {
	b.gas += Gas(receipt)
	used, assured := gasUsed(receipt), b.assuredGas(receipt)
	if !receipt.Status.Ran() && used > assured {
		b.spareGas -= min(b.spareGas, used-assured)
	}
}
