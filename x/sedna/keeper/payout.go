package keeper

import (
	"errors"
	"slices"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"

	"github.com/cosmos-sedna/sedna/internal/core/metrics"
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
	earned := slices.Repeat([]math.Int{math.ZeroInt()}, len(table.Validators))
	rest := sdk.Coin{Denom: table.Params.MinBytePrice.Denom, Amount: math.ZeroInt()}
	for _, accrual := range accruals {
		for _, share := range accrual.Value.Shares {
			rest = rest.AddAmount(share.Fee)
			if !accrual.Value.PayerFrozen {
				earned[share.Validator] = earned[share.Validator].Add(share.Fee)
			}
		}
		if err := k.accruals.Remove(ctx, accrual.Key); err != nil {
			return err
		}
	}
	// A payer picks the lane and the price, so an operator's share would be a transfer of any sum.
	transferable := k.sendEnabled(ctx, rest)
	for v, fees := range earned {
		operator := table.Validators[v].Operator
		share := sdk.Coin{Denom: rest.Denom, Amount: table.Params.OperatorShare.MulInt(fees).TruncateInt()}
		if transferable {
			rest = rest.Sub(share)
			err = k.pay(ctx, operator, share)
		} else if share.IsPositive() {
			err = k.reportDiverted(ctx, operator, share)
		}
		if err != nil {
			return err
		}
	}
	return k.owe(ctx, rest)
}

func (k *Keeper) reportDiverted(ctx sdk.Context, operator sdk.AccAddress, share sdk.Coin) error {
	address, err := k.accounts.AddressCodec().BytesToString(operator)
	if err != nil {
		return err
	}
	event := &types.EventPaymentDiverted{Recipient: address, Amount: share.String(), Log: "x/bank has disabled sends of " + share.Denom}
	return ctx.EventManager().EmitTypedEvent(event)
}

// pay sends coins out of the module. What the bank will not deliver is held for the recipient to
// claim, so that no recipient can fail the block.
func (k *Keeper) pay(ctx sdk.Context, recipient sdk.AccAddress, coin sdk.Coin) error {
	if coin.IsZero() {
		return nil
	}
	refusal := k.deliver(ctx, recipient, coin)
	if refusal == nil {
		return nil
	}
	address, err := k.accounts.AddressCodec().BytesToString(recipient)
	if err != nil {
		return err
	}
	deposit, err := k.Deposit(ctx, recipient)
	if err != nil {
		return err
	}
	deposit.Unclaimed = deposit.Unclaimed.Add(coin)
	if err := k.setDeposit(ctx, recipient, deposit); err != nil {
		return err
	}
	metrics.Count("held_payments", 1)
	return ctx.EventManager().EmitTypedEvent(&types.EventPaymentHeld{Recipient: address, Amount: coin.String(), Log: clip(refusal.Error())})
}

// deliver sends a coin out of the module, or changes nothing and returns the bank's refusal.
func (k *Keeper) deliver(ctx sdk.Context, recipient sdk.AccAddress, coin sdk.Coin) error {
	return atomically(ctx, func(ctx sdk.Context) error {
		if k.bank.BlockedAddr(recipient) {
			return errors.New("the address is blocked")
		}
		return k.bank.SendCoins(ctx, k.address, recipient, sdk.Coins{coin})
	})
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
	err = step(branch)
	if err == nil {
		write()
	}
	return err
}
