package plan

import (
	"fmt"
	"math"

	"github.com/cosmos-sedna/sedna/internal/core/odds"
)

// The constants of the paper's evaluation.
const (
	paperHeaderBytes    = 200 // M_h
	paperIndexBytes     = 8   // M_s
	paperSymbolBytes    = 256 // ℓ_sym
	paperEpsilonPercent = 5   // ε

	maxPaperLanes = 1 << 16
	maxPaperSize  = 1 << 40
)

// PaperRequest is an instance of the paper's model, in which every lane is a validator of its own.
type PaperRequest struct {
	Variant Variant `json:"variant"`
	// Lanes is n.
	Lanes int `json:"lanes"`
	// Censors is c_e.
	Censors int     `json:"censors"`
	Delta   float64 `json:"delta"`
	// Size is S, in bytes.
	Size int64 `json:"size"`
}

// PaperPlan is the cheapest answer to a PaperRequest.
type PaperPlan struct {
	PaperRequest
	// LanesAddressed is m.
	LanesAddressed int `json:"lanes_addressed"`
	// LanesNeeded is 1, k or ⌈K/s⌉.
	LanesNeeded int `json:"lanes_needed"`
	// SymbolsPerBundle is s.
	SymbolsPerBundle       int64   `json:"symbols_per_bundle"`
	BytesPublished         int64   `json:"bytes_published"`
	Overhead               float64 `json:"overhead"`
	FailureProbability     float64 `json:"failure_probability"`
	EarlyDecodeProbability float64 `json:"early_decode_probability"`
	// ClosedFormLanes is what the theorem's closed form asks in place of LanesAddressed.
	ClosedFormLanes int `json:"closed_form_lanes"`
	// LowerBound is the least overhead of any deterministic scheme.
	LowerBound float64 `json:"lower_bound"`
}

// Paper solves the paper's optimal-plan theorem for a variant by exact search.
// Of equal costs, the plan with the fewest lanes stands. It returns ErrRequest for illegal input.
func Paper(r PaperRequest) (PaperPlan, error) {
	if err := r.validate(); err != nil {
		return PaperPlan{}, err
	}
	mostNeeded := r.Lanes - r.Censors
	if r.Variant == Naive {
		mostNeeded = 1
	}
	best := PaperPlan{PaperRequest: r, BytesPublished: math.MaxInt64}
	d := odds.Draw{Lanes: r.Lanes, Censors: r.Censors}
	for needed := 1; needed <= mostNeeded; needed++ {
		// More lanes needed never means fewer drawn, so the search resumes. Drawing all always meets δ.
		d, _ = d.Fewest(needed, r.Delta)
		symbols, bytes := r.bundle(int64(needed))
		if cost := int64(d.Drawn) * bytes; cost < best.BytesPublished {
			best.LanesAddressed, best.LanesNeeded, best.SymbolsPerBundle, best.BytesPublished = d.Drawn, needed, symbols, cost
		}
	}
	d.Drawn = best.LanesAddressed
	best.Overhead = float64(best.BytesPublished) / float64(r.Size)
	best.FailureProbability = d.Failure(best.LanesNeeded)
	best.EarlyDecodeProbability = d.AtLeast(best.LanesNeeded)
	best.ClosedFormLanes = ClosedFormLanes(r.Lanes, r.Censors, best.LanesNeeded, r.Delta)
	best.LowerBound = LowerBound(r.Lanes, r.Censors)
	return best, nil
}

// bundle is the smallest bundle of which needed decode.
func (r PaperRequest) bundle(needed int64) (symbols, bytes int64) {
	if r.Variant != Rateless {
		return 1, paperHeaderBytes + ceilDiv(r.Size, needed)
	}
	symbols = ceilDiv(ceilDiv(r.Size*(100+paperEpsilonPercent), 100*paperSymbolBytes), needed)
	return symbols, paperHeaderBytes + symbols*(paperIndexBytes+paperSymbolBytes)
}

func (r PaperRequest) validate() error {
	switch {
	case r.Lanes < 1 || r.Lanes > maxPaperLanes:
		return fmt.Errorf("%w: lanes must be between 1 and %d, not %d", ErrRequest, maxPaperLanes, r.Lanes)
	case r.Censors < 0:
		return fmt.Errorf("%w: censors must not be negative", ErrRequest)
	case r.Censors >= r.Lanes:
		return fmt.Errorf("%w: with %d censors none of %d lanes is honest; lower censors or raise lanes", ErrRequest, r.Censors, r.Lanes)
	case r.Size < 1 || r.Size > maxPaperSize:
		return fmt.Errorf("%w: size must be between 1 and %d bytes, not %d", ErrRequest, int64(maxPaperSize), r.Size)
	}
	return validateCommon(r.Variant, r.Delta)
}

// ClosedFormLanes is the Chernoff bound on m that the three theorems share, rounded up.
// It is conservative, and may exceed lanes. It needs censors < lanes and 0 < delta < 1.
func ClosedFormLanes(lanes, censors, needed int, delta float64) int {
	honest := 1 - float64(censors)/float64(lanes)
	b := math.Sqrt(-2 * honest * math.Log(delta))
	root := (b + math.Sqrt(b*b+4*honest*float64(needed))) / (2 * honest)
	return int(math.Ceil(root * root))
}

// LowerBound is n / (n − c_e), the least overhead of any scheme that decodes from every n − c_e lanes.
func LowerBound(lanes, censors int) float64 { return float64(lanes) / float64(lanes-censors) }

// EffectiveCensors is c_e(f, c): the lanes that c censors can suppress where consensus
// tolerates f faults. Past f they can also keep honest lanes from being finalized.
func EffectiveCensors(lanes, faults, censors int) int {
	if censors <= faults {
		return censors
	}
	return min(lanes, lanes-(2*faults+1)+censors)
}

func ceilDiv[T int | int64](a, b T) T { return (a + b - 1) / b }

// FailureProbability is Pr[H < needed]: fewer than needed of the addressed lanes are honest.
// It is NaN unless censors and addressed lie between 0 and lanes.
func FailureProbability(lanes, censors, addressed, needed int) float64 {
	if d := (odds.Draw{Lanes: lanes, Censors: censors, Drawn: addressed}); d.Legal() {
		return d.Failure(needed)
	}
	return math.NaN()
}

// EarlyDecodeProbability is Pr[A ≥ needed]: the censors alone hold enough of the addressed lanes.
// It is NaN unless censors and addressed lie between 0 and lanes.
func EarlyDecodeProbability(lanes, censors, addressed, needed int) float64 {
	if d := (odds.Draw{Lanes: lanes, Censors: censors, Drawn: addressed}); d.Legal() {
		return d.AtLeast(needed)
	}
	return math.NaN()
}
