package keeper

import (
	"context"
	"errors"
	"fmt"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	stakingtypes "github.com/cosmos/cosmos-sdk/x/staking/types"

	"github.com/cosmos-sedna/sedna/internal/core/payload"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// x/bank's and x/staking's keepers have these methods. A host's own keeper that lacks one goes without that check.
type (
	sendSwitch interface {
		IsSendEnabledCoin(ctx context.Context, coin sdk.Coin) bool
	}
	historian interface {
		GetHistoricalInfo(ctx context.Context, height int64) (stakingtypes.HistoricalInfo, error)
	}
	supplyReader interface {
		HasSupply(ctx context.Context, denom string) bool
	}
)

func (k *Keeper) sendEnabled(ctx sdk.Context, coin sdk.Coin) bool {
	bank, ok := k.bank.(sendSwitch)
	return !ok || bank.IsSendEnabledCoin(ctx, coin)
}

// lastBlockTime is that of the block before this one, or this one's if x/staking keeps no history.
func (k *Keeper) lastBlockTime(ctx sdk.Context) time.Time {
	if staking, ok := k.staking.(historian); ok {
		if last, err := staking.GetHistoricalInfo(ctx, ctx.BlockHeight()-1); err == nil {
			return last.Header.Time
		}
	}
	return ctx.BlockTime()
}

// frozen reports whether the bank would refuse to let a payer send a coin that the module holds for it.
// Send restrictions have no query, so the coin makes the round trip on a branch that is thrown away.
func (k *Keeper) frozen(ctx sdk.Context, payer sdk.AccAddress, coin sdk.Coin) bool {
	roundTrip := func(trial sdk.Context) (err error) {
		defer payload.Recover(&err)
		if err := k.bank.SendCoins(trial, k.address, payer, sdk.Coins{coin}); err != nil {
			return err
		}
		return k.bank.SendCoins(trial, payer, k.address, sdk.Coins{coin})
	}
	trial, _ := ctx.CacheContext()
	return roundTrip(trial) != nil
}

// CheckSupply returns an error that names a param whose denom no account can hold.
func (k *Keeper) CheckSupply(ctx context.Context) error {
	bank, ok := k.bank.(supplyReader)
	if !ok {
		return nil
	}
	params, err := k.Params(ctx)
	if err != nil {
		return err
	}
	return payload.CheckDenoms(params, func(denom string) bool { return bank.HasSupply(ctx, denom) })
}

// checkCircuit returns an error while the host's router would not let MsgBundles store symbols.
// BaseApp has no getter for its circuit breaker, so an empty message tries the way: the message
// server refuses it as misplaced, and any other answer comes from before it.
func (k *Keeper) checkCircuit(ctx sdk.Context) (err error) {
	defer payload.Recover(&err)
	probe := &types.MsgBundles{}
	handle := k.runner.Router.Handler(probe)
	if handle == nil {
		return fmt.Errorf("the app has no route for %s", sdk.MsgTypeURL(probe))
	}
	if _, err := handle(ctx, probe); !errors.Is(err, types.ErrMisplaced) {
		return err
	}
	return nil
}
