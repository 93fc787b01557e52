package plan

import (
	"fmt"
	"sort"
	"strings"
)

// noPlan explains itself only when it is read, since that takes some dozens of searches.
type noPlan struct{ request Request }

func (e noPlan) Error() string { return fmt.Sprintf("%v: %s", ErrNoPlan, explain(e.request)) }
func (e noPlan) Unwrap() error { return ErrNoPlan }

// explain says which single change to an impossible request makes it possible.
func explain(r Request) string {
	try := func(change func(*Request)) *Plan {
		changed := r
		change(&changed)
		m, err := newModel(changed)
		if err != nil {
			return nil
		}
		return m.search()
	}
	m, _ := newModel(r) // New has checked r
	if len(m.owners()) == 0 {
		return "no validator that owns a lane can be reached"
	}
	if r.Blind {
		return m.explainBlind(try)
	}
	var options []string
	if r.Guarantee != Cheapest {
		if p := try(func(r *Request) { r.Guarantee = Cheapest }); p != nil {
			options = append(options, fmt.Sprintf("the %s guarantee", p.Guarantee))
		}
	}
	// Both searches end on a value that was seen to work, or on 0.
	if size := m.largestSize(try); size > 0 {
		options = append(options, fmt.Sprintf("a size of %d bytes, about the most that one height's lanes carry", size))
	}
	const steps = 1000
	if step := sort.Search(int(m.share*steps), func(step int) bool {
		return try(func(r *Request) { r.HostileShare = float64(step) / steps }) == nil
	}); step > 0 {
		options = append(options, fmt.Sprintf("a hostile share of %v", float64(step-1)/steps))
	}
	for _, bound := range []float64{1e-9, 1e-6, 1e-4, 1e-3, 1e-2, 0.1, 0.5, 1} {
		if bound > r.EarlyDecode && try(func(r *Request) { r.EarlyDecode = bound }) != nil {
			option := fmt.Sprintf("an early-decode bound of %v", bound)
			if bound == 1 {
				option += ", which gives up privacy"
			}
			options = append(options, option)
			break
		}
	}
	if r.Variant != Rateless && try(func(r *Request) { r.Variant = Rateless }) != nil {
		options = append(options, "the rateless variant")
	}
	if len(options) == 0 {
		return "lower both the size and the hostile share"
	}
	return "it is possible with " + strings.Join(options, "; or with ")
}

func (m *model) largestSize(try func(func(*Request)) *Plan) int {
	return sort.Search(m.Size, func(size int) bool { return try(func(r *Request) { r.Size = size + 1 }) == nil })
}
