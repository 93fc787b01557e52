// Package ingress is a validator's private pool of bundles, and the gRPC service that fills it.
//
// It reads committed state and never writes any. The pool lives in memory, and logs no symbols.
// sedna.Install wires it; a host needs only Config.
package ingress

import (
	"slices"
	"sync"
	"time"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/metrics"
	"github.com/cosmos-sedna/sedna/internal/core/room"
	"github.com/cosmos-sedna/sedna/internal/core/sigs"
	"github.com/cosmos-sedna/sedna/x/sedna/keeper"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Pool holds acknowledged bundles until a committed block has them, their transaction needs
// no more, or they expire. It is safe for concurrent use.
type Pool struct {
	config   Config
	keeper   *keeper.Keeper
	verifier *sigs.Verifier
	// committed returns a context on the last committed state.
	committed func() (sdk.Context, error)
	// sharesExtension is set if the host's part counts against config.MaxExtensionBytes too.
	sharesExtension bool

	mu sync.Mutex
	// self is the node's consensus address, or nil until it is known.
	self     []byte
	txs      map[types.Hash]*pooled
	payers   map[string]account
	bytes    int
	arrivals uint64
	// extended is the last vote height that has been offered its bundles.
	extended int64
	// extendedAt is when that first happened, or zero if it was before a restart.
	extendedAt time.Time
	// closed is the last vote height that takes no more blind bundles, and closedAt when that began, or zero.
	closed   int64
	closedAt time.Time
	// chain is what the pool knows of the last committed height that it has been swept against.
	chain chainState
	// finalized holds the Sedna transactions of blocks that have not been swept yet.
	finalized map[int64][][]byte
	// lastFinalized is the last height that the node has begun to finalize.
	lastFinalized int64
	// banned holds the height up to which a payer gets no credit.
	banned map[string]int64
	// drawn holds the fees that deposits have lately paid here, oldest first.
	drawn []draw

	book   room.Book
	demand room.Demand
	credit room.Credit
	queue  room.Queue
	// Gas has a demand and a credit of its own. Otherwise it would be a cheaper way to price out or starve the queue's senders.
	gasDemand room.Demand
	gasCredit room.Credit
}

// pooled is one transaction's bundles.
type pooled struct {
	id     types.Hash
	header types.Header
	terms  types.Terms
	payer  string
	// pledged is set while max_fee is not yet in escrow, and so counts against the payer's balance.
	pledged bool
	// closed is set once the transaction wants no more symbols.
	closed  bool
	entries []*entry
}

type entry struct {
	tx     *pooled
	bundle types.Bundle
	digest types.Hash
	bytes  int
	// gas is a blind header's, in the first of its entries. fee then includes this node's part of what that costs.
	gas     uint64
	fee     math.Int
	arrival uint64
	// backed is set if its fee counts against this node's share of the payer's deposit.
	backed bool
	// due is the first vote height that may carry it, and offered the last that did.
	due, offered int64
	// reservations ascend by height. A published bundle can be submitted again by anyone,
	// so that adds a reservation and never moves one.
	reservations []room.Reservation
}

// reservedFrom returns the entry's last reserved height, if that is not before a height. Otherwise it is 0.
func (e *entry) reservedFrom(height int64) int64 {
	if last := len(e.reservations) - 1; last >= 0 && e.reservations[last].Height >= height {
		return e.reservations[last].Height
	}
	return 0
}

func (e *entry) reservedAt(height int64) bool {
	return slices.ContainsFunc(e.reservations, func(r room.Reservation) bool { return r.Height == height })
}

func (e *entry) size() lanes.Budget { return lanes.Gas(e.gas).Plus(e.bytes) }

func (e *entry) feeCoin() sdk.Coin { return sdk.Coin{Denom: e.tx.terms.MaxFee.Denom, Amount: e.fee} }

// account is what one payer has pooled.
type account struct {
	bytes int
	// pledged counts against its balance, and backed against this node's share of its deposit.
	pledged, backed sdk.Coins
}

// draw is a fee that a deposit has paid. It counts against this node's share until every bundle that another
// ingress took on the same coins has landed. Otherwise each payment would free the share to be spent again.
type draw struct {
	payer string
	fee   sdk.Coin
	until int64
}

// NewPool returns an empty pool.
func NewPool(config Config, k *keeper.Keeper, verifier *sigs.Verifier, committed func() (sdk.Context, error), sharesExtension bool) *Pool {
	return &Pool{
		config: config, keeper: k, verifier: verifier, committed: committed, sharesExtension: sharesExtension,
		txs: map[types.Hash]*pooled{}, payers: map[string]account{},
		finalized: map[int64][][]byte{}, banned: map[string]int64{},
	}
}

// SetValidator tells the pool which consensus address the node signs with. Until then it takes nothing.
func (p *Pool) SetValidator(address []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.self = slices.Clone(address)
}

// capacity is the node's budget in a table, under its own cap.
func (p *Pool) capacity(table *lanes.Table) lanes.Budget {
	budget := table.Budget(table.ByAddress(p.self))
	if limit := p.config.MaxExtensionBytes; limit > 0 {
		limit -= lanes.ExtensionFraming
		if p.sharesExtension {
			limit -= int(table.Params.MaxHostBytes)
		}
		budget.Bytes = max(0, min(budget.Bytes, limit))
	}
	return budget
}

// setAccount stores what a payer has pooled, or forgets a payer that has nothing.
func (p *Pool) setAccount(payer string, a account) {
	if a.bytes == 0 && a.pledged.IsZero() && a.backed.IsZero() {
		delete(p.payers, payer)
	} else {
		p.payers[payer] = a
	}
}

func (p *Pool) insert(e *entry, pledge bool) {
	tx := e.tx
	payer := p.payers[tx.payer]
	if pledge && !tx.pledged {
		tx.pledged = true
		payer.pledged = payer.pledged.Add(tx.terms.MaxFee)
	}
	if e.backed {
		payer.backed = payer.backed.Add(e.feeCoin())
	}
	payer.bytes += e.bytes
	p.setAccount(tx.payer, payer)

	p.arrivals++
	e.arrival = p.arrivals
	tx.entries = append(tx.entries, e)
	p.txs[tx.id] = tx
	p.bytes += e.bytes
}

func (p *Pool) releasePledge(tx *pooled) {
	if tx.pledged {
		tx.pledged = false
		payer := p.payers[tx.payer]
		payer.pledged = payer.pledged.Sub(tx.terms.MaxFee)
		p.setAccount(tx.payer, payer)
	}
}

// remove drops an entry, with the room that it had reserved.
func (p *Pool) remove(e *entry) {
	tx := e.tx
	p.cancel(e, func(room.Reservation) bool { return true })
	payer := p.payers[tx.payer]
	payer.bytes -= e.bytes
	if e.backed {
		payer.backed = payer.backed.Sub(e.feeCoin())
	}
	p.setAccount(tx.payer, payer)
	p.bytes -= e.bytes
	tx.entries = slices.DeleteFunc(tx.entries, func(other *entry) bool { return other == e })
	if len(tx.entries) == 0 {
		p.releasePledge(tx)
		delete(p.txs, tx.id)
	}
}

// cancel frees those of an entry's reservations that match, and returns their room.
func (p *Pool) cancel(e *entry, match func(room.Reservation) bool) (freed lanes.Budget) {
	e.reservations = slices.DeleteFunc(e.reservations, func(r room.Reservation) bool {
		if !match(r) {
			return false
		}
		p.book.Cancel(r)
		freed = freed.Add(r.Size())
		return true
	})
	return freed
}

func (p *Pool) report() {
	metrics.Gauge("pool_bytes", p.bytes)
	metrics.Gauge("pool_transactions", len(p.txs))
}
