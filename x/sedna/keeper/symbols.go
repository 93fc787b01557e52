package keeper

import (
	"slices"

	"cosmossdk.io/collections"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/odds"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// maxAttempts is how many heights may try to decode a set that is not sure to have full rank.
const maxAttempts = 8

// storeSymbols keeps the first value of each index, and queues an attempt once there are k.
func (k *Keeper) storeSymbols(ctx sdk.Context, a *admission) error {
	receipt, assembly, height := &a.record.Receipt, a.record.Assembly, ctx.BlockHeight()
	if assembly == nil || receipt.InclusionHeight != 0 && receipt.InclusionHeight < height {
		return nil
	}
	threshold, exact := int(receipt.SymbolsNeeded), 0
	held := make(map[uint32]bool, len(assembly.Indices))
	hold := func(index uint32) {
		held[index] = true
		if index < coding.ExactSymbols {
			exact++
		}
	}
	for _, index := range assembly.Indices {
		hold(index)
	}
	var batch []byte
	for _, bundle := range a.paid {
		index := bundle.FirstIndex
		for value := range slices.Chunk(bundle.Symbols, int(assembly.SymbolSize)) {
			if !held[index] && (index < coding.ExactSymbols || len(held)-exact < threshold+odds.LateMargin) {
				hold(index)
				assembly.Indices, batch = append(assembly.Indices, index), append(batch, value...)
			}
			index++
		}
	}
	if len(batch) == 0 {
		return nil
	}
	if err := k.batches.Set(ctx, collections.Join(a.txID[:], assembly.Batches), batch); err != nil {
		return err
	}
	assembly.Batches++
	receipt.SymbolsHeld = uint32(len(held))

	sure, last := exact >= threshold, len(assembly.Attempts)-1
	if sure {
		receipt.InclusionHeight = height
	}
	switch {
	case last >= 0 && assembly.Attempts[last].Height == height:
		assembly.Attempts[last].Symbols = receipt.SymbolsHeld
	case sure || len(held) >= threshold && assembly.AttemptsMade < maxAttempts:
		assembly.AttemptsMade++
		assembly.Attempts = append(assembly.Attempts, types.Attempt{Height: height, Symbols: receipt.SymbolsHeld})
		if err := k.attempts.Set(ctx, collections.Join(height, a.txID[:])); err != nil {
			return err
		}
	}
	return k.records.Set(ctx, a.txID[:], *a.record)
}

// loadBatches returns a transaction's symbols, in the order of its assembly's indices.
func (k *Keeper) loadBatches(ctx sdk.Context, txID []byte, assembly *types.Assembly) ([][]byte, error) {
	batches := make([][]byte, assembly.Batches)
	for i := range batches {
		var err error
		batches[i], err = k.batches.Get(ctx, collections.Join(txID, uint32(i)))
		if err != nil {
			return nil, err
		}
	}
	return batches, nil
}

// loadSymbols returns the symbols that had arrived by the height of the oldest queued attempt.
func (k *Keeper) loadSymbols(ctx sdk.Context, txID []byte, assembly *types.Assembly) ([]coding.Symbol, error) {
	batches, err := k.loadBatches(ctx, txID, assembly)
	if err != nil {
		return nil, err
	}
	symbols := make([]coding.Symbol, 0, len(assembly.Indices))
	for _, batch := range batches {
		for value := range slices.Chunk(batch, int(assembly.SymbolSize)) {
			symbols = append(symbols, coding.Symbol{Index: assembly.Indices[len(symbols)], Value: value})
		}
	}
	return symbols[:assembly.Attempts[0].Symbols], nil
}
