package ingress

import (
	"fmt"
	"slices"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/blind"
	"github.com/cosmos-sedna/sedna/internal/core/deposits"
	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// funds is what the committed state says of a request's money.
type funds struct {
	payer sdk.AccAddress
	// record is nil before the first bundle lands. Only then is spendable read.
	record    *types.Record
	spendable math.Int
	// locked is the payer's deposit in the header's denom, without what is being withdrawn.
	locked math.Int
}

func (p *Pool) readFunds(ctx sdk.Context, group lanes.Checked) (f funds, err error) {
	f.payer = group.Header.Payer()
	f.record, err = p.keeper.Record(ctx, group.ID)
	if err != nil {
		return f, err
	}
	if f.record == nil {
		f.spendable = p.keeper.Spendable(ctx, f.payer, group.MaxFee.Denom)
	} else if !f.record.Receipt.WantsSymbols() {
		return f, types.ErrClosed
	}
	for _, digest := range group.Digests {
		if source, err := p.keeper.PaidBy(ctx, f.record, digest); err != nil {
			return f, err
		} else if source != deposits.Unpaid {
			return f, types.ErrReplay
		}
	}
	deposit, err := p.keeper.Deposit(ctx, f.payer)
	f.locked = deposit.Locked.AmountOf(group.MaxFee.Denom)
	return f, err
}

func feesOf(entries []*entry) math.Int {
	fees := math.ZeroInt()
	for _, e := range entries {
		fees = fees.Add(e.fee)
	}
	return fees
}

// ownLanes is how many lanes the node has in the next table, and how many there are.
func (p *Pool) ownLanes() (own, all int) {
	table := p.chain.table
	if self := table.ByAddress(p.self); self != lanes.Nobody {
		own = len(table.Validators[self].Lanes)
	}
	return own, int(table.Params.Lanes)
}

// backedFees is what would count against the node's share of the payer's deposit, with a request's fresh bundles.
func (p *Pool) backedFees(r request, n need) math.Int {
	return p.payers[n.tx.payer].backed.AmountOf(r.MaxFee.Denom).Add(feesOf(n.fresh))
}

// depositCovers counts only the node's own share of a deposit, since every other ingress counts on it too.
func (p *Pool) depositCovers(r request, n need) bool {
	own, all := p.ownLanes()
	return r.funds.locked.IsPositive() &&
		deposits.Outlasts(p.chain.params, p.chain.height, r.Header.ExpiryHeight) &&
		p.backedFees(r, n).LTE(deposits.Share(r.funds.locked, own, all))
}

// checkFunds checks that all that the payer has pooled here can pay.
func (p *Pool) checkFunds(r request, n need) error {
	record := r.funds.record
	entries := slices.Concat(n.tx.entries, n.fresh)
	fees, bundles, left := feesOf(entries), len(entries), r.MaxFee.Amount
	if record != nil {
		bundles += record.Escrow.PaidCount()
		left = record.Escrow.Remaining
		if n.backed {
			// The escrow is empty where the balance could not fill it.
			left = r.MaxFee.Amount.Sub(record.Receipt.FeePaid.Amount)
		}
	}
	if fees.GT(left) || bundles > types.MaxPaidBundles {
		return types.ErrFunds.Wrapf("%d bundles cost %s, and %s of max_fee is left", bundles, fees, left)
	}
	if record == nil && !n.backed && !n.tx.pledged {
		needed := p.payers[n.tx.payer].pledged.AmountOf(r.MaxFee.Denom).Add(r.MaxFee.Amount)
		if needed.GT(r.funds.spendable) {
			return types.ErrFunds.Wrapf("the payer can spend %s%s and its escrows need %s", r.funds.spendable, r.MaxFee.Denom, needed)
		}
	}
	return nil
}

// checkBan refuses credit to a payer whose bundles have lately gone unpaid.
func (p *Pool) checkBan(r request, n need) error {
	if until := p.banned[n.tx.payer]; until > p.chain.height && !n.backed {
		return types.ErrPayerBanned.Wrapf("it is refused until height %d, unless %s", until, p.cure(r, n))
	}
	return nil
}

// creditRefusal is for a request that would have room, but for the limit on what is taken on credit.
func (p *Pool) creditRefusal(r request, n need) error {
	if n.backed {
		return types.ErrFull.Wrap("no room for a second reservation; the bundle is offered again as room allows")
	}
	return types.ErrFull.Wrapf("the room without a deposit is taken, and there is more if %s", p.cure(r, n))
}

// cure names a deposit that covers the request here and, as far as this node can tell, at every other ingress.
func (p *Pool) cure(r request, n need) string {
	own, all := p.ownLanes()
	table := p.chain.table
	// Elsewhere one lane may be sent up to max_fee, or up to its room with each bundle's fee rounded up.
	fullLane := types.Fee(r.BytePrice, int(table.LaneBytes)).AddRaw(int64(table.Params.MaxLaneBundles))
	elsewhere := deposits.Needed(math.MinInt(r.MaxFee.Amount, fullLane), 1, all)
	elsewhere = elsewhere.Add(blind.Cost(table.Params, r.BytePrice, r.Header.GasLimit, nil))
	here := deposits.Needed(p.backedFees(r, n), max(own, 1), all)
	more := math.MaxInt(math.MaxInt(here, elsewhere).Sub(r.funds.locked), math.OneInt())
	return fmt.Sprintf("the payer runs `tx sedna deposit %s%s`", more, r.MaxFee.Denom)
}
