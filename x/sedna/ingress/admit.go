package ingress

import (
	"bytes"
	"cmp"
	"slices"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/room"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// maxRequestBundles bounds the work done under the pool's lock before any signature is checked.
const maxRequestBundles = 64

// request is a well-formed group, with the state that it is judged on.
type request struct {
	lanes.Checked
	ctx sdk.Context
	// height is the vote height that it asks for.
	height int64
	funds  funds
}

// admit runs the four checks on a request and returns the vote height that it has reserved.
// Everything else is checked before the signatures, and again after them under the lock.
func (p *Pool) admit(req *types.SubmitRequest) (height int64, err error) {
	if count := len(req.Group.Bundles); count > maxRequestBundles {
		return 0, types.ErrTooLarge.Wrapf("a request has at most %d bundles, not %d", maxRequestBundles, count)
	}
	err = p.onLatest(func(ctx sdk.Context) error {
		group, err := lanes.CheckGroup(ctx.ChainID(), &req.Group)
		if err != nil {
			return err
		}
		if !bytes.Equal(req.TxID, group.ID[:]) {
			return types.ErrTxID.Wrapf("the chain is %s", ctx.ChainID())
		}
		r := request{Checked: group, ctx: ctx, height: req.VoteHeight}
		r.funds, err = p.readFunds(ctx, group)
		if err != nil {
			return err
		}
		if _, err := p.reserve(r, false); err != nil {
			return err
		}
		if err := group.Queue(p.verifier.Batch()).Verify(); err != nil {
			return err
		}
		height, err = p.reserve(r, true)
		return err
	})
	return height, err
}

// need is the room that a request needs.
type need struct {
	tx *pooled
	// fresh bundles are new to the pool. Repeated ones are in it, but their reservations have passed.
	fresh, repeated []*entry
	// promised is the last height that is still reserved for the request's other bundles, or 0.
	promised int64
	// backed is set if this node's share of the payer's deposit covers the fresh bundles.
	backed bool
}

func (n need) entries() []*entry { return slices.Concat(n.fresh, n.repeated) }

// onCredit is the entries whose room no deposit stands for. A bundle pays once, so its second reservation is among them.
func (n need) onCredit() []*entry {
	if n.backed {
		return n.repeated
	}
	return n.entries()
}

func sizeOf(entries []*entry) (size lanes.Budget) {
	for _, e := range entries {
		size = size.Add(e.size())
	}
	return size
}

// reserve finds room for all of a request's bundles at one height, and takes it if commit is set.
func (p *Pool) reserve(r request, commit bool) (int64, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if r.ctx.BlockHeight() != p.chain.height {
		return 0, errStale
	}
	n, err := p.needOf(r)
	if err != nil || len(n.fresh)+len(n.repeated) == 0 {
		return n.promised, err
	}
	if err := p.checkBan(r, n); err != nil {
		return 0, err
	}
	height, err := p.findRoom(r, n)
	if err != nil {
		return 0, err
	}
	if err := p.checkLimits(r, n); err != nil {
		return 0, err
	}
	if err := p.checkFunds(r, n); err != nil || !commit {
		return 0, err
	}
	table, err := p.tableAt(r.ctx, height)
	if err != nil {
		return 0, err
	}
	asked := p.market(table, height, r.Header.Blind()).price().Amount
	for _, e := range n.fresh {
		e.backed, e.due = n.backed, height
		p.insert(e, r.funds.record == nil && !n.backed)
		p.addReservation(e, height, asked, !n.backed)
	}
	for _, e := range n.repeated {
		p.addReservation(e, height, asked, true)
	}
	p.report()
	return max(height, n.promised), nil
}

func (p *Pool) addReservation(e *entry, height int64, asked math.LegacyDec, onCredit bool) {
	reservation := room.Reservation{Height: height, Bytes: e.bytes, Gas: e.gas, Price: e.tx.terms.BytePrice.Amount, Asked: asked, OnCredit: onCredit}
	e.reservations = append(e.reservations, reservation)
	p.book.Add(reservation)
}

func (p *Pool) needOf(r request) (need, error) {
	n := need{tx: p.txs[r.ID]}
	if n.tx == nil {
		n.tx = &pooled{id: r.ID, header: r.Header, terms: r.Terms, payer: string(r.funds.payer)}
	}
	for i, bundle := range r.Bundles {
		at := slices.IndexFunc(n.tx.entries, func(e *entry) bool { return types.CompareBundles(e.bundle, bundle) == 0 })
		if at < 0 {
			size := types.BundleBytes(&r.Header, &bundle)
			n.fresh = append(n.fresh, &entry{tx: n.tx, bundle: bundle, digest: r.Digests[i], bytes: size, fee: types.Fee(r.BytePrice, size)})
			continue
		}
		known := n.tx.entries[at]
		if known.digest != r.Digests[i] {
			return need{}, types.ErrConflict
		}
		if height := known.reservedFrom(p.nextHeight()); height != 0 {
			n.promised = max(n.promised, height)
		} else {
			n.repeated = append(n.repeated, known)
		}
	}
	if r.Header.Blind() && len(n.tx.entries) == 0 {
		p.reserveGas(n.fresh[0])
	}
	n.backed = p.depositCovers(r, n)
	return n, nil
}

// findRoom returns the first height, from the one asked for, that has room at the offered price.
// If there is none, the refusal is the one that the sender can most easily cure.
func (p *Pool) findRoom(r request, n need) (int64, error) {
	if r.Header.Blind() {
		return p.blindRoom(r, n)
	}
	first, last := max(r.height, p.nextHeight()), p.lastOrdinaryHeight()
	tooFar := types.ErrVoteHeight.Wrapf("heights %d to %d are open", p.nextHeight(), last)
	if first > last+outbidHeights {
		return 0, tooFar
	}
	size, creditSize := sizeOf(n.entries()), sizeOf(n.onCredit())
	var dear, noCredit, outbid error
	for height := first; height <= last+outbidHeights; height++ {
		table, err := p.tableAt(r.ctx, height)
		if err != nil {
			return 0, err
		}
		if err := p.checkCarried(table, height, n); err != nil {
			if height == first {
				return 0, err
			}
			break
		}
		market := p.market(table, height, false)
		price := market.price()
		tooLow := types.CheckPrice(r.BytePrice, price)
		switch {
		case !size.Within(market.left()):
		case !creditSize.Within(market.creditLeft(r.BytePrice.Amount)):
			noCredit = p.creditRefusal(r, n)
		case tooLow == nil:
			return height, nil
		case height <= last:
			dear = cmp.Or(dear, tooLow)
		default:
			outbid = cmp.Or(outbid, types.ErrFull.Wrapf("no room from height %d to %d; an offer of %s%s gets height %d",
				first, last, types.FormatPrice(price.Amount), price.Denom, height))
		}
	}
	if first > last {
		return 0, tooFar
	}
	return 0, cmp.Or(dear, noCredit, outbid, types.ErrFull.Wrapf("no room from height %d to %d", first, last))
}

// checkCarried returns why the node's vote at a height could not carry what a request needs, even if it were empty.
func (p *Pool) checkCarried(table *lanes.Table, height int64, n need) error {
	entries := n.entries()
	for _, e := range entries {
		if err := p.carries(table, height, e); err != nil {
			return err
		}
	}
	if capacity := p.capacity(table).Add(table.BlindGas()); !sizeOf(entries).Within(capacity) {
		return types.ErrTooLarge.Wrapf("a height carries %d bytes in %d bundles here", capacity.Bytes, capacity.Bundles)
	}
	return nil
}

// checkLimits checks the size of the pool, of the payer's part of it, and of the chain's queue.
func (p *Pool) checkLimits(r request, n need) error {
	added := sizeOf(n.fresh).Bytes
	if p.bytes+added > p.config.MaxPoolBytes {
		return types.ErrFull.Wrap("the pool is at its size limit")
	}
	// A blind transaction never waits in the queue.
	if isNew := r.funds.record == nil && len(n.tx.entries) == 0; isNew && !r.Header.Blind() {
		if err := p.checkBacklog(); err != nil {
			return err
		}
	}
	if p.payers[n.tx.payer].bytes+added > p.config.MaxPayerBytes {
		return types.ErrPayerLimit.Wrapf("the limit is %d", p.config.MaxPayerBytes)
	}
	return nil
}
