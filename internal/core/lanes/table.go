// Package lanes holds the rules that the four ABCI phases share: who owns which lane, which
// extensions are valid, and how extensions become a block and back. It reads no state.
package lanes

import (
	"slices"
	"sort"

	cmtcrypto "github.com/cometbft/cometbft/crypto"
	"github.com/cometbft/cometbft/crypto/encoding"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	cmttypes "github.com/cometbft/cometbft/types"

	"github.com/cosmos-sedna/sedna/internal/core/blind"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	// maxExtensionBytes leaves room in CometBFT's 1 MiB message for the rest of a vote.
	maxExtensionBytes = 1_040_000
	// ExtensionFraming bounds an extension's version field and the tag of the host's part.
	ExtensionFraming = 8
	// minBundleBytes is below types.BundleBytes of any valid bundle.
	minBundleBytes = 280
	// txFraming bounds what a block adds around one message.
	txFraming = 48
	// maxVoteSignature is above the signature size of every consensus key that x/staking takes.
	maxVoteSignature = 128
	// voteFraming bounds a manifest entry beside the host's part.
	voteFraming = maxVoteSignature + 16

	// Nobody is the position of a validator that is not in the table. It owns nothing.
	Nobody = -1
)

// Table is a LaneTable with its indexes. It never changes once it is made.
type Table struct {
	types.LaneTable
	keys       []cmtcrypto.PubKey
	owners     []int
	byAddress  map[string]int
	byOperator map[string]int
}

// Index makes a Table of what Next built.
func Index(stored types.LaneTable) (*Table, error) {
	t := &Table{
		LaneTable: stored, owners: slices.Repeat([]int{Nobody}, int(stored.Params.Lanes)),
		byAddress: map[string]int{}, byOperator: map[string]int{},
	}
	for v, validator := range stored.Validators {
		key, err := encoding.PubKeyFromProto(validator.ConsensusKey)
		if err != nil {
			return nil, err
		}
		t.keys = append(t.keys, key)
		t.byAddress[string(key.Address())], t.byOperator[string(validator.Operator)] = v, v
		for _, lane := range validator.Lanes {
			t.owners[lane] = v
		}
	}
	return t, nil
}

// Owner is the position of a lane's owner, or Nobody.
func (t *Table) Owner(lane uint32) int {
	if uint64(lane) >= uint64(len(t.owners)) {
		return Nobody
	}
	return t.owners[lane]
}

// Address is the consensus address of the validator at a position.
func (t *Table) Address(position int) []byte { return t.keys[position].Address() }

// ByAddress is the position of the validator with a consensus address, or Nobody.
func (t *Table) ByAddress(address []byte) int { return position(t.byAddress, address) }

// ByOperator is the position of an operator's validator, or Nobody. The table may be nil.
func (t *Table) ByOperator(operator []byte) int {
	if t == nil {
		return Nobody
	}
	return position(t.byOperator, operator)
}

func position(index map[string]int, key []byte) int {
	if v, ok := index[string(key)]; ok {
		return v
	}
	return Nobody
}

// worstCase bounds the Sedna part of a block, apart from its head: every lane full, and every bundle a transaction of its own.
func worstCase(table *types.LaneTable) int64 {
	total := int64(txFraming)
	for _, validator := range table.Validators {
		b := BudgetOf(table.Params, table.LaneBytes, len(validator.Lanes))
		total += int64(b.Bytes + min(b.Bundles, b.Bytes/minBundleBytes)*txFraming + voteFraming + int(table.Params.MaxHostBytes))
	}
	return total
}

// blockRoom is the least that CometBFT leaves for transactions, with evidence at its limit. It may be negative.
func blockRoom(consensus cmtproto.ConsensusParams, validators int) int64 {
	room := consensus.GetBlock().GetMaxBytes()
	if room == -1 {
		room = cmttypes.MaxBlockSizeBytes
	}
	return room - cmttypes.MaxOverheadForBlock - cmttypes.MaxHeaderBytes - cmttypes.MaxCommitBytes(validators) -
		consensus.GetEvidence().GetMaxBytes()
}

// Fits reports whether the table's worst case fits a block that so many validators vote on.
func (t *Table) Fits(consensus cmtproto.ConsensusParams, validators int) bool {
	return t.Spare(consensus, validators) >= 0
}

// Spare is the bytes that full lanes leave of such a block.
func (t *Table) Spare(consensus cmtproto.ConsensusParams, validators int) int64 {
	return blockRoom(consensus, validators) - worstCase(&t.LaneTable)
}

// Next returns the table that follows previous, which may be nil, for voters ascending by operator.
// It moves as few lanes as it can: each voter keeps the head of its list.
func Next(previous *Table, voters []types.TableValidator, params types.Params, consensus cmtproto.ConsensusParams) types.LaneTable {
	counts, unchanged := make([]int, len(voters)), previous != nil && previous.Params.Lanes == params.Lanes && len(previous.Validators) == len(voters)
	powers, taken := make([]int64, len(voters)), make([]bool, params.Lanes)
	for v, voter := range voters {
		powers[v] = voter.Power
		unchanged = unchanged && previous.ByOperator(voter.Operator) == v && previous.Validators[v].Power == voter.Power
		if unchanged {
			counts[v] = len(previous.Validators[v].Lanes)
		}
	}
	if !unchanged {
		counts = plan.Apportion(powers, int(params.Lanes))
	}
	for v := range voters {
		if was := previous.ByOperator(voters[v].Operator); was != Nobody {
			for _, lane := range previous.Validators[was].Lanes {
				if lane < params.Lanes && len(voters[v].Lanes) < counts[v] {
					voters[v].Lanes, taken[lane] = append(voters[v].Lanes, lane), true
				}
			}
		}
	}
	free := uint32(0)
	for v := range voters {
		for ; len(voters[v].Lanes) < counts[v]; free++ {
			if !taken[free] {
				voters[v].Lanes = append(voters[v].Lanes, free)
			}
		}
	}

	table := types.LaneTable{Params: params, Validators: voters}
	// The set may grow by the time that the block is made, so room is kept for a commit twice the size.
	room := blockRoom(consensus, 2*len(voters))
	table.LaneBytes = uint32(sort.Search(int(params.MaxLaneBytes), func(bytes int) bool {
		table.LaneBytes = uint32(bytes + 1)
		return worstCase(&table) > room
	}))
	full := worstCase(&table)
	budget := blind.Budget(params, powers, blind.Block{MaxGas: consensus.GetBlock().GetMaxGas(), LaneBytes: full, SpareBytes: room - full})
	if budget != blind.Unbound(params) {
		table.BlindBudget = &budget
	}
	return table
}

// ExtensionsOn reports whether votes at a height carry extensions.
func ExtensionsOn(consensus cmtproto.ConsensusParams, voteHeight int64) bool {
	from := consensus.GetAbci().GetVoteExtensionsEnableHeight()
	return from != 0 && voteHeight >= from
}

// Off says why the table's lanes carry nothing at a vote height. It is empty if they work.
func (t *Table) Off(consensus cmtproto.ConsensusParams, voteHeight int64) string {
	switch {
	case !ExtensionsOn(consensus, voteHeight):
		return "vote extensions are not enabled at this height; governance sets abci.vote_extensions_enable_height"
	case t.Budget(t.Owner(0)).Bytes == 0 || !t.Fits(consensus, len(t.Validators)):
		return "block.max_bytes leaves no room for lanes beside evidence.max_bytes"
	}
	return ""
}
