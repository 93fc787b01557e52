// Package deposits holds the rules of a payer's deposit, which ingress and consensus share.
// It reads no state and moves no coin.
package deposits

import (
	"cmp"
	"slices"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	// MaxWithdrawals is how many withdrawals of one deposit can be pending.
	MaxWithdrawals = 16
	// delayMargin covers the heights that an ingress reserves ahead, since max_lifetime counts from there.
	delayMargin = 10
)

// Source is what has paid for a bundle.
type Source int

// The sources.
const (
	Unpaid Source = iota
	FromEscrow
	FromDeposit
)

// Delay is how many blocks a withdrawal waits.
func Delay(params types.Params) int64 { return int64(params.MaxLifetime) + delayMargin }

// Outlasts reports whether coins that are locked after the block at height stay until a header's
// expiry, even if the next block withdraws them.
func Outlasts(params types.Params, height, expiryHeight int64) bool {
	return expiryHeight <= height+1+Delay(params)
}

// Share is the part of locked coins that the owner of some of the lanes may count on.
// All owners' shares add up to at most the whole.
func Share(locked math.Int, ownLanes, allLanes int) math.Int {
	return locked.MulRaw(int64(ownLanes)).QuoRaw(int64(allLanes))
}

// Needed is the least deposit whose Share covers fees.
func Needed(fees math.Int, ownLanes, allLanes int) math.Int {
	return fees.MulRaw(int64(allLanes)).AddRaw(int64(ownLanes) - 1).QuoRaw(int64(ownLanes))
}

// Available is what a deposit can pay. A pending withdrawal blocks nothing.
func Available(deposit *types.Deposit, denom string) math.Int {
	available := deposit.Locked.AmountOf(denom)
	for _, withdrawal := range deposit.Withdrawals {
		if withdrawal.Amount.Denom == denom {
			available = available.Add(withdrawal.Amount.Amount)
		}
	}
	return available
}

// Draw takes a coin that is Available: first from what is locked, then from the newest withdrawals.
func Draw(deposit *types.Deposit, coin sdk.Coin) {
	taken := math.MinInt(coin.Amount, deposit.Locked.AmountOf(coin.Denom))
	deposit.Locked = deposit.Locked.Sub(sdk.NewCoin(coin.Denom, taken))
	rest := coin.Amount.Sub(taken)
	for i := range slices.Backward(deposit.Withdrawals) {
		pending := &deposit.Withdrawals[i].Amount
		if pending.Denom == coin.Denom {
			taken := math.MinInt(rest, pending.Amount)
			pending.Amount = pending.Amount.Sub(taken)
			rest = rest.Sub(taken)
		}
	}
	deposit.Withdrawals = slices.DeleteFunc(deposit.Withdrawals, func(w types.Withdrawal) bool { return w.Amount.IsZero() })
}

// Withdraw turns locked coins into a withdrawal, or returns ErrDeposit.
func Withdraw(deposit *types.Deposit, coin sdk.Coin, dueHeight int64) error {
	if locked := deposit.Locked.AmountOf(coin.Denom); locked.LT(coin.Amount) {
		return types.ErrDeposit.Wrapf("%s%s is locked, which is less than %s", locked, coin.Denom, coin)
	}
	if len(deposit.Withdrawals) >= MaxWithdrawals {
		return types.ErrDeposit.Wrapf("%d withdrawals are pending, and the first is due at height %d", len(deposit.Withdrawals), deposit.Withdrawals[0].DueHeight)
	}
	deposit.Locked = deposit.Locked.Sub(coin)
	deposit.Withdrawals = append(deposit.Withdrawals, types.Withdrawal{Amount: coin, DueHeight: dueHeight})
	return nil
}

// TakeDue removes the withdrawals that are due at a height, and returns their coins.
func TakeDue(deposit *types.Deposit, height int64) sdk.Coins {
	var due sdk.Coins
	var pending []types.Withdrawal
	for _, withdrawal := range deposit.Withdrawals {
		if withdrawal.DueHeight <= height {
			due = due.Add(withdrawal.Amount)
		} else {
			pending = append(pending, withdrawal)
		}
	}
	deposit.Withdrawals = pending
	return due
}

// Held is all that the module account holds for a deposit.
func Held(deposit *types.Deposit) sdk.Coins {
	held := deposit.Locked.Add(deposit.Unclaimed...)
	for _, withdrawal := range deposit.Withdrawals {
		held = held.Add(withdrawal.Amount)
	}
	return held
}

// HasPaid reports whether a record's escrow, open or closed, has paid for the bundle with a digest.
func HasPaid(record *types.Record, digest types.Hash) bool {
	escrow := cmp.Or(record.Escrow, record.ClosedEscrow)
	return escrow != nil && escrow.HasPaid(digest)
}

// BlindSource is what has paid for a blind transaction's bundles. They are paid all together, or count as unpaid.
func BlindSource(record *types.Record) Source {
	switch {
	case record.Receipt.BytesPaid == 0:
		return Unpaid
	case record.DepositPaid:
		return FromDeposit
	}
	return FromEscrow
}
