package courier

import (
	"context"
	"fmt"
	"time"

	"github.com/cosmos-sedna/sedna/internal/core/delivery"
	"github.com/cosmos-sedna/sedna/internal/core/survey"
	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// graceShare is the part of the patience that the last few ingresses get, once the rest have answered.
const graceShare = 5

// Canvass is the question for Info, put to every lane owner at once, so that being asked says nothing about being drawn.
type Canvass struct {
	owners []types.LaneOwner
	// ingresses and questions are nil for an owner that is not asked, and reasons then says why.
	ingresses []*ingress
	questions []*question
	reasons   []error
}

// Canvass starts asking the owners of a table's lanes, and lets go of all other ingresses.
func (c *Courier) Canvass(table *types.QueryLanesResponse, scope transport.Scope, patience time.Duration) *Canvass {
	c.keep(table)
	count := len(table.Validators)
	canvass := &Canvass{table.Validators, make([]*ingress, count), make([]*question, count), make([]error, count)}
	for v, owner := range table.Validators {
		if len(owner.Lanes) == 0 || owner.Address == "" {
			canvass.reasons[v] = survey.ErrUnregistered
			continue
		}
		canvass.ingresses[v], canvass.reasons[v] = c.ingress(routeOf(owner, scope))
		if canvass.reasons[v] == nil {
			canvass.questions[v] = canvass.ingresses[v].ask(max(infoTimeout, patience))
		}
	}
	return canvass
}

// Enough waits for the ingresses that a plan is likely to need. Its patience starts when a third of the lanes
// have answered, which shows how slow the sender's own link is. Once two thirds have, the rest get a fifth of it.
func (c *Canvass) Enough(ctx context.Context, patience time.Duration) []survey.Answer {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	arrivals := make(chan int, len(c.questions))
	var lanes, awaited int
	for v, q := range c.questions {
		if q == nil || c.ingresses[v].slow.Load() && !q.answered() {
			continue
		}
		lanes += len(c.owners[v].Lanes)
		awaited++
		go func() {
			select {
			case <-q.done:
				arrivals <- v
			case <-ctx.Done():
			}
		}()
	}
	var answered, failed int
	for ; awaited > 0; awaited-- {
		select {
		case <-ctx.Done():
			return c.Answers()
		case v := <-arrivals:
			if c.questions[v].answer.Info != nil {
				answered += len(c.owners[v].Lanes)
			} else {
				failed += len(c.owners[v].Lanes)
			}
		}
		if reachable := lanes - failed; 3*answered > 2*reachable {
			defer time.AfterFunc(patience/graceShare, cancel).Stop()
		} else if 3*answered > reachable {
			defer time.AfterFunc(patience, cancel).Stop()
		}
	}
	return c.Answers()
}

// All waits for every answer, or its timeout.
func (c *Canvass) All(ctx context.Context) []survey.Answer {
	for _, q := range c.questions {
		if q != nil {
			select {
			case <-q.done:
			case <-ctx.Done():
			}
		}
	}
	return c.Answers()
}

// ErrPending stands for an answer that is still to come.
var ErrPending = fmt.Errorf("%w: it is much slower than the others; --patience allows it more time", delivery.ErrUnreachable)

// Answers are those that have come so far.
func (c *Canvass) Answers() []survey.Answer {
	answers := make([]survey.Answer, len(c.questions))
	for v, q := range c.questions {
		switch {
		case q == nil:
			answers[v].Err = c.reasons[v]
		case q.answered():
			answers[v] = q.answer
			answers[v].Age = time.Since(q.ended)
		default:
			answers[v].Err = ErrPending
		}
	}
	return answers
}
