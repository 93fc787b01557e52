// Package ingress is a validator's private pool of bundles, and the gRPC service that fills it.
//
// It reads committed state and never writes any. The pool lives in memory, and logs no symbols.
// sedna.Install wires it; a host needs only Config.
package ingress

import (
	"slices"
	"sync"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/metrics"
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
	payers   map[string]*account
	reserved map[int64]lanes.Budget
	bytes    int
	arrivals uint64
	// extended is the last vote height that has been offered its bundles. swept is the last
	// committed height whose state the pool has been cleaned against.
	extended, swept int64
	// backlog is the keeper's at the swept height.
	backlog int64
	// finalized holds the Sedna transactions of blocks that have not been swept yet.
	finalized map[int64][][]byte
	// banned holds the height up to which a payer is refused.
	banned map[string]int64
}

// pooled is one transaction's bundles.
type pooled struct {
	id     types.Hash
	header types.Header
	terms  types.Terms
	payer  string
	// pledged is set while max_fee is not yet in escrow, and so counts against the payer's balance.
	pledged bool
	entries []*entry
}

type entry struct {
	tx      *pooled
	bundle  types.Bundle
	digest  types.Hash
	bytes   int
	arrival uint64
	// heights are the vote heights at which it has had room reserved, ascending. A published bundle
	// can be submitted again by anyone, so that adds a reservation and never moves one.
	heights []int64
}

func (e *entry) lastHeight() int64 { return e.heights[len(e.heights)-1] }

// account is what one payer has pooled.
type account struct {
	bytes   int
	pledged sdk.Coins
}

// NewPool returns an empty pool.
func NewPool(config Config, k *keeper.Keeper, verifier *sigs.Verifier, committed func() (sdk.Context, error), sharesExtension bool) *Pool {
	return &Pool{
		config: config, keeper: k, verifier: verifier, committed: committed, sharesExtension: sharesExtension,
		txs: map[types.Hash]*pooled{}, payers: map[string]*account{}, reserved: map[int64]lanes.Budget{},
		finalized: map[int64][][]byte{}, banned: map[string]int64{},
	}
}

// SetValidator tells the pool which consensus address the node signs with. Until then it takes nothing.
func (p *Pool) SetValidator(address []byte) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.self = slices.Clone(address)
}

// capacity is the node's budget under its own cap.
func (p *Pool) capacity(table *lanes.Table, self int) lanes.Budget {
	budget := table.Budget(self)
	if limit := p.config.MaxExtensionBytes; limit > 0 {
		if limit -= lanes.ExtensionFraming; p.sharesExtension {
			limit -= int(table.Params.MaxHostBytes)
		}
		budget.Bytes = max(0, min(budget.Bytes, limit))
	}
	return budget
}

func (p *Pool) insert(e *entry, pledge bool) {
	tx := e.tx
	if p.payers[tx.payer] == nil {
		p.payers[tx.payer] = &account{}
	}
	payer := p.payers[tx.payer]
	if p.txs[tx.id] == nil {
		if p.txs[tx.id], tx.pledged = tx, pledge; pledge {
			payer.pledged = payer.pledged.Add(tx.terms.MaxFee)
		}
	}
	p.arrivals++
	e.arrival = p.arrivals
	tx.entries = append(tx.entries, e)
	payer.bytes += e.bytes
	p.bytes += e.bytes
}

func (p *Pool) releasePledge(tx *pooled) {
	if tx.pledged {
		payer := p.payers[tx.payer]
		payer.pledged, tx.pledged = payer.pledged.Sub(tx.terms.MaxFee), false
	}
}

// remove drops those of a transaction's entries that are done, with the room that they had reserved.
func (p *Pool) remove(tx *pooled, done func(*entry) bool) {
	payer := p.payers[tx.payer]
	tx.entries = slices.DeleteFunc(tx.entries, func(e *entry) bool {
		if !done(e) {
			return false
		}
		payer.bytes -= e.bytes
		p.bytes -= e.bytes
		for _, height := range e.heights {
			if used, ok := p.reserved[height]; ok {
				p.reserved[height] = lanes.Budget{Bytes: used.Bytes - e.bytes, Bundles: used.Bundles - 1}
			}
		}
		return true
	})
	if len(tx.entries) == 0 {
		p.releasePledge(tx)
		delete(p.txs, tx.id)
	}
	if payer.bytes == 0 {
		delete(p.payers, tx.payer)
	}
}

func (p *Pool) report() {
	metrics.Gauge("pool_bytes", p.bytes)
	metrics.Gauge("pool_transactions", len(p.txs))
}
