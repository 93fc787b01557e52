// Package plan decides how many symbols go to which validators, and computes what that guarantees.
//
// Paper solves the paper's own model. New plans on a real lane table, where a validator owns
// many lanes, has a byte budget, and takes all its symbols in one bundle.
// The package imports nothing of the SDK. Only Apportion is consensus code.
package plan

import (
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/cosmos-sedna/sedna/x/sedna/coding"
)

// Variant is one of the paper's three ways of sending the code.
type Variant string

// The variants.
const (
	// Rateless puts any number of symbols in a lane, and can be topped up.
	Rateless Variant = "rateless"
	// MDS fixes its shares up front, one a lane.
	MDS Variant = "mds"
	// Naive sends whole copies. Any lane that gets one reads it, so no early-decode bound applies.
	Naive Variant = "naive"
)

// Guarantee is what a plan promises about the next block.
type Guarantee string

// The guarantees.
const (
	// Cheapest, in a request, takes Certain when it costs no more than Sampled.
	Cheapest Guarantee = "cheapest"
	// Sampled fails with probability at most δ, given an honest proposer.
	Sampled Guarantee = "sampled"
	// Certain holds whoever proposes.
	Certain Guarantee = "certain"
	// Blind is what a blind plan reports unless it is certain. It holds under an honest proposer, with no probability of failure.
	Blind Guarantee = "blind"
	// None is reported when delivery fell short of the plan's guarantee.
	None Guarantee = "none"
)

// AutoHostileShare stands for 1/8, or the largest validator's share if that is greater and below 1/3.
const AutoHostileShare = -1

var (
	// ErrRequest means that an input is out of range.
	ErrRequest = errors.New("invalid request")
	// ErrNoPlan means that no plan meets the request. Its text says what is possible.
	ErrNoPlan = errors.New("no plan meets the request")
)

// Goal is what a sender asks for.
type Goal struct {
	Variant   Variant
	Guarantee Guarantee
	// HostileShare is c, the share of voting power assumed to censor and to pool what it is sent.
	HostileShare float64
	// Delta is δ, the failure budget of a sampled plan.
	Delta float64
	// EarlyDecode bounds the probability that the hostile share can decode before publication.
	EarlyDecode float64
	// Blind asks for a payload that runs ahead of every transaction made after it can be read, or never.
	// Its bounds are exact, so Delta and EarlyDecode play no part, and the guarantee is Cheapest or Certain.
	Blind bool
}

// DefaultGoal is rateless, with δ = 1e-9 and early decoding at most 1e-6.
func DefaultGoal() Goal {
	return Goal{Variant: Rateless, Guarantee: Cheapest, HostileShare: AutoHostileShare, Delta: 1e-9, EarlyDecode: 1e-6}
}

// Validate returns ErrRequest, naming the input, if one is out of range.
func (g Goal) Validate() error {
	switch {
	case g.Guarantee != Cheapest && g.Guarantee != Sampled && g.Guarantee != Certain:
		return fmt.Errorf("%w: guarantee must be cheapest, sampled or certain, not %q", ErrRequest, g.Guarantee)
	case g.HostileShare != AutoHostileShare && !(g.HostileShare >= 0 && g.HostileShare < 1):
		return fmt.Errorf("%w: hostile share must be at least 0 and below 1, not %v", ErrRequest, g.HostileShare)
	case !(g.EarlyDecode >= 0 && g.EarlyDecode <= 1):
		return fmt.Errorf("%w: the early-decode bound must be between 0 and 1, not %v", ErrRequest, g.EarlyDecode)
	case g.Blind && g.Guarantee == Sampled:
		return fmt.Errorf("%w: a blind plan is never sampled; leave the guarantee out, or ask for certain", ErrRequest)
	case g.Blind && g.Variant == Naive:
		return fmt.Errorf("%w: a blind plan cannot be naive, as any lane could read a whole copy", ErrRequest)
	}
	return validateCommon(g.Variant, g.Delta)
}

func validateCommon(variant Variant, delta float64) error {
	switch {
	case variant != Rateless && variant != MDS && variant != Naive:
		return fmt.Errorf("%w: variant must be rateless, mds or naive, not %q", ErrRequest, variant)
	case !(delta > 0 && delta < 1):
		return fmt.Errorf("%w: delta must be above 0 and below 1, not %v", ErrRequest, delta)
	}
	return nil
}

// Validator is a row of the lane table.
type Validator struct {
	Power int64
	Lanes int
	// Room is how many bytes it takes at one height. With 0 it is left out, though its power still counts.
	Room int
}

// Request is a goal for one payload on one lane table.
type Request struct {
	Goal
	// Validators is the whole voting set.
	Validators []Validator
	// Size is the payload's length, padding included.
	Size int
	// BundleOverhead is what a bundle costs beside its symbols, its header included.
	BundleOverhead int
	// LatePower is how much voting power is expected to be missing from a commit. A sampled plan counts
	// it as censoring, beside the hostile share. A certain one allows for a whole third in any case.
	LatePower int64
	// ChainHostile is the power that the chain takes to be hostile. A blind plan assumes it by default, and never less.
	ChainHostile int64
	// Rand draws the lanes. If it is nil, crypto/rand does.
	Rand *rand.Rand
}

// Run is one bundle: consecutive symbols for one validator.
type Run struct {
	// Validator is a position in Request.Validators.
	Validator int
	First     uint32
	Count     int
}

// Plan is one way to send a payload.
type Plan struct {
	Variant Variant
	// Guarantee is Sampled or Certain, or for a blind plan Blind or Certain.
	Guarantee Guarantee
	Blind     bool
	Shape     coding.Shape
	// Symbols is how many each validator gets. In a sampled plan it is the outcome of the draw.
	Symbols []int
	// HostileShare is the c that was assumed.
	HostileShare float64
	// PromisedShare is the hostile share that a blind plan's place is safe against. That is the chain's, since the chain
	// says who can get ahead. A greater HostileShare guards only against early reading and withheld symbols.
	PromisedShare float64
	// LargestShare is the largest validator's share of the power.
	LargestShare float64
	// Uncovered is true if that validator holds more than c, so that the plan does not hold against it.
	Uncovered bool
	// LanesAddressed, UsableLanes and Censors are m, n and c_e of a sampled plan.
	LanesAddressed, UsableLanes, Censors int
	FailureProbability                   float64
	EarlyDecodeProbability               float64
	// MeanBundles and MeanSymbols are means over all draws.
	MeanBundles, MeanSymbols float64

	model *model
	// usable is the lanes that a sampled plan drew from, by validator. order has the owner of each of
	// them, shuffled. The plan takes the first LanesAddressed, and replacements go on from there.
	usable, order []int
	perLane       int
}

// New returns the cheapest plan that it finds for the request, with its lanes drawn.
// Its symbols all lie below index 256, so that any k of them decode.
// The error matches ErrRequest or ErrNoPlan.
func New(r Request) (*Plan, error) {
	m, err := newModel(r)
	if err != nil {
		return nil, err
	}
	p := m.search()
	if p == nil {
		return nil, noPlan{m.Request}
	}
	p.model, p.Variant = m, r.Variant
	p.HostileShare, p.LargestShare, p.Uncovered = m.share, float64(m.largest)/float64(m.total), m.largest > m.hostile
	if p.Guarantee == Sampled {
		p.order = m.shuffle(p.usable)
		p.Symbols = m.symbolsOf(tally(p.order[:p.LanesAddressed], len(r.Validators)), p.perLane)
	}
	return p, nil
}

// Runs returns the plan's bundles, one for each validator that gets symbols.
func (p *Plan) Runs() []Run {
	var runs []Run
	for _, holding := range p.Ledger().Holdings {
		runs = append(runs, runsOf(holding)...)
	}
	return runs
}

func (m *model) search() *Plan {
	if m.Blind {
		return m.blind()
	}
	var best *Plan
	if m.Guarantee != Certain {
		best = m.sampled()
	}
	if m.Guarantee != Sampled {
		if certain := m.certain(best); certain != nil {
			best = certain
		}
	}
	return best
}
