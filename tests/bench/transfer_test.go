package bench

import (
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
)

// A way plans and seals one transfer to the sink.
type way func(*driver.Chain) *driver.Sent

func queued(c *driver.Chain) *driver.Sent {
	payload := c.BoundTransfer(c.Users[0], c.Users[0], sink, 1)
	return c.Plan(c.Users[0], payload, c.Order(plan.DefaultGoal(), len(payload), nil))
}

func blind(c *driver.Chain) *driver.Sent {
	payload := c.BoundTransfer(c.Users[0], c.Users[0], sink, 1)
	return c.Plan(c.Users[0], payload, c.BlindOrder(plan.Cheapest, len(payload)))
}

// sendSpan makes a span in which all heights but the last two get so many transfers. They are ordinary if there is no way.
func sendSpan(c *driver.Chain, seal way, each int) (count int) {
	before := c.Balance(sink)
	for range span - 2 {
		var ordinary [][]byte
		for range each {
			if seal == nil {
				ordinary = append(ordinary, c.Transfer(c.Users[0], sink, 1))
				continue
			}
			sent := seal(c)
			c.Deliver(sent, sent.Quote.Plan.Runs())
		}
		c.Step(ordinary...)
	}
	c.Steps(2)
	require.EqualValues(c.T, each*(span-2), c.Balance(sink)-before)
	return each * (span - 2)
}

// A transfer's cost is what every validator does for it, and the mean of what each does in its own role.
// Both are measured beyond idle heights.
func BenchmarkTransfer(b *testing.B) {
	const each = 30
	c := driver.New(b, powers(b))
	var count int
	for range runs {
		c.Steps(span)
		for _, seal := range []way{nil, queued, blind} {
			count = sendSpan(c, seal, each)
		}
	}
	f := follow(b, c, 2)
	roles := roles{serve(b), startOutsider(b)}
	kinds := []struct {
		name               string
		seal               way
		limit              float64
		shared, warm, cold series
	}{{name: "queued", seal: queued, limit: 2.5}, {name: "blind", seal: blind, limit: 2}}
	for range runs {
		idle := f.measureSpan("idle")
		ordinary := f.measureSpan("ordinary").minus(idle).per(count).cpu
		for i := range kinds {
			kind := &kinds[i]
			shared := f.measureSpan(kind.name).minus(idle).per(count).cpu
			kind.shared.add(shared, ordinary)
			kind.warm.add(shared+roles.perTransfer(kind.seal, false), ordinary)
			kind.cold.add(shared+roles.perTransfer(kind.seal, true), ordinary)
		}
	}
	for _, kind := range kinds {
		kind.cold.report("A mean validator's CPU for a "+kind.name+" transfer from a command, against an ordinary one", "ms", target{atMost: kind.limit})
		kind.warm.report("The same from a sender that keeps its connections", "ms", target{atMost: kind.limit})
		kind.shared.report("The part of it that checks votes and runs blocks", "ms", target{})
	}
}

// roles measures the work that differs between validators: the ingress, the pool, ExtendVote, and a turn as the proposer.
type roles struct {
	served
	run func(errand)
}

// perTransfer is in milliseconds of CPU, for a mean validator.
func (r roles) perTransfer(seal way, hangUp bool) float64 {
	const count = 10
	held, resume := holdCollector()
	defer resume()
	e := errand{Key: r.key, Addresses: slices.Collect(maps.Values(r.addresses)), HangUp: hangUp}
	// A send of nothing leaves the connections open or closed, as the measured ones will find them.
	e.Sends = []map[string][][]byte{{}}
	r.run(e)
	r.Step()
	idle := r.heights(held, func() {})

	before := r.Balance(sink)
	e.Sends = nil
	for range count {
		e.Sends = append(e.Sends, r.requests(seal(r.Chain)))
	}
	busy := r.heights(held, func() { r.run(e) })
	require.EqualValues(r.T, count, r.Balance(sink)-before)
	return busy.minus(idle).per(count * len(r.Validators)).cpu
}

func (r roles) requests(sent *driver.Sent) map[string][][]byte {
	runs := sent.Quote.Plan.Runs()
	bundles, err := sent.Bundles(runs, sent.Order.Lanes)
	require.NoError(r.T, err)
	byAddress := map[string][][]byte{}
	for i, run := range runs {
		encoded, err := sent.Request(r.Height+1, bundles[i]).Marshal()
		require.NoError(r.T, err)
		address := r.addresses[r.At(run.Validator)]
		byAddress[address] = append(byAddress[address], encoded)
	}
	return byAddress
}

// heights is what all validators together spend in their roles, from some sends until the pools have let go of them.
func (r roles) heights(held collector, send func()) usage {
	total := held.measure(send)
	for range 4 {
		var proposal [][]byte
		total = total.plus(held.measure(func() {
			labelled("vote", func() {
				proposal = r.Propose()
				for _, v := range r.Validators {
					r.Precommit(v, proposal)
				}
			})
		}))
		r.Decide(proposal)
	}
	return total
}
