package sender

import (
	"math"
	"slices"
	"testing"

	"github.com/cosmos-sedna/sedna/internal/core/delivery"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// looseBound is the δ and the early-decode bound of some scenarios.
const looseBound = 0.05

// seen is what really happened, whatever the sender believes.
type seen struct {
	signed map[*delivery.Shipment]bool
	fees   int64
	// stolen is the indices that hostile validators were sent, and known adds those in any vote.
	stolen, known map[uint32]bool
	// readBefore is the first vote height before which the hostile share could decode, or 0.
	readBefore int64
	// lastHonestHeight is the highest that an honest ingress has acknowledged.
	lastHonestHeight int64
}

func newSeen() seen {
	return seen{signed: map[*delivery.Shipment]bool{}, stolen: map[uint32]bool{}, known: map[uint32]bool{}}
}

// sign prices a shipment's bundles as the chain would.
func (w *world) sign(s *delivery.Shipment) {
	if w.signed[s] {
		return
	}
	w.signed[s] = true
	for _, run := range s.Runs {
		symbols := make([]byte, run.Count*int(w.header.SymbolSize))
		b := types.Bundle{Lane: s.Lane, FirstIndex: run.First, Symbols: symbols, Signature: make([]byte, types.SignatureSize)}
		w.fees += types.Fee(price, types.BundleBytes(&w.header, &b)).Int64()
	}
}

func (w *world) steal(b *bundle) {
	for _, index := range b.indices() {
		w.stolen[index] = true
	}
	w.publish(b)
}

func (w *world) publish(b *bundle) {
	for _, index := range b.indices() {
		w.known[index] = true
	}
}

func (w *world) noteReading(voteHeight int64) {
	if w.readBefore == 0 && len(w.known) >= int(w.header.Threshold) {
		w.readBefore = voteHeight
	}
}

// includedAt is 0 if the payload never was.
func (w *world) includedAt() int64 {
	if w.record == nil {
		return 0
	}
	return w.record.InclusionHeight
}

// readEarly reports whether the payload could be read before the votes that brought it in.
func (w *world) readEarly() bool {
	return w.readBefore != 0 && (w.includedAt() == 0 || w.readBefore < w.includedAt())
}

// claims tallies one kind of printed probability against what happened.
type claims struct {
	name    string
	printed []float64
	// broken holds the printed figures of the runs in which the thing happened, by seed.
	broken map[uint64]float64
}

func (c *claims) add(seed uint64, printed float64, happened bool) {
	c.printed = append(c.printed, printed)
	if c.broken == nil {
		c.broken = map[uint64]float64{}
	}
	if happened {
		c.broken[seed] = printed
	}
}

// check requires, for each level, that the thing happens with a printed figure up to that level no
// more often than the level allows. Three standard deviations are allowed for chance.
func (c *claims) check(t *testing.T) {
	for _, level := range []float64{0, 1e-6, 0.005, looseBound, 0.3} {
		var seeds []uint64
		for seed, printed := range c.broken {
			if printed <= level {
				seeds = append(seeds, seed)
			}
		}
		slices.Sort(seeds)
		var runs, uncertain float64
		for _, printed := range c.printed {
			if printed <= level {
				runs++
			}
			if printed <= level && printed > 0 {
				uncertain++
			}
		}
		mean := level * uncertain
		if level <= 1e-6 || level == looseBound {
			t.Logf("%s: %d of %.0f runs that printed at most %v", c.name, len(seeds), runs, level)
		}
		if float64(len(seeds)) > mean+3*math.Sqrt(mean) {
			t.Errorf("%s beyond the printed bound of %v, at seeds such as %v", c.name, level, seeds[:min(len(seeds), 5)])
		}
	}
}
