package ingress

import (
	"errors"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// chainState is what the pool keeps of one committed height.
type chainState struct {
	id     string
	height int64
	// params are those in force, which the table may not have yet.
	params types.Params
	// table is that of the next vote height, and off says why its lanes carry nothing. later is the
	// table that is expected after it, or nil until that has been needed.
	table, later *lanes.Table
	off          string
	// wasOff is set if they were off at the sweep before, and so for bundles that the last block holds.
	wasOff bool
	// multiple is the going price over the minimum, and blindMultiple that of blind transactions.
	multiple, blindMultiple math.LegacyDec
}

// errStale means that a block was committed while a request was being judged.
var errStale = errors.New("the node is catching up")

// onLatest judges a request on the committed state, and again on the next if that is stale by the time it matters.
func (p *Pool) onLatest(judge func(sdk.Context) error) error {
	const tries = 3
	for range tries {
		ctx, err := p.refresh()
		if err != nil {
			return err
		}
		if err := judge(ctx); !errors.Is(err, errStale) {
			return err
		}
	}
	return types.ErrNotReady.Wrap(errStale.Error())
}

// refresh returns a context on the committed state, with the pool swept against it.
// It fails unless the ingress can take bundles.
func (p *Pool) refresh() (sdk.Context, error) {
	ctx, err := p.committed()
	if err != nil {
		return ctx, types.ErrNotReady.Wrap("no block has been committed")
	}
	height := ctx.BlockHeight()
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.extended == 0 {
		// The node may have voted at this height before it restarted.
		p.extended = height + 1
	}
	if err := p.sweep(ctx, height); err != nil {
		return ctx, err
	}
	return ctx, p.checkReady()
}

func (p *Pool) checkReady() error {
	if p.chain.off != "" {
		return types.ErrLanesOff.Wrap(p.chain.off)
	}
	if p.self == nil {
		return types.ErrNotReady.Wrap("the node does not know its validator key yet")
	}
	return nil
}

// nextHeight is the first vote height that the node has not extended.
func (p *Pool) nextHeight() int64 { return max(p.extended, p.chain.height) + 1 }

// tableAt returns the table that a vote height will have, as far as the swept state in ctx decides it.
// A change of params or stake that is committed shows here, a block before it shows in any stored table.
func (p *Pool) tableAt(ctx sdk.Context, voteHeight int64) (*lanes.Table, error) {
	if voteHeight > p.chain.height+1 {
		if err := p.expectLater(ctx); err != nil {
			return nil, err
		}
	}
	return p.chain.tableAt(voteHeight), nil
}

// expectLater works the later table out, if that has not been done at this height.
func (p *Pool) expectLater(ctx sdk.Context) (err error) {
	if p.chain.later == nil {
		p.chain.later, err = p.keeper.ExpectedTable(ctx, p.chain.height+2)
	}
	return err
}

func (c *chainState) tableAt(voteHeight int64) *lanes.Table {
	if voteHeight <= c.height+1 {
		return c.table
	}
	return c.later
}

// carries returns why the node's vote at a height cannot carry a bundle under a table, or nil if it can.
func (p *Pool) carries(table *lanes.Table, voteHeight int64, e *entry) error {
	self := table.ByAddress(p.self)
	if self == lanes.Nobody || table.Owner(e.bundle.Lane) != self {
		return types.ErrLane.Wrapf("lane %d at height %d", e.bundle.Lane, voteHeight)
	}
	return table.CheckHeader(&e.tx.header, e.tx.terms, voteHeight)
}
