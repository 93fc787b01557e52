package sender

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/cosmos-sedna/sedna/internal/core/delivery"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	startHeight = 100
	leastLanes  = 48
	laneBytes   = 8192
	interval    = time.Second
	retention   = 5
	// openHeights is how many an ingress lists.
	openHeights = 6
)

var price = types.DefaultParams().MinBytePrice

// world is a chain with one transaction on its way.
type world struct {
	scenario
	rand   *rand.Rand
	owners []types.LaneOwner
	header types.Header

	// height has been voted on and committed. votes are its extensions, by validator.
	height int64
	votes  [][]*bundle
	pools  [][]*bundle
	// receipts has the state after each block. record is the last.
	receipts map[int64]*types.Receipt
	record   *types.Receipt
	onChain  map[uint32]bool
	// ordinaryAt is the block in which a reader has landed the payload as an ordinary transaction.
	ordinaryAt int64

	seen
}

// bundle is a shipment in a validator's pool.
type bundle struct {
	*delivery.Shipment
	due    int64
	landed bool
}

func (b *bundle) indices() (indices []uint32) {
	for _, run := range b.Runs {
		for i := range uint32(run.Count) {
			indices = append(indices, run.First+i)
		}
	}
	return indices
}

func newWorld(seed uint64) *world {
	r := rand.New(rand.NewPCG(seed, 10))
	w := &world{scenario: newScenario(r), rand: r, height: startHeight, receipts: map[int64]*types.Receipt{}, onChain: map[uint32]bool{}, seen: newSeen()}
	w.pools = make([][]*bundle, len(w.powers))
	var lane uint32
	for v, count := range plan.Apportion(w.powers, max(leastLanes, 2*len(w.powers))) {
		owner := types.LaneOwner{Operator: fmt.Sprint(v), Power: w.powers[v], Budget: uint32(count * laneBytes), ConsensusAddress: []byte{byte(v)}}
		for range count {
			owner.Lanes = append(owner.Lanes, lane)
			lane++
		}
		w.owners = append(w.owners, owner)
	}
	return w
}

// advance makes a block of the last votes, and has the validators vote on it.
func (w *world) advance() {
	w.height++
	included := w.punctual()
	for v, carried := range w.votes {
		for _, b := range carried {
			if included[v] && w.height <= w.header.ExpiryHeight {
				w.land(b)
			}
		}
	}
	w.endBlock()

	w.votes = make([][]*bundle, len(w.powers))
	for v, pool := range w.pools {
		for _, b := range pool {
			// Only a reserved height is sure to have room.
			hasRoom := b.due == w.height || b.due < w.height && !w.isFull(v, w.height)
			if !b.landed && hasRoom && w.height < w.header.ExpiryHeight && w.wantsSymbols() {
				w.votes[v] = append(w.votes[v], b)
				w.publish(b)
			}
		}
	}
	w.noteReading(w.height + 1)
}

func (w *world) wantsSymbols() bool { return w.record == nil || w.record.WantsSymbols() }

func (w *world) isFull(v int, height int64) bool {
	return w.full[v] && !w.conducts[v].hostile() && height <= startHeight+w.fullHeights
}

// punctual is the validators whose votes the next block has.
func (w *world) punctual() []bool {
	order, left := w.rand.Perm(len(w.powers)), w.latePower
	if w.hostileProposer && w.votes != nil {
		symbols := func(v int) (count int64) {
			for _, b := range w.votes[v] {
				count += int64(len(b.indices()))
			}
			return count
		}
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(symbols(b)*w.powers[a], symbols(a)*w.powers[b]) })
		left = (w.powers.Total() - 1) / 3
	}
	included := slices.Repeat([]bool{true}, len(w.powers))
	for _, v := range order {
		if w.powers[v] <= left {
			left -= w.powers[v]
			included[v] = false
		}
	}
	return included
}

// commits are those before the send. One of them lacks as much power as any will.
func (w *world) commits() []map[string]bool {
	var worst map[string]bool
	most := int64(-1)
	for range 30 {
		voted, late := map[string]bool{}, int64(0)
		for v, included := range w.punctual() {
			voted[string(w.owners[v].ConsensusAddress)] = included
			if !included {
				late += w.powers[v]
			}
		}
		if late > most {
			worst, most = voted, late
		}
	}
	w.latePower = most
	return []map[string]bool{worst}
}

func (w *world) land(b *bundle) {
	if b.landed || w.record != nil && w.record.Settled {
		return
	}
	b.landed = true
	if w.record == nil {
		w.record = &types.Receipt{Status: types.StatusPending, SymbolsNeeded: w.header.Threshold}
	}
	for _, index := range b.indices() {
		w.onChain[index] = true
	}
	w.record.SymbolsHeld = uint32(len(w.onChain))
	w.record.BytesPaid += uint64(b.Cost.InLanes)
	w.record.Lanes = append(slices.Clone(w.record.Lanes), b.Lane)
}

func (w *world) endBlock() {
	if w.unbound && w.ordinaryAt == 0 && w.readBefore != 0 && w.readBefore < w.height && w.rand.IntN(2) == 0 && !w.ranAsPayload() {
		w.ordinaryAt = w.height
	}
	r := w.record
	switch {
	case r == nil:
		return
	case r.Status != types.StatusPending:
		r.Settled = true
	case r.SymbolsHeld >= r.SymbolsNeeded && w.ordinaryAt != 0:
		r.InclusionHeight, r.ExecutionHeight = w.height, w.height
		r.Status, r.Codespace, r.Code = types.StatusRejected, types.ModuleName, types.ErrPayloadUsed.ABCICode()
	case r.SymbolsHeld >= r.SymbolsNeeded:
		r.InclusionHeight, r.ExecutionHeight = w.height, w.height
		r.Status = types.StatusExecuted
	case w.height >= w.header.ExpiryHeight:
		r.Status, r.Settled = types.StatusExpired, true
	}
	if w.height < w.header.ExpiryHeight+retention {
		state := *r
		w.receipts[w.height] = &state
	}
}

func (w *world) ranAsPayload() bool { return w.record != nil && w.record.Status.Ran() }
