package lanes

import (
	"bytes"
	"cmp"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Head is a block's verdict on its blind transactions.
type Head struct {
	// Placements and Payloads are the placed ones, in their order.
	Placements []types.Placement
	Payloads   [][]byte
	// Misses has the error code of each other one, ascending by txID.
	Misses []uint32
	// Gas is the most that the payloads can use of the block's.
	Gas uint64
}

// Merge returns a block's Sedna part. Bundles stand in the paper's deduplication order, one transaction
// for each run with identical header bytes.
//
// With no blind bundle it is the queue's bundles and then the manifest. Otherwise it is the blind bundles,
// the manifest, the head and then the queue's bundles, since a late one of those could empty a blind payer.
func Merge(included []Extension, head Head) [][]byte {
	manifest := types.MsgManifest{Votes: make([]types.ManifestVote, len(included)), Head: head.Placements, Misses: head.Misses}
	for i, extension := range included {
		manifest.Votes[i] = types.ManifestVote{Validator: uint32(extension.Validator), Signature: extension.Signature, Host: extension.Host}
	}
	slices.SortFunc(manifest.Votes, func(a, b types.ManifestVote) int { return cmp.Compare(a.Validator, b.Validator) })
	queued := bundleTxs(Collect(included, types.WireVersion))
	blindTxs := bundleTxs(Collect(included, types.BlindVersion))
	if len(blindTxs) == 0 {
		return append(queued, ManifestTx(manifest))
	}
	return slices.Concat(blindTxs, [][]byte{ManifestTx(manifest)}, head.Payloads, queued)
}

// Carried is one bundle, with the group and the validator that carried it.
type Carried struct {
	Group     *Checked
	Bundle    *types.Bundle
	Validator int
}

// Collect returns the bundles under headers of one version, by txID, lane and first index.
func Collect(included []Extension, version uint32) (all []Carried) {
	for _, extension := range included {
		for g := range extension.Groups {
			group := &extension.Groups[g]
			if group.Header.Version != version {
				continue
			}
			for b := range group.Bundles {
				all = append(all, Carried{group, &group.Bundles[b], extension.Validator})
			}
		}
	}
	slices.SortFunc(all, func(a, b Carried) int {
		return cmp.Or(bytes.Compare(a.Group.ID[:], b.Group.ID[:]), types.CompareBundles(*a.Bundle, *b.Bundle))
	})
	return all
}

func bundleTxs(all []Carried) (txs [][]byte) {
	for len(all) > 0 {
		first := all[0].Group
		run := types.Group{Header: first.Header}
		// The txID covers all of a header but its signature.
		for len(all) > 0 && all[0].Group.ID == first.ID && bytes.Equal(all[0].Group.Header.Signature, first.Header.Signature) {
			run.Bundles, all = append(run.Bundles, *all[0].Bundle), all[1:]
		}
		txs = append(txs, BundlesTx(run))
	}
	return txs
}

// Split cuts a block into its Sedna part, head included, and the host's transactions.
func Split(txs [][]byte) (sedna, host [][]byte) {
	_, _, count := locate(txs)
	return txs[:count:count], txs[count:]
}

// Part is a block's Sedna part, by kind.
type Part struct {
	// Manifest is nil if there is none. Bundles has all other lane transactions, in the block's order.
	Manifest      []byte
	Bundles, Head [][]byte
}

// PartOf finds the Sedna part at the start of a block.
func PartOf(txs [][]byte) Part {
	manifest, headEnd, end := locate(txs)
	if manifest < 0 {
		return Part{Bundles: txs[:end:end]}
	}
	return Part{Manifest: txs[manifest], Head: txs[manifest+1 : headEnd], Bundles: slices.Concat(txs[:manifest], txs[headEnd:end])}
}

// locate returns the position of the first manifest, or -1, and the ends of its head and of the Sedna part.
func locate(txs [][]byte) (manifest, headEnd, end int) {
	manifest = -1
	for end < len(txs) {
		url, value := unframe(txs[end])
		if url == "" {
			break
		}
		end++
		if url == manifestURL && manifest < 0 {
			manifest = end - 1
			headEnd = min(end+countPlacements(value), len(txs))
			end = headEnd
		}
	}
	return manifest, headEnd, end
}

// countPlacements is the length of an encoded manifest's head. It allocates nothing, as the manifest is not proven yet.
func countPlacements(manifest []byte) (count int) {
	const headField = 3
	for len(manifest) > 0 {
		number, _, length := protowire.ConsumeField(manifest)
		if length < 0 {
			break
		}
		if number == headField {
			count++
		}
		manifest = manifest[length:]
	}
	return count
}
