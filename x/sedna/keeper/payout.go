package keeper

import (
	"errors"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"

	"github.com/cosmos-sedna/sedna/internal/core/payload"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// payLanes gives each lane owner its share of this block's fees, in one transfer.
// The rest is owed to the fee collector.
func (k *Keeper) payLanes(ctx sdk.Context) error {
	iterator, err := k.accruals.Iterate(ctx, nil)
	if err != nil {
		return err
	}
	accruals, err := iterator.KeyValues()
	if len(accruals) == 0 || err != nil {
		return err
	}
	// Bundles paid under this table, so it exists and they paid in its denom.
	table, err := k.Table(ctx, ctx.BlockHeight()-1)
	if err != nil {
		return err
	}
	earned, rest := make([]math.Int, len(table.Validators)), math.ZeroInt()
	for v := range earned {
		earned[v] = math.ZeroInt()
	}
	for _, accrual := range accruals {
		for _, share := range accrual.Value.Shares {
			earned[share.Validator] = earned[share.Validator].Add(share.Fee)
		}
		if err := k.accruals.Remove(ctx, accrual.Key); err != nil {
			return err
		}
	}
	denom := table.Params.MinBytePrice.Denom
	for v, fees := range earned {
		share := table.Params.OperatorShare.MulInt(fees).TruncateInt()
		if err := k.pay(ctx, table.Validators[v].Operator, sdk.Coin{Denom: denom, Amount: share}); err != nil {
			return err
		}
		rest = rest.Add(fees.Sub(share))
	}
	return k.owe(ctx, sdk.Coin{Denom: denom, Amount: rest})
}

// pay sends coins out of the module. What the bank will not deliver is owed to the fee collector,
// so that no recipient can fail the block or leave state behind.
func (k *Keeper) pay(ctx sdk.Context, recipient sdk.AccAddress, coin sdk.Coin) error {
	if coin.IsZero() {
		return nil
	}
	refusal := atomically(ctx, func(ctx sdk.Context) error {
		if k.bank.BlockedAddr(recipient) {
			return errors.New("the address is blocked")
		}
		return k.bank.SendCoins(ctx, k.address, recipient, sdk.Coins{coin})
	})
	if refusal == nil {
		return nil
	}
	address, err := k.accounts.AddressCodec().BytesToString(recipient)
	if err != nil {
		return err
	}
	if err := k.owe(ctx, coin); err != nil {
		return err
	}
	return ctx.EventManager().EmitTypedEvent(&types.EventPaymentDiverted{Recipient: address, Amount: coin.String(), Log: clip(refusal.Error())})
}

func (k *Keeper) owe(ctx sdk.Context, coin sdk.Coin) error {
	owed, err := optional(k.owed.Get(ctx, coin.Denom))
	if err != nil || coin.IsZero() {
		return err
	}
	if owed != nil {
		coin.Amount = coin.Amount.Add(*owed)
	}
	return k.owed.Set(ctx, coin.Denom, coin.Amount)
}

func (k *Keeper) owedCoins(ctx sdk.Context) (coins sdk.Coins, err error) {
	err = k.owed.Walk(ctx, nil, func(denom string, amount math.Int) (bool, error) {
		coins = append(coins, sdk.Coin{Denom: denom, Amount: amount})
		return false, nil
	})
	return coins, err
}

// payCollector sends what is owed. If the bank refuses, it stays owed for the next block.
func (k *Keeper) payCollector(ctx sdk.Context) error {
	coins, err := k.owedCoins(ctx)
	if err != nil {
		return err
	}
	for _, coin := range coins {
		refusal := atomically(ctx, func(ctx sdk.Context) error {
			return k.bank.SendCoinsFromModuleToModule(ctx, types.ModuleName, authtypes.FeeCollectorName, sdk.Coins{coin})
		})
		if refusal != nil {
			ctx.Logger().Error("sedna cannot pay the fee collector", "amount", coin, "err", refusal)
		} else if err := k.owed.Remove(ctx, coin.Denom); err != nil {
			return err
		}
	}
	return nil
}

// atomically keeps a step's writes only if it neither fails nor panics. A host's send restriction may do either.
func atomically(ctx sdk.Context, step func(sdk.Context) error) (err error) {
	defer payload.Recover(&err)
	branch, write := ctx.CacheContext()
	if err = step(branch); err == nil {
		write()
	}
	return err
}
