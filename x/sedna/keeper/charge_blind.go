package keeper

import (
	"slices"
	"time"

	"cosmossdk.io/collections"
	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/blind"
	"github.com/cosmos-sedna/sedna/internal/core/deposits"
	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/results"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// ChargeBlind is the manifest's ante step. It takes the flat price of each blind transaction that has a bundle
// in the block, writes its receipt, and opens the places of the head. Only a failing store is an error.
func (k *Keeper) ChargeBlind(ctx sdk.Context, table *lanes.Table, manifest *types.MsgManifest) error {
	if len(manifest.Head)+len(manifest.Misses) == 0 {
		return nil
	}
	txs, err := k.takeTallies(ctx)
	if err != nil {
		return err
	}
	judge(txs, manifest)
	// A proposer can move this block's time after reading, and with it whether vesting coins can pay for a guess.
	vestedBy := k.lastBlockTime(ctx)
	for _, own := range byPayer(txs) {
		if err := k.chargePayer(ctx, table, own, vestedBy); err != nil {
			return err
		}
	}
	return nil
}

// byPayer keeps the order of each payer's first transaction.
func byPayer(txs []*blindTx) (groups [][]*blindTx) {
	positions := map[string]int{}
	for _, tx := range txs {
		position, seen := positions[string(tx.Header.PayerKey)]
		if !seen {
			position = len(groups)
			positions[string(tx.Header.PayerKey)] = position
			groups = append(groups, nil)
		}
		groups[position] = append(groups[position], tx)
	}
	return groups
}

// chargePayer charges all of one payer's transactions together.
func (k *Keeper) chargePayer(ctx sdk.Context, table *lanes.Table, txs []*blindTx, vestedBy time.Time) error {
	payer, denom := txs[0].Header.Payer(), table.Params.MinBytePrice.Denom
	dues := make([]blind.Due, len(txs))
	for i, tx := range txs {
		dues[i] = blind.Due{Price: tx.MaxFee.Amount, Cost: blind.Cost(table.Params, tx.BytePrice, tx.Header.GasLimit, tx.sizes())}
	}
	deposit, err := k.Deposit(ctx, payer)
	if err != nil {
		return err
	}
	collected := k.collect(ctx, payer, sdk.Coin{Denom: denom, Amount: blind.Prices(dues)}, vestedBy)
	drawn := sdk.Coin{Denom: denom, Amount: math.ZeroInt()}
	for i, payment := range blind.Settle(dues, collected, deposits.Available(&deposit, denom)) {
		drawn = drawn.AddAmount(payment.FromDeposit)
		if err := k.bookBlind(ctx, table, txs[i], payment); err != nil {
			return err
		}
	}
	if drawn.IsZero() {
		return nil
	}
	deposits.Draw(&deposit, drawn)
	return k.setDeposit(ctx, payer, deposit)
}

// collect moves as much of a coin into the module as the payer can spend and the bank allows, and returns that amount.
func (k *Keeper) collect(ctx sdk.Context, payer sdk.AccAddress, wanted sdk.Coin, vestedBy time.Time) math.Int {
	refusal := atomically(ctx, func(ctx sdk.Context) error {
		wanted.Amount = math.MinInt(wanted.Amount, k.Spendable(ctx.WithBlockTime(vestedBy), payer, wanted.Denom))
		if !wanted.IsPositive() {
			return types.ErrFunds
		}
		return k.bank.SendCoins(ctx, payer, k.address, sdk.Coins{wanted})
	})
	if refusal != nil {
		return math.ZeroInt()
	}
	return wanted.Amount
}

// bookBlind reports one payment, passes it on, and decides its transaction.
func (k *Keeper) bookBlind(ctx sdk.Context, table *lanes.Table, tx *blindTx, payment blind.Payment) error {
	payer, err := k.accounts.AddressCodec().BytesToString(tx.Header.Payer())
	if err != nil {
		return err
	}
	coin := func(amount math.Int) sdk.Coin { return sdk.Coin{Denom: tx.MaxFee.Denom, Amount: amount} }
	record := &types.Record{DepositPaid: payment.FromDeposit.IsPositive(), Receipt: types.Receipt{
		TxID:            tx.id.String(),
		Payer:           payer,
		ExpiryHeight:    tx.Header.ExpiryHeight,
		ExecutionHeight: ctx.BlockHeight(),
		SymbolsHeld:     tx.symbols(),
		SymbolsNeeded:   tx.Header.Threshold,
		Lanes:           tx.lanes(),
		FeePaid:         coin(payment.Paid),
		Settled:         true,
		Blind:           true,
	}}
	receipt := &record.Receipt
	if payment.Whole {
		receipt.BytesPaid = tx.bytes()
	}
	ctx.EventManager().EmitEvent(blindChargedEvent(types.EventBlindCharged{
		TxID: receipt.TxID, Payer: payer, Bytes: tx.bytes(), Fee: receipt.FeePaid.String(), Unpaid: coin(payment.Unpaid).String(),
	}))
	ctx.EventManager().EmitEvent(results.Mark(receipt.TxID))
	if record.DepositPaid {
		charged := &types.EventDepositCharged{Payer: payer, TxID: receipt.TxID, Amount: coin(payment.FromDeposit).String()}
		if err := ctx.EventManager().EmitTypedEvent(charged); err != nil {
			return err
		}
	}
	if err := k.shareOut(ctx, table, tx, payment); err != nil {
		return err
	}
	if err := k.decideBlind(ctx, tx, receipt, payment.Whole); err != nil {
		return err
	}
	// A receipt is never cheaper than a queued transaction's, so empty accounts cannot fill the store.
	if !payment.Whole && payment.Paid.LT(types.Fee(table.Params.MinBytePrice, slices.Min(tx.sizes()))) {
		return nil
	}
	return k.keepBlind(ctx, tx.id, record, int64(table.Params.ReceiptRetention))
}

// shareOut sets the lane owners' part of a payment aside, and owes the rest to the fee collector. Their part goes
// by the minimum byte price. By the header's, a validator could bid any price for a place and get its share back.
func (k *Keeper) shareOut(ctx sdk.Context, table *lanes.Table, tx *blindTx, payment blind.Payment) error {
	rest := sdk.Coin{Denom: tx.MaxFee.Denom, Amount: payment.Paid}
	if !payment.Whole {
		return k.owe(ctx, rest)
	}
	accrual := types.Accrual{PayerFrozen: payment.FromDeposit.IsPositive() && k.frozen(ctx, tx.Header.Payer(), rest)}
	for _, bundle := range tx.Bundles {
		if owner := table.Owner(bundle.Lane); owner != lanes.Nobody {
			fee := types.Fee(table.Params.MinBytePrice, int(bundle.Bytes))
			accrual.Shares = append(accrual.Shares, types.Share{Validator: uint32(owner), Fee: fee})
			rest = rest.SubAmount(fee)
		}
	}
	if err := k.accruals.Set(ctx, tx.id[:], accrual); err != nil {
		return err
	}
	return k.owe(ctx, rest)
}

func (k *Keeper) keepBlind(ctx sdk.Context, txID types.Hash, record *types.Record, retention int64) error {
	record.DueHeight = ctx.BlockHeight() + retention
	if err := k.prunings.Set(ctx, collections.Join(record.DueHeight, txID[:])); err != nil {
		return err
	}
	if err := k.indexPayload(ctx, txID[:], &record.Receipt); err != nil {
		return err
	}
	return k.records.Set(ctx, txID[:], *record)
}
