package keeper

import (
	"slices"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/odds"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// blindTx is one blind transaction of the block, with the manifest's verdict.
type blindTx struct {
	types.Tally
	types.Terms
	id types.Hash
	// payloadHash is nil if it has missed, and miss then says why.
	payloadHash []byte
	position    uint32
	miss        uint32
}

// tally notes a blind group for the manifest's ante step. One txID can span several messages.
func (k *Keeper) tally(ctx sdk.Context, group lanes.Checked) error {
	tally := types.Tally{Header: group.Header}
	for i, bundle := range group.Bundles {
		tally.Bundles = append(tally.Bundles, types.TalliedBundle{
			Lane:       bundle.Lane,
			FirstIndex: bundle.FirstIndex,
			Symbols:    uint32(len(bundle.Symbols)) / group.Header.SymbolSize,
			Bytes:      uint32(types.BundleBytes(&group.Header, &group.Bundles[i])),
		})
	}
	return k.tallies.Set(ctx, slices.Concat(group.ID[:], group.Digests[0][:]), tally)
}

// takeTallies removes the tallies, and returns this block's blind transactions, ascending by txID.
func (k *Keeper) takeTallies(ctx sdk.Context) (txs []*blindTx, err error) {
	iterator, err := k.tallies.Iterate(ctx, nil)
	if err != nil {
		return nil, err
	}
	tallies, err := iterator.KeyValues()
	if err != nil {
		return nil, err
	}
	for _, tally := range tallies {
		if err := k.tallies.Remove(ctx, tally.Key); err != nil {
			return nil, err
		}
		id := types.Hash(tally.Key[:len(types.Hash{})])
		if last := len(txs) - 1; last >= 0 && txs[last].id == id {
			txs[last].Bundles = append(txs[last].Bundles, tally.Value.Bundles...)
			continue
		}
		terms, err := tally.Value.Header.Validate()
		if err != nil {
			return nil, err
		}
		txs = append(txs, &blindTx{Tally: tally.Value, Terms: terms, id: id})
	}
	return txs, nil
}

// judge gives each transaction the manifest's verdict, which ProcessProposal has checked.
func judge(txs []*blindTx, manifest *types.MsgManifest) {
	positions := make(map[string]int, len(manifest.Head))
	for position, placement := range manifest.Head {
		positions[string(placement.TxID)] = position
	}
	misses := manifest.Misses
	for _, tx := range txs {
		position, placed := positions[string(tx.id[:])]
		switch {
		case placed && len(manifest.Head[position].PayloadHash) == len(types.Hash{}):
			tx.payloadHash, tx.position = manifest.Head[position].PayloadHash, uint32(position)
		case len(misses) > 0:
			tx.miss, misses = misses[0], misses[1:]
		default:
			tx.miss = types.ErrManifest.ABCICode()
		}
	}
}

func (tx *blindTx) sizes() []int {
	sizes := make([]int, len(tx.Bundles))
	for i, bundle := range tx.Bundles {
		sizes[i] = int(bundle.Bytes)
	}
	return sizes
}

func (tx *blindTx) bytes() uint64 { return uint64(odds.Sum(tx.sizes())) }

func (tx *blindTx) lanes() []uint32 {
	carrying := make([]uint32, len(tx.Bundles))
	for i, bundle := range tx.Bundles {
		carrying[i] = bundle.Lane
	}
	slices.Sort(carrying)
	return slices.Compact(carrying)
}

// symbols counts each index once.
func (tx *blindTx) symbols() (count uint32) {
	var seen [coding.ExactSymbols]bool
	for _, bundle := range tx.Bundles {
		for index := bundle.FirstIndex; index < bundle.FirstIndex+bundle.Symbols; index++ {
			if !seen[index] {
				seen[index] = true
				count++
			}
		}
	}
	return count
}
