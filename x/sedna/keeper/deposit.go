package keeper

import (
	"context"

	"cosmossdk.io/collections"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/deposits"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// paymentsPerPruning is how many deposit payments a block forgets for each receipt that it may prune.
const paymentsPerPruning = 4

// Deposit returns an account's deposit, which is empty if it has none.
func (k *Keeper) Deposit(ctx context.Context, payer sdk.AccAddress) (types.Deposit, error) {
	stored, err := optional(k.deposits.Get(ctx, payer))
	if stored == nil || err != nil {
		return types.Deposit{}, err
	}
	return *stored, nil
}

// setDeposit stores a deposit, or deletes it if nothing is left.
func (k *Keeper) setDeposit(ctx context.Context, payer sdk.AccAddress, deposit types.Deposit) error {
	if deposits.Held(&deposit).IsZero() {
		return k.deposits.Remove(ctx, payer)
	}
	var err error
	deposit.Payer, err = k.accounts.AddressCodec().BytesToString(payer)
	if err != nil {
		return err
	}
	return k.deposits.Set(ctx, payer, deposit)
}

// PaidBy says what has paid for one of a record's bundles. The record may be nil.
// The answer holds until the block after the record's expiry.
func (k *Keeper) PaidBy(ctx context.Context, record *types.Record, digest types.Hash) (deposits.Source, error) {
	if record == nil {
		return deposits.Unpaid, nil
	}
	if record.Receipt.Blind {
		return deposits.BlindSource(record), nil
	}
	if deposits.HasPaid(record, digest) {
		return deposits.FromEscrow, nil
	}
	paid, err := k.depositPayments.Has(ctx, collections.Join(record.Receipt.ExpiryHeight, digest[:]))
	if !paid || err != nil {
		return deposits.Unpaid, err
	}
	return deposits.FromDeposit, nil
}

// withdrawalDue is when a withdrawal that starts now arrives: after every bundle that an ingress may
// have acknowledged against it has expired.
func (k *Keeper) withdrawalDue(ctx sdk.Context) (int64, error) {
	params, err := k.Params(ctx)
	if err != nil {
		return 0, err
	}
	due := ctx.BlockHeight() + deposits.Delay(params)
	earliest, err := optional(k.earliestWithdrawal.Get(ctx))
	if earliest == nil || err != nil {
		return due, err
	}
	return max(due, *earliest), nil
}

// returnWithdrawals pays out what is left of each withdrawal that is due.
func (k *Keeper) returnWithdrawals(ctx sdk.Context, params types.Params) error {
	earliest, err := optional(k.earliestWithdrawal.Get(ctx))
	if err == nil && earliest != nil && *earliest <= ctx.BlockHeight() {
		err = k.earliestWithdrawal.Remove(ctx)
	}
	if err != nil {
		return err
	}
	var work uint32
	for key, err := range due(ctx, k.withdrawals) {
		if err != nil || work >= params.MaxBlockClosings {
			return err
		}
		work++
		if err := k.withdrawals.Remove(ctx, key); err != nil {
			return err
		}
		if err := k.returnDue(ctx, key.K2()); err != nil {
			return err
		}
	}
	return nil
}

func (k *Keeper) returnDue(ctx sdk.Context, payer sdk.AccAddress) error {
	deposit, err := k.Deposit(ctx, payer)
	if err != nil {
		return err
	}
	coins := deposits.TakeDue(&deposit, ctx.BlockHeight())
	if err := k.setDeposit(ctx, payer, deposit); err != nil {
		return err
	}
	for _, coin := range coins {
		if err := k.pay(ctx, payer, coin); err != nil {
			return err
		}
		if err := ctx.EventManager().EmitTypedEvent(&types.EventWithdrawn{Payer: deposit.Payer, Amount: coin.String()}); err != nil {
			return err
		}
	}
	return nil
}

// forgetDepositPayments deletes those whose bundles can no longer land. It waits one block past
// their expiry, so that an ingress can still see what became of a bundle that landed in the last.
func (k *Keeper) forgetDepositPayments(ctx sdk.Context, params types.Params) error {
	var work uint32
	for key, err := range due(ctx.WithBlockHeight(ctx.BlockHeight()-1), k.depositPayments) {
		if err != nil || work >= paymentsPerPruning*params.MaxBlockPrunings {
			return err
		}
		work++
		if err := k.depositPayments.Remove(ctx, key); err != nil {
			return err
		}
	}
	return nil
}
