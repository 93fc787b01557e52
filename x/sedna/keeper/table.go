package keeper

import (
	"bytes"
	"crypto/sha256"
	"slices"

	storetypes "cosmossdk.io/store/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Table returns a vote height's lane table, or nil if it has none.
// A table lives from the end of the block before that height to the end of the block after.
func (k *Keeper) Table(ctx sdk.Context, voteHeight int64) (*lanes.Table, error) {
	// How much is read depends on a cache, so it must reach no gas meter.
	ctx = ctx.WithGasMeter(storetypes.NewInfiniteGasMeter())
	id, err := optional(k.tableIDs.Get(ctx, voteHeight))
	if id == nil || err != nil {
		return nil, err
	}
	if table, ok := k.indexed.Get(string(*id)); ok {
		return table, nil
	}
	encoded, err := k.tables.Get(ctx, *id)
	if err != nil {
		return nil, err
	}
	var stored types.LaneTable
	if err := stored.Unmarshal(encoded); err != nil {
		return nil, err
	}
	table, err := lanes.Index(stored)
	if err != nil {
		return nil, err
	}
	k.indexed.Add(string(*id), table)
	return table, nil
}

// Off says why lanes carry nothing at a vote height. It is empty if they work.
func (k *Keeper) Off(ctx sdk.Context, table *lanes.Table, voteHeight int64) string {
	if table == nil || k.consensusParams == nil {
		return "this height has no lane table"
	}
	if off := table.Off(k.consensusParams(ctx), voteHeight); off != "" {
		return off
	}
	if err := k.checkCircuit(ctx); err != nil {
		return err.Error()
	}
	return ""
}

// ExpectedTable returns the table that the next block will write for a vote height, as far as
// this state decides it. Only a transaction of that block that updates the params can change it.
func (k *Keeper) ExpectedTable(ctx sdk.Context, voteHeight int64) (*lanes.Table, error) {
	table, err := k.nextTable(ctx, voteHeight)
	if err != nil {
		return nil, err
	}
	return lanes.Index(table)
}

func (k *Keeper) nextTable(ctx sdk.Context, voteHeight int64) (types.LaneTable, error) {
	// With the params as stored, an idle block of a store that has not been migrated keeps the hash that version 1 gives it.
	params, err := k.params.Get(ctx)
	if err != nil {
		return types.LaneTable{}, err
	}
	previous, err := k.Table(ctx, voteHeight-1)
	if err != nil {
		return types.LaneTable{}, err
	}
	voters, err := k.voters(ctx, previous)
	if err != nil {
		return types.LaneTable{}, err
	}
	return lanes.Next(previous, voters, params, k.consensusParams(ctx)), nil
}

// writeTable must run before staking's EndBlock: until then LastValidatorPower is the set
// that votes at the next height, because CometBFT applies updates two heights later.
func (k *Keeper) writeTable(ctx sdk.Context, voteHeight int64) error {
	table, err := k.nextTable(ctx, voteHeight)
	if err != nil {
		return err
	}
	encoded, err := table.Marshal()
	if err != nil {
		return err
	}
	id := sha256.Sum256(encoded)
	if stored, err := k.tables.Has(ctx, id[:]); err != nil {
		return err
	} else if !stored {
		if err := k.tables.Set(ctx, id[:], encoded); err != nil {
			return err
		}
	}
	if err := k.tableIDs.Set(ctx, voteHeight, id[:]); err != nil {
		return err
	}
	return k.dropTable(ctx, voteHeight-2)
}

func (k *Keeper) voters(ctx sdk.Context, previous *lanes.Table) ([]types.TableValidator, error) {
	var voters []types.TableValidator
	err := k.staking.IterateLastValidatorPowers(ctx, func(operator sdk.ValAddress, power int64) bool {
		voters = append(voters, types.TableValidator{Operator: bytes.Clone(operator), Power: power})
		return false
	})
	if err != nil {
		return nil, err
	}
	slices.SortFunc(voters, func(a, b types.TableValidator) int { return bytes.Compare(a.Operator, b.Operator) })
	for i := range voters {
		// A validator cannot change its key while it stays in the set.
		if was := previous.ByOperator(voters[i].Operator); was != lanes.Nobody {
			voters[i].ConsensusKey = previous.Validators[was].ConsensusKey
			continue
		}
		validator, err := k.staking.GetValidator(ctx, voters[i].Operator)
		if err != nil {
			return nil, err
		}
		voters[i].ConsensusKey, err = validator.CmtConsPublicKey()
		if err != nil {
			return nil, err
		}
	}
	return voters, nil
}

func (k *Keeper) dropTable(ctx sdk.Context, voteHeight int64) error {
	id, err := optional(k.tableIDs.Get(ctx, voteHeight))
	if id == nil || err != nil {
		return err
	}
	if err := k.tableIDs.Remove(ctx, voteHeight); err != nil {
		return err
	}
	for later := voteHeight + 1; later <= voteHeight+2; later++ {
		if other, err := k.tableIDs.Get(ctx, later); err != nil || bytes.Equal(other, *id) {
			return err
		}
	}
	return k.tables.Remove(ctx, *id)
}
