// Package head derives which blind payloads a block places, and in which order. PrepareProposal and
// ProcessProposal both call it, on the block's own lanes and commit. It reads no state, and is consensus code.
package head

import (
	"bytes"
	"cmp"
	"errors"
	"slices"

	errorsmod "cosmossdk.io/errors"

	"github.com/cosmos-sedna/sedna/internal/core/blind"
	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/odds"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// lastRound is the last in which a commit places anything. Over two failed rounds, enough precommits
// to read a payload can be for different blocks, and so leave the next proposer free.
const lastRound = 1

// Rules are what one block's head depends on, beside its lanes.
type Rules struct {
	Table  *lanes.Table
	Commit lanes.Commit
	// MaxGas is the block's, and not positive if there is none. SpareBytes is what full lanes leave of it.
	MaxGas, SpareBytes int64
	// Check returns the gas limit of a payload that may be placed under a header.
	Check func(header *types.Header, payload []byte) (gas uint64, err error)
}

// candidate is one blind transaction of the block.
type candidate struct {
	*lanes.Checked
	bundles []lanes.Carried
	payload []byte
	gas     uint64
	// miss is nil while it may be placed.
	miss error
}

// Place derives the head from valid lanes.
func (r Rules) Place(included []lanes.Extension) (head lanes.Head) {
	candidates := candidatesIn(included)
	if len(candidates) == 0 {
		return head
	}
	powers := r.powers()
	reach := blind.Reach(r.Table.Params, powers)
	for _, c := range candidates {
		c.miss = r.open(c, powers, reach)
	}
	ranked := slices.DeleteFunc(slices.Clone(candidates), func(c *candidate) bool { return c.miss != nil })
	slices.SortFunc(ranked, func(a, b *candidate) int {
		return cmp.Or(b.MaxFee.Amount.BigInt().Cmp(a.MaxFee.Amount.BigInt()), bytes.Compare(a.ID[:], b.ID[:]))
	})
	head = r.fill(ranked)
	for _, c := range candidates {
		if c.miss != nil {
			head.Misses = append(head.Misses, codeOf(c.miss))
		}
	}
	return head
}

// candidatesIn ascend by txID.
func candidatesIn(included []lanes.Extension) (candidates []*candidate) {
	for _, carried := range lanes.Collect(included, types.BlindVersion) {
		if len(candidates) == 0 || candidates[len(candidates)-1].ID != carried.Group.ID {
			candidates = append(candidates, &candidate{Checked: carried.Group})
		}
		last := candidates[len(candidates)-1]
		last.bundles = append(last.bundles, carried)
	}
	return candidates
}

// powers are the commit's, by position in the table. Absent validators count toward the total.
func (r Rules) powers() odds.Powers {
	powers := make(odds.Powers, len(r.Table.Validators))
	for _, vote := range r.Commit.Votes {
		if v := r.Table.ByAddress(vote.Validator.Address); v != lanes.Nobody {
			powers[v] = vote.Validator.Power
		}
	}
	return powers
}

// open finds a candidate's payload, or returns why it misses. The cheap reasons come first.
func (r Rules) open(c *candidate, powers odds.Powers, reach int64) error {
	symbols := c.symbols()
	switch {
	case r.Commit.Round > lastRound:
		return types.ErrRound
	case len(symbols) < int(c.Header.Threshold):
		return types.ErrSymbols
	case c.carriers(powers) <= reach:
		return types.ErrCarriers
	case c.MaxFee.Amount.LT(blind.Cost(r.Table.Params, c.BytePrice, c.Header.GasLimit, c.sizes())):
		return types.ErrPrice
	}
	sealed, err := coding.Decode(c.Header.Shape(), symbols)
	if err == nil {
		c.payload, err = coding.Open(sealed, coding.Commitment(c.Header.Commitment))
	}
	if err != nil {
		return types.ErrCommitment
	}
	c.gas, err = r.Check(&c.Header, c.payload)
	return err
}

// symbols has the first value of each index.
func (c *candidate) symbols() (symbols []coding.Symbol) {
	var seen [coding.ExactSymbols]bool
	for _, carried := range c.bundles {
		index := carried.Bundle.FirstIndex
		for value := range slices.Chunk(carried.Bundle.Symbols, int(c.Header.SymbolSize)) {
			if !seen[index] {
				seen[index] = true
				symbols = append(symbols, coding.Symbol{Index: index, Value: value})
			}
			index++
		}
	}
	return symbols
}

// carriers is the power of the validators that carried it, each counted once.
func (c *candidate) carriers(powers odds.Powers) (power int64) {
	counted := map[int]bool{}
	for _, carried := range c.bundles {
		if !counted[carried.Validator] {
			counted[carried.Validator] = true
			power += powers[carried.Validator]
		}
	}
	return power
}

func (c *candidate) sizes() []int {
	sizes := make([]int, len(c.bundles))
	for i, carried := range c.bundles {
		sizes[i] = types.BundleBytes(&c.Header, carried.Bundle)
	}
	return sizes
}

// fill places ranked candidates. The table's budget keeps them all within the block, unless
// the consensus params have shrunk since the table was made.
func (r Rules) fill(ranked []*candidate) (head lanes.Head) {
	placed := map[types.Hash]bool{}
	spare := r.SpareBytes
	for _, c := range ranked {
		hash := types.PayloadHash(c.payload)
		gas := max(c.gas, types.MinBlindGas)
		size := int64(len(c.payload) + blind.PlaceBytes)
		switch {
		case placed[hash]:
			c.miss = types.ErrPayloadUsed
		// Some gas must be left: baseapp runs no bundle in a block that is out of it, and reads a limit of 0 as none.
		case size > spare || r.MaxGas > 0 && head.Gas+gas >= uint64(r.MaxGas):
			c.miss = types.ErrHeadFull
		default:
			placed[hash] = true
			spare -= size
			head.Gas += gas
			head.Placements = append(head.Placements, types.Placement{TxID: c.ID[:], PayloadHash: hash[:]})
			head.Payloads = append(head.Payloads, c.payload)
		}
	}
	return head
}

// codeOf is a miss's code in Sedna's own codespace. A host's errors, which another binary may word otherwise, have one code.
func codeOf(miss error) uint32 {
	var registered *errorsmod.Error
	if errors.As(miss, &registered) && registered.Codespace() == types.ModuleName {
		return registered.ABCICode()
	}
	return types.ErrPayload.ABCICode()
}
