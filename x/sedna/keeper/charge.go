package keeper

import (
	"slices"

	"cosmossdk.io/collections"
	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/deposits"
	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/results"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// admission is the ante handler's word to the message server. No message can forge it,
// so lane messages do nothing inside authz, gov or a payload.
type admission struct {
	txID   types.Hash
	record *types.Record
	paid   []types.Bundle
	// blind is set for bundles whose symbols are never stored.
	blind bool
}

type admissionKey struct{}

// AdmitManifest returns the context in which the block's manifest message may run.
func (k *Keeper) AdmitManifest(ctx sdk.Context) sdk.Context {
	return ctx.WithValue(admissionKey{}, &admission{})
}

// bill is one message's bundles as they pay.
type bill struct {
	lanes.Checked
	payer   sdk.AccAddress
	record  *types.Record
	deposit types.Deposit
	// earlier is nil if this message has made the record, so that none of its bundles can have paid.
	earlier *types.Record
	// opened is set if this message has moved max_fee into escrow.
	opened bool

	paid   []types.Bundle
	shares []types.Share
	bytes  uint64
	// fee is what all have paid, and drawn the deposit's part of it.
	fee, drawn sdk.Coin
	// firstDigest is that of the first bundle that has paid.
	firstDigest types.Hash
}

// Charge makes each bundle of a verified group pay for its bytes, and returns the context in which
// the group's message may run. It fails, and must then be rolled back, only if no bundle pays.
// A blind group is only tallied here, and pays in ChargeBlind.
func (k *Keeper) Charge(ctx sdk.Context, table *lanes.Table, group lanes.Checked) (sdk.Context, error) {
	if err := k.checkCircuit(ctx); err != nil {
		return ctx, types.ErrLanesOff.Wrap(err.Error())
	}
	if group.Header.Blind() {
		return ctx.WithValue(admissionKey{}, &admission{blind: true}), k.tally(ctx, group)
	}
	b, err := k.openBill(ctx, group)
	if err != nil {
		return ctx, err
	}
	var refusal error
	for i, bundle := range group.Bundles {
		digest := group.Digests[i]
		source, err := k.PaidBy(ctx, b.earlier, digest)
		if err != nil {
			return ctx, err
		}
		owner := table.Owner(bundle.Lane)
		switch {
		case owner == lanes.Nobody:
			refusal = types.ErrLane
		case source != deposits.Unpaid:
			refusal = types.ErrReplay
		default:
			switch b.pay(bundle, digest, owner) {
			case deposits.Unpaid:
				refusal = types.ErrFunds
			case deposits.FromDeposit:
				err = k.depositPayments.Set(ctx, collections.Join(group.Header.ExpiryHeight, digest[:]))
			}
		}
		if err != nil {
			return ctx, err
		}
	}
	if len(b.paid) == 0 {
		return ctx, refusal
	}
	if err := k.book(ctx, b); err != nil {
		return ctx, err
	}
	return ctx.WithValue(admissionKey{}, &admission{txID: group.ID, record: b.record, paid: b.paid}), nil
}

// openBill finds what the group can draw on, opening its record if it is the first.
func (k *Keeper) openBill(ctx sdk.Context, group lanes.Checked) (b *bill, err error) {
	zero := sdk.Coin{Denom: group.MaxFee.Denom, Amount: math.ZeroInt()}
	b = &bill{Checked: group, payer: group.Header.Payer(), fee: zero, drawn: zero}
	b.deposit, err = k.Deposit(ctx, b.payer)
	if err != nil {
		return nil, err
	}
	b.record, err = k.Record(ctx, group.ID)
	if err != nil {
		return nil, err
	}
	hasDeposit := deposits.Available(&b.deposit, zero.Denom).IsPositive()
	if b.record == nil {
		return b, k.openRecord(ctx, b, hasDeposit)
	}
	b.earlier = b.record
	// Version 1 forgot at settlement which bundles had paid, so nothing may pay for those of its records.
	if b.record.Escrow == nil && (!hasDeposit || b.record.ClosedEscrow == nil) {
		return nil, types.ErrClosed
	}
	return b, nil
}

// openRecord moves max_fee into a new record's escrow. If the balance cannot spare it, the escrow
// stays empty and the deposit has to pay.
func (k *Keeper) openRecord(ctx sdk.Context, b *bill, hasDeposit bool) error {
	payer, err := k.accounts.AddressCodec().BytesToString(b.payer)
	if err != nil {
		return err
	}
	escrow := func(ctx sdk.Context) error { return k.bank.SendCoins(ctx, b.payer, k.address, sdk.Coins{b.MaxFee}) }
	if hasDeposit {
		b.opened = atomically(ctx, escrow) == nil
	} else if err := escrow(ctx); err != nil {
		return types.ErrFunds.Wrap(err.Error())
	} else {
		b.opened = true
	}
	header := &b.Header
	b.record = &types.Record{
		Receipt: types.Receipt{
			TxID: b.ID.String(), Status: types.StatusPending, Payer: payer, ExpiryHeight: header.ExpiryHeight,
			SymbolsNeeded: header.Threshold, FeePaid: b.fee,
		},
		Escrow:    &types.Escrow{Remaining: math.ZeroInt()},
		Assembly:  &types.Assembly{Commitment: header.Commitment, SymbolSize: header.SymbolSize},
		DueHeight: header.ExpiryHeight,
	}
	if b.opened {
		b.record.Escrow.Remaining = b.MaxFee.Amount
	}
	return k.closings.Set(ctx, collections.Join(header.ExpiryHeight, b.ID[:]))
}

// pay takes one bundle's fee from the escrow, and what that lacks from the deposit. If both
// together fall short it takes nothing.
func (b *bill) pay(bundle types.Bundle, digest types.Hash, owner int) deposits.Source {
	bytes := types.BundleBytes(&b.Header, &bundle)
	fee := types.Fee(b.BytePrice, bytes)
	escrow, fromEscrow := b.record.Escrow, math.ZeroInt()
	if escrow != nil && escrow.PaidCount() < types.MaxPaidBundles {
		fromEscrow = math.MinInt(fee, escrow.Remaining)
	}
	source := deposits.FromEscrow
	if lacking := fee.Sub(fromEscrow); lacking.IsZero() {
		escrow.MarkPaid(digest)
	} else if deposits.Available(&b.deposit, b.fee.Denom).GTE(lacking) {
		deposits.Draw(&b.deposit, sdk.NewCoin(b.fee.Denom, lacking))
		b.drawn = b.drawn.AddAmount(lacking)
		source = deposits.FromDeposit
	} else {
		return deposits.Unpaid
	}
	if escrow != nil {
		escrow.Remaining = escrow.Remaining.Sub(fromEscrow)
	}
	if len(b.paid) == 0 {
		b.firstDigest = digest
	}
	b.paid = append(b.paid, bundle)
	b.shares = append(b.shares, types.Share{Validator: uint32(owner), Fee: fee})
	b.bytes += uint64(bytes)
	b.fee = b.fee.AddAmount(fee)
	return source
}

// book stores and reports what a bill's bundles have paid.
func (k *Keeper) book(ctx sdk.Context, b *bill) error {
	receipt := &b.record.Receipt
	event := types.EventBundlesPaid{TxID: receipt.TxID, Bytes: b.bytes, Fee: b.fee.String(), Unpaid: uint32(len(b.Bundles) - len(b.paid))}
	for _, bundle := range b.paid {
		event.Lanes = append(event.Lanes, bundle.Lane)
	}
	ctx.EventManager().EmitEvents(sdk.Events{paidEvent(event), results.Mark(receipt.TxID)})

	if !receipt.Settled {
		receipt.BytesPaid += b.bytes
		receipt.FeePaid = receipt.FeePaid.Add(b.fee)
		receipt.Lanes = append(receipt.Lanes, event.Lanes...)
		slices.Sort(receipt.Lanes)
		receipt.Lanes = slices.Compact(receipt.Lanes)
		if err := k.records.Set(ctx, b.ID[:], *b.record); err != nil {
			return err
		}
	}
	if b.drawn.IsPositive() {
		if err := k.setDeposit(ctx, b.payer, b.deposit); err != nil {
			return err
		}
		charged := &types.EventDepositCharged{Payer: receipt.Payer, TxID: receipt.TxID, Amount: b.drawn.String()}
		if err := ctx.EventManager().EmitTypedEvent(charged); err != nil {
			return err
		}
	}
	// Coins that were locked before a freeze must not reach an operator of the payer's choice.
	// Those that have only just left the balance have passed the bank's restrictions.
	lockedEarlier := !b.opened || b.drawn.IsPositive()
	accrual := types.Accrual{Shares: b.shares, PayerFrozen: lockedEarlier && k.frozen(ctx, b.payer, b.fee)}
	return k.accruals.Set(ctx, b.firstDigest[:], accrual)
}
