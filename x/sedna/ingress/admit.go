package ingress

import (
	"bytes"
	"context"
	"slices"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// maxRequestBundles bounds the work done under the pool's lock before any signature is checked.
const maxRequestBundles = 64

// view is the committed state that one request is judged on.
type view struct {
	ctx   sdk.Context
	table *lanes.Table
	self  int
	// next is the first vote height that the node has not extended.
	next int64
}

// look opens a view, and cleans the pool if a block has been committed since the last one.
func (p *Pool) look() (view, error) {
	ctx, err := p.committed()
	if err != nil {
		return view{}, types.ErrNotReady.Wrap("no block has been committed")
	}
	height := ctx.BlockHeight()
	table, err := p.keeper.Table(ctx, height+1)
	if err != nil {
		return view{}, err
	}
	if off := p.keeper.Off(ctx, table, height+1); off != "" {
		return view{}, types.ErrLanesOff.Wrap(off)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.self == nil {
		return view{}, types.ErrNotReady.Wrap("the node does not know its validator key yet")
	}
	if p.extended == 0 {
		// The node may have voted at this height before it restarted.
		p.extended = height + 1
	}
	err = p.sweep(ctx, height)
	return view{ctx, table, table.ByAddress(p.self), max(p.extended, height) + 1}, err
}

// Info says what the ingress takes.
func (p *Pool) Info(context.Context, *types.InfoRequest) (*types.InfoResponse, error) {
	v, err := p.look()
	if err != nil {
		return nil, err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	info := &types.InfoResponse{
		ChainID: v.ctx.ChainID(), NextHeight: v.next, Capacity: uint32(p.capacity(v.table, v.self).Bytes),
		BytePrice: p.price(v, v.next), MaxRequestBytes: uint32(p.config.MaxRequestBytes),
	}
	if v.self != lanes.Nobody {
		info.Operator = v.table.Validators[v.self].Operator
	}
	return info, nil
}

// price rises from min_byte_price as a height's room fills.
func (p *Pool) price(v view, height int64) sdk.DecCoin {
	price := v.table.Params.MinBytePrice
	if room := int64(p.capacity(v.table, v.self).Bytes); room > 0 {
		premium := price.Amount.MulInt64(int64(p.config.FullPricePercent - 100)).MulInt64(int64(p.reserved[height].Bytes))
		price.Amount = price.Amount.Add(premium.QuoInt64(100 * room))
	}
	return price
}

// admit runs the four checks on a request and returns the vote height that it has reserved.
// Everything else is checked before the signatures, and again after them under the lock.
func (p *Pool) admit(req *types.SubmitRequest) (int64, error) {
	if count := len(req.Group.Bundles); count > maxRequestBundles {
		return 0, types.ErrTooLarge.Wrapf("a request has at most %d bundles, not %d", maxRequestBundles, count)
	}
	v, err := p.look()
	if err != nil {
		return 0, err
	}
	group, err := lanes.CheckGroup(v.ctx.ChainID(), &req.Group)
	if err != nil {
		return 0, err
	}
	if !bytes.Equal(req.TxID, group.ID[:]) {
		return 0, types.ErrTxID.Wrapf("the chain is %s", v.ctx.ChainID())
	}
	for _, bundle := range group.Bundles {
		if v.self == lanes.Nobody || v.table.Owner(bundle.Lane) != v.self {
			return 0, types.ErrLane.Wrapf("lane %d", bundle.Lane)
		}
	}
	offer := application{view: v, Checked: group, height: req.VoteHeight, payer: string(group.Header.Payer())}
	if err := p.readFunds(&offer); err != nil {
		return 0, err
	}
	if _, err := p.reserve(offer, false); err != nil {
		return 0, err
	}
	if err := group.Queue(p.verifier.Batch()).Verify(); err != nil {
		return 0, err
	}
	return p.reserve(offer, true)
}

// application is a request with what the state says of its money.
type application struct {
	view
	lanes.Checked
	height int64
	payer  string
	// escrow is nil before the first bundle lands. Then spendable is the payer's balance.
	escrow    *types.Escrow
	spendable math.Int
}

func (p *Pool) readFunds(a *application) error {
	record, err := p.keeper.Record(a.ctx, a.ID)
	switch {
	case err != nil:
		return err
	case record == nil:
		a.spendable = p.keeper.Spendable(a.ctx, sdk.AccAddress(a.payer), a.MaxFee.Denom)
	case !record.Receipt.WantsSymbols():
		return types.ErrClosed
	case slices.ContainsFunc(a.Digests, record.Escrow.HasPaid):
		return types.ErrReplay
	default:
		a.escrow = record.Escrow
	}
	return nil
}

// reserve finds room for all of an application's bundles at one height, and takes it if commit is set.
func (p *Pool) reserve(a application, commit bool) (int64, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if until := p.banned[a.payer]; until > a.ctx.BlockHeight() {
		return 0, types.ErrPayerBanned.Wrapf("it is refused until height %d", until)
	}
	a.next = max(a.next, p.extended+1)
	tx := p.txs[a.ID]
	if tx == nil {
		tx = &pooled{id: a.ID, header: a.Header, terms: a.Terms, payer: a.payer}
	}
	// A repeated bundle keeps its reservation if that is still to come, and otherwise needs a new one.
	var fresh, waiting []*entry
	var promised int64
	for i, bundle := range a.Bundles {
		at := slices.IndexFunc(tx.entries, func(e *entry) bool { return types.CompareBundles(e.bundle, bundle) == 0 })
		switch {
		case at < 0:
			e := &entry{tx: tx, bundle: bundle, digest: a.Digests[i], bytes: types.BundleBytes(&a.Header, &bundle)}
			fresh, waiting = append(fresh, e), append(waiting, e)
		case tx.entries[at].digest != a.Digests[i]:
			return 0, types.ErrConflict
		case tx.entries[at].lastHeight() < a.next:
			waiting = append(waiting, tx.entries[at])
		default:
			promised = max(promised, tx.entries[at].lastHeight())
		}
	}
	if len(waiting) == 0 {
		return promised, nil
	}
	height, used, err := p.findRoom(a, waiting)
	if err != nil {
		return 0, err
	}
	if err := p.checkLimits(a, tx, fresh); err != nil || !commit {
		return 0, err
	}
	for _, e := range fresh {
		p.insert(e, a.escrow == nil)
	}
	for _, e := range waiting {
		e.heights = append(e.heights, height)
	}
	p.reserved[height] = used
	p.report()
	return max(height, promised), nil
}

// findRoom returns the first height, from the one asked for, that has room at the offered price, and its use with the entries.
func (p *Pool) findRoom(a application, entries []*entry) (int64, lanes.Budget, error) {
	with := func(used lanes.Budget) lanes.Budget {
		for _, e := range entries {
			used = used.Plus(e.bytes)
		}
		return used
	}
	capacity, last := p.capacity(a.table, a.self), a.next+int64(p.config.MaxHeightsAhead)
	first := max(a.height, a.next)
	if first > last {
		return 0, lanes.Budget{}, types.ErrVoteHeight.Wrapf("heights %d to %d are open", a.next, last)
	}
	if err := a.table.Params.CheckAccounting(&a.Header, a.Terms, first+1); err != nil {
		return 0, lanes.Budget{}, err
	}
	if !with(lanes.Budget{}).Within(capacity) {
		return 0, lanes.Budget{}, types.ErrTooLarge.Wrapf("a height carries %d bytes in %d bundles here", capacity.Bytes, capacity.Bundles)
	}
	var refusal error
	for height := first; height <= min(last, a.Header.ExpiryHeight-1); height++ {
		if used := with(p.reserved[height]); used.Within(capacity) {
			if refusal = types.CheckPrice(a.BytePrice, p.price(a.view, height)); refusal == nil {
				return height, used, nil
			}
		}
	}
	if refusal == nil {
		refusal = types.ErrFull.Wrapf("no room from height %d to %d", first, last)
	}
	return 0, lanes.Budget{}, refusal
}

// checkLimits checks the pool's size, and that all that the payer has pooled here can pay.
func (p *Pool) checkLimits(a application, tx *pooled, fresh []*entry) error {
	added, fees := 0, math.ZeroInt()
	for _, e := range fresh {
		added += e.bytes
	}
	for _, e := range slices.Concat(tx.entries, fresh) {
		fees = fees.Add(types.Fee(a.BytePrice, e.bytes))
	}
	payer := p.payers[a.payer]
	if payer == nil {
		payer = &account{}
	}
	left, bundles := a.MaxFee.Amount, len(tx.entries)+len(fresh)
	if a.escrow != nil {
		left, bundles = a.escrow.Remaining, bundles+a.escrow.PaidCount()
	}
	switch {
	case p.bytes+added > p.config.MaxPoolBytes:
		return types.ErrFull.Wrap("the pool is at its size limit")
	case a.escrow == nil && len(tx.entries) == 0 && p.backlog > int64(p.config.MaxBacklogBlocks):
		// A payload that waits in the queue is public, and may time out there.
		return types.ErrFull.Wrapf("the chain's queue is %d blocks behind", p.backlog)
	case payer.bytes+added > p.config.MaxPayerBytes:
		return types.ErrPayerLimit.Wrapf("the limit is %d", p.config.MaxPayerBytes)
	case fees.GT(left) || bundles > types.MaxPaidBundles:
		return types.ErrFunds.Wrapf("%d bundles cost %s, and %s of max_fee is left", bundles, fees, left)
	case a.escrow == nil && len(tx.entries) == 0:
		if needed := payer.pledged.AmountOf(a.MaxFee.Denom).Add(a.MaxFee.Amount); needed.GT(a.spendable) {
			return types.ErrFunds.Wrapf("the payer can spend %s%s and its escrows need %s", a.spendable, a.MaxFee.Denom, needed)
		}
	}
	return nil
}
