package keeper

import (
	"slices"

	"cosmossdk.io/collections"
	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// admission is the ante handler's word to the message server. No message can forge it,
// so lane messages do nothing inside authz, gov or a payload.
type admission struct {
	txID   types.Hash
	record *types.Record
	paid   []types.Bundle
}

type admissionKey struct{}

// AdmitManifest returns the context in which the block's manifest message may run.
func (k *Keeper) AdmitManifest(ctx sdk.Context) sdk.Context {
	return ctx.WithValue(admissionKey{}, &admission{})
}

// Charge makes each bundle of a verified group pay for its bytes, and returns the context in which
// the group's message may run. It fails, and must then be rolled back, only if no bundle pays.
func (k *Keeper) Charge(ctx sdk.Context, table *lanes.Table, group lanes.Checked) (sdk.Context, error) {
	record, err := k.openRecord(ctx, group)
	if err != nil {
		return ctx, err
	}
	var accrual types.Accrual
	escrow, receipt := record.Escrow, &record.Receipt
	event := types.EventBundlesPaid{TxID: receipt.TxID}
	total, refusal := math.ZeroInt(), error(nil)
	var paid []types.Bundle
	for i, bundle := range group.Bundles {
		bytes := types.BundleBytes(&group.Header, &bundle)
		fee, owner := types.Fee(group.BytePrice, bytes), table.Owner(bundle.Lane)
		switch {
		case owner == lanes.Nobody:
			refusal = types.ErrLane
		case escrow.HasPaid(group.Digests[i]):
			refusal = types.ErrReplay
		case escrow.Remaining.LT(fee) || escrow.PaidCount() >= types.MaxPaidBundles:
			refusal = types.ErrFunds
		default:
			escrow.MarkPaid(group.Digests[i])
			escrow.Remaining, total = escrow.Remaining.Sub(fee), total.Add(fee)
			accrual.Shares = append(accrual.Shares, types.Share{Validator: uint32(owner), Fee: fee})
			event.Lanes, event.Bytes = append(event.Lanes, bundle.Lane), event.Bytes+uint64(bytes)
			paid = append(paid, bundle)
		}
	}
	if len(paid) == 0 {
		return ctx, refusal
	}
	receipt.BytesPaid += event.Bytes
	receipt.FeePaid.Amount = receipt.FeePaid.Amount.Add(total)
	receipt.Lanes = append(receipt.Lanes, event.Lanes...)
	slices.Sort(receipt.Lanes)
	receipt.Lanes = slices.Compact(receipt.Lanes)
	if err := k.records.Set(ctx, group.ID[:], *record); err != nil {
		return ctx, err
	}
	if err := k.accruals.Set(ctx, collections.Join(group.ID[:], uint32(escrow.PaidCount())), accrual); err != nil {
		return ctx, err
	}
	event.Fee, event.Unpaid = total.String()+group.MaxFee.Denom, uint32(len(group.Bundles)-len(paid))
	ctx.EventManager().EmitEvent(paidEvent(event))
	return ctx.WithValue(admissionKey{}, &admission{group.ID, record, paid}), nil
}

// openRecord returns the group's record with its escrow open, moving max_fee into escrow if it is the first.
func (k *Keeper) openRecord(ctx sdk.Context, group lanes.Checked) (*types.Record, error) {
	if record, err := k.Record(ctx, group.ID); err != nil {
		return nil, err
	} else if record != nil {
		if record.Escrow == nil {
			return nil, types.ErrClosed
		}
		return record, nil
	}
	header := &group.Header
	address := header.Payer()
	payer, err := k.accounts.AddressCodec().BytesToString(address)
	if err != nil {
		return nil, err
	}
	if err := k.bank.SendCoins(ctx, address, k.address, sdk.Coins{group.MaxFee}); err != nil {
		return nil, types.ErrFunds.Wrap(err.Error())
	}
	return &types.Record{
		Receipt: types.Receipt{
			TxID: group.ID.String(), Status: types.StatusPending, Payer: payer, ExpiryHeight: header.ExpiryHeight,
			SymbolsNeeded: header.Threshold, FeePaid: sdk.Coin{Denom: header.Denom, Amount: math.ZeroInt()},
		},
		Escrow:    &types.Escrow{Remaining: group.MaxFee.Amount},
		Assembly:  &types.Assembly{Commitment: header.Commitment, SymbolSize: header.SymbolSize},
		DueHeight: header.ExpiryHeight,
	}, k.closings.Set(ctx, collections.Join(header.ExpiryHeight, group.ID[:]))
}
