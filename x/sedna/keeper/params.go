package keeper

import (
	"cmp"
	"context"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Params returns the params in force.
func (k *Keeper) Params(ctx context.Context) (types.Params, error) {
	stored, err := k.params.Get(ctx)
	return withDefaults(stored), err
}

// fillAbsent takes from base each param that was added after version 1 and that params lack.
func fillAbsent(params, base types.Params) types.Params {
	params.AssuredAnteGas = cmp.Or(params.AssuredAnteGas, base.AssuredAnteGas)
	params.MaxPayloadGas = cmp.Or(params.MaxPayloadGas, base.MaxPayloadGas)
	params.HostileShare = cmp.Or(params.HostileShare, base.HostileShare)
	params.MaxBlindGas = cmp.Or(params.MaxBlindGas, base.MaxBlindGas)
	params.BlindGasPerByte = cmp.Or(params.BlindGasPerByte, base.BlindGasPerByte)
	return params
}

func withDefaults(params types.Params) types.Params { return fillAbsent(params, types.DefaultParams()) }

func (k *Keeper) updateParams(ctx sdk.Context, params types.Params) error {
	if err := params.Validate(); err != nil {
		return err
	}
	current, err := k.Params(ctx)
	if err != nil {
		return err
	}
	if params.MaxLifetime < current.MaxLifetime {
		// Bundles that were acknowledged under the longer lifetime can still land.
		earliest, err := k.withdrawalDue(ctx)
		if err != nil {
			return err
		}
		if err := k.earliestWithdrawal.Set(ctx, earliest); err != nil {
			return err
		}
	}
	return k.params.Set(ctx, fillAbsent(params, current))
}

// MigrateTo2 takes the store from consensus version 1 to 2. It only writes out the defaults
// of the new params, so a store that has missed it works the same.
func MigrateTo2(ctx sdk.Context, k *Keeper) error {
	params, err := k.Params(ctx)
	if err != nil {
		return err
	}
	return k.params.Set(ctx, params)
}
