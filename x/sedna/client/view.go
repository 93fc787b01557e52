package client

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/courier"
	"github.com/cosmos-sedna/sedna/internal/core/payload"
	"github.com/cosmos-sedna/sedna/internal/core/remote"
	"github.com/cosmos-sedna/sedna/internal/core/survey"
	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// maxNodeLag is how many blocks the node may be behind the validators. Further back, its table and its time mislead.
const maxNodeLag = 20

// inquiry is the node's latest state, while the ingresses are being asked.
type inquiry struct {
	table   *types.QueryLanesResponse
	head    remote.Head
	scope   transport.Scope
	canvass *courier.Canvass
	options Options
	// chainTime is about that of the node's next block.
	chainTime time.Time
}

// inquire asks the node in parallel, and starts to dial as soon as it has the table. The error may be ErrLanesOff.
func (s *Sender) inquire(ctx context.Context, options Options) (*inquiry, error) {
	q := &inquiry{options: options}
	var headErr error
	var group sync.WaitGroup
	group.Go(func() { q.head, headErr = s.node.Head(ctx) })
	q.scope = transport.Any
	if !options.AllowPrivateIngresses {
		q.scope = s.scope()
	}
	table, err := s.node.Lanes(ctx)
	if err == nil && table.Off == "" {
		q.table, q.canvass = table, s.courier.Canvass(table, q.scope, options.Patience)
	}
	group.Wait()
	switch {
	case headErr != nil:
		return nil, headErr
	case s.client.ChainID != "" && s.client.ChainID != q.head.ChainID:
		return nil, fmt.Errorf("%w: the chain id is %q and the node is on %q", ErrOptions, s.client.ChainID, q.head.ChainID)
	case err != nil:
		return nil, err
	case table.Off != "":
		return nil, types.ErrLanesOff.Wrap(table.Off)
	}
	q.chainTime = survey.ChainTime(table.Validators, q.head.VotedAt, q.head.Time)
	return q, nil
}

// limits are those that the payload is checked under. A blind one has a gas budget of its own.
func (q *inquiry) limits() payload.Limits {
	limits := payload.Limits{Params: q.table.Params, Gas: payload.QueueGas(q.table.Params), HostChecksFees: q.table.HostChecksFees}
	if q.options.Blind && q.table.BlindBudget != nil {
		limits.Gas = q.table.BlindBudget.Gas
	}
	return limits
}

// view is an inquiry with the ingresses' answers.
type view struct {
	*inquiry
	survey survey.Survey
	taken  time.Time
}

func (q *inquiry) view(answers []survey.Answer, deposit sdk.Coins) *view {
	return &view{inquiry: q, taken: time.Now(), survey: survey.Survey{
		Owners:       q.table.Validators,
		Answers:      answers,
		NodeHeight:   q.table.VoteHeight - 1,
		Pace:         q.head.Pace,
		HostileShare: q.options.HostileShare,
		Deposit:      deposit,
	}}
}

// now is the survey as it stands at this moment.
func (v *view) now() survey.Survey { return v.survey.Aged(time.Since(v.taken)) }

// roundTrip is the median of those to the ingresses.
func (v *view) roundTrip() time.Duration {
	var trips []time.Duration
	for _, answer := range v.survey.Answers {
		if answer.Info != nil {
			trips = append(trips, answer.RoundTrip)
		}
	}
	if len(trips) == 0 {
		return 0
	}
	slices.Sort(trips)
	return trips[(len(trips)-1)/2]
}

// ownersFor returns the rows of some validators as this table has them. One that has left it stays as it was.
func (v *view) ownersFor(earlier []types.LaneOwner) []types.LaneOwner {
	owners := slices.Clone(earlier)
	for i, owner := range earlier {
		if at := slices.IndexFunc(v.table.Validators, func(o types.LaneOwner) bool { return o.Operator == owner.Operator }); at >= 0 {
			owners[i] = v.table.Validators[at]
		}
	}
	return owners
}

// checkLag refuses a node that is far behind the validators. The table and the headers may be of different nodes.
func (v *view) checkLag(node *remote.Node) error {
	if lag := v.survey.Height() - min(v.survey.NodeHeight, v.head.Height); lag > maxNodeLag {
		return types.ErrNotReady.Wrapf("%s is %d blocks behind the validators; wait until it has caught up, or name another with --node", node.Name(), lag)
	}
	return nil
}
