// Package delivery takes one sealed payload from its plan to its receipt. It decides what to send to whom,
// and what may be claimed. It does no I/O and reads no clock.
//
// Each Output of a Machine names one thing for its caller to do, and the method that takes the outcome.
// A queued transaction gets replacements and top-ups. A blind one gets one slot, and only the plan's symbols.
// All that it knows of symbols is in one ledger.Ledger.
package delivery

import (
	"time"

	"cosmossdk.io/math"

	"github.com/cosmos-sedna/sedna/internal/core/ledger"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Config is a transaction that is ready to go.
type Config struct {
	Plan *plan.Plan
	// Header is signed, and Terms are its own.
	Header types.Header
	Terms  types.Terms
	// Owners is the table that the plan was made on. Validators are positions in it throughout.
	Owners []types.LaneOwner
	// Slot is the vote height to ask for, and Height the last block of the sender's node.
	Slot, Height int64
	// LatePower is what recent commits have lacked. It counts even if the plan could not allow for it.
	LatePower int64
	// Retention is the chain's receipt_retention.
	Retention int64
	// Interval is the usual time between blocks, or 0 if that is unknown.
	Interval time.Duration
	// Bound is set if the payload can run only through Sedna.
	Bound bool
	// NoWait ends the delivery once the lanes have answered.
	NoWait bool
	// MayRetry is set if a blind delivery that cannot land may ask for another attempt.
	MayRetry bool
}

// Action is what a machine needs done.
type Action int

// The actions, each with the method that takes its outcome.
const (
	// Ship offers Output.Shipments, all at once: Answered.
	Ship Action = iota + 1
	// Await waits for a block above Output.After: Advanced, or Waited once there has been none for Output.Wait.
	Await
	// Survey asks every ingress for its room at a vote height from Output.Slot on: Surveyed.
	Survey
	// Search looks for a run of the payload outside this txID: Searched.
	Search
	// Stop ends the delivery, with Output.Err.
	Stop
	// Retry says that a blind attempt can neither land nor be read, for the cause in Output.Err. The caller
	// starts a new machine under a fresh seal, from Output.Slot on, or else goes on with this one: Declined.
	Retry
)

// Output is a machine's answer to one input.
type Output struct {
	Reports []Report
	Action  Action

	// Shipments are for the vote height Slot.
	Shipments []*Shipment
	Slot      int64
	// Wait counts from the last block, or from the start.
	After int64
	Wait  time.Duration
	Err   error
}

// Result is what is known so far.
type Result struct {
	// Receipt is the chain's last. Until there is one its status is pending, and no bytes are paid.
	Receipt types.Receipt
	// VoteHeight is the first slot, and Standing is what held for it. Its early-decode figure takes in all that came after.
	VoteHeight int64
	Standing   plan.Standing
	// Straddled is set if lanes acknowledged more than one vote height for the first slot.
	Straddled bool
	TopUps    int
	Elsewhere *Run
	// MayHaveRun is set if the node cannot tell whether the payload ran.
	MayHaveRun bool
	// MayHaveBeenRead is set if a blind payload has missed, and enough of it may be known to read it.
	MayHaveBeenRead bool
}

// Machine is one delivery. It is not safe for concurrent use.
type Machine struct {
	Config
	Result Result

	ledger    *ledger.Ledger
	shipments []*Shipment
	// unspent is max_fee less the fee of every bundle that has been signed, so that all of them can pay.
	unspent math.Int
	round   round
	// withheld holds the validators that have acknowledged bundles and not published them. They get no new ones.
	withheld map[int]bool
	// pruned is set if the receipt was gone before its outcome was seen.
	pruned bool
	// blank stands in for symbols where only their length matters.
	blank []byte

	// said holds the kinds of report that are made only once, and reports those that the next Output takes.
	said    map[string]bool
	reports []Report
	// wait is the silence at which the sender speaks next.
	wait time.Duration
}

// Start begins a delivery. receipt stands until the chain has one.
func Start(config Config, receipt types.Receipt) (*Machine, Output) {
	m := &Machine{
		Config:   config,
		Result:   Result{Receipt: receipt},
		ledger:   config.Plan.Ledger(),
		unspent:  config.Terms.MaxFee.Amount,
		withheld: map[int]bool{},
		said:     map[string]bool{},
	}
	m.ledger.Censoring = max(m.ledger.Censoring, min(m.ledger.Hostile+config.LatePower, m.ledger.Stopping))
	m.wait = m.firstWait()
	m.round = round{first: true, slot: config.Slot, missing: config.Plan.Shape.Threshold, room: config.Plan.Validators()}
	return m, m.ship(m.pack(m.ledger.Holdings))
}

func (m *Machine) output(out Output) Output {
	out.Reports, m.reports = m.reports, nil
	return out
}

func (m *Machine) stop(err error) Output { return m.output(Output{Action: Stop, Err: err}) }

func (m *Machine) await() Output {
	return m.output(Output{Action: Await, After: m.Height, Wait: m.wait})
}
