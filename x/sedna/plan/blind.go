package plan

import (
	"fmt"
	"math"

	"github.com/cosmos-sedna/sedna/internal/core/odds"
)

// driftDivisor gives the margin for power that moves between a plan and its vote: half a percent of all power.
const driftDivisor = 200

// assumeBlind sets the two bounds of a blind plan. No set with T holds k symbols, and k remain
// without any set that has c or, for a certain plan, T.
func (m *model) assumeBlind() error {
	chainShare := float64(m.ChainHostile) / float64(m.total)
	switch {
	case m.ChainHostile < 0 || m.ChainHostile > m.total:
		return fmt.Errorf("%w: the chain's hostile power is out of range", ErrRequest)
	case m.HostileShare == AutoHostileShare && m.ChainHostile > 0:
		m.share, m.hostile = chainShare, m.ChainHostile
	case m.hostile < m.ChainHostile:
		source := "its param hostile_share"
		if m.ChainHostile == m.largest {
			source = "its largest validator's"
		}
		return fmt.Errorf("%w: a blind plan cannot assume a hostile share below the chain's, which is %s; leave it out, or raise it to %v",
			ErrRequest, source, math.Ceil(chainShare*1e6)/1e6)
	}
	m.stopping = odds.Reach(m.total, m.hostile)
	m.censoring = m.hostile + min(max(m.LatePower, 0), m.stopping-m.hostile)
	margin := m.total / driftDivisor
	m.reading, m.losing = m.stopping+margin, m.censoring+margin
	if m.Guarantee == Certain {
		m.losing = m.reading
	}
	return nil
}

// blind is the search for a certain plan, under those bounds.
func (m *model) blind() *Plan {
	p := m.certain(nil)
	if p == nil {
		return nil
	}
	p.Blind = true
	p.PromisedShare = m.share
	if m.ChainHostile > 0 {
		p.PromisedShare = float64(m.ChainHostile) / float64(m.total)
	}
	if m.Guarantee != Certain {
		p.Guarantee = Blind
	}
	return p
}

// explainBlind says what an impossible blind request lacks.
func (m *model) explainBlind(try func(func(*Request)) *Plan) string {
	if size := m.largestSize(try); size > 0 {
		return fmt.Sprintf("it is possible with a size of %d bytes, about the most that one height's lanes carry", size)
	}
	var reachable int64
	for _, v := range m.owners() {
		reachable += m.powers[v]
	}
	percent := func(power int64) float64 { return 100 * float64(power) / float64(m.total) }
	lack := fmt.Sprintf("with %.3g%% of the power hostile, it needs ingresses with about %.3g%% of the power, and those with lanes and room have %.3g%%",
		percent(m.hostile), percent(m.reading+m.losing), percent(reachable))
	if reachable > m.reading+m.losing {
		lack = fmt.Sprintf("with %.3g%% of the power hostile, no way was found to spread 256 symbols over these validators", percent(m.hostile))
	}
	if m.hostile > m.ChainHostile && try(func(r *Request) { r.HostileShare = AutoHostileShare }) != nil {
		return lack + "; it is possible with the default hostile share"
	}
	if m.Guarantee == Certain && try(func(r *Request) { r.Guarantee = Cheapest }) != nil {
		return lack + "; it is possible without the certain guarantee"
	}
	if m.Variant != Rateless && try(func(r *Request) { r.Variant = Rateless }) != nil {
		return "it is possible with the rateless variant"
	}
	return lack + "; a transaction that is not blind needs fewer"
}
