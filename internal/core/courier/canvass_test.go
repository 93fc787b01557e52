package courier

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// canvassOf has one lane for each ingress. The first few have answered, and the rest never will.
func canvassOf(ingresses, answered int) *Canvass {
	c := &Canvass{}
	for v := range ingresses {
		q := &question{done: make(chan struct{})}
		if v < answered {
			q.answer.Info = &types.InfoResponse{}
			close(q.done)
		}
		c.owners = append(c.owners, types.LaneOwner{Lanes: []uint32{uint32(v)}})
		c.ingresses = append(c.ingresses, &ingress{})
		c.questions = append(c.questions, q)
	}
	return c
}

// The clock is the test's own, so no time passes.
func TestSilentIngressesCostAtMostThePatience(t *testing.T) {
	const patience = time.Second
	for answered, want := range map[int]time.Duration{10: 0, 9: patience / graceShare, 7: patience / graceShare, 6: patience, 4: patience} {
		synctest.Test(t, func(t *testing.T) {
			began := time.Now()
			answers := canvassOf(10, answered).Enough(t.Context(), patience)
			require.Equal(t, want, time.Since(began), "%d have answered", answered)
			require.Equal(t, answered < 10, errors.Is(answers[9].Err, ErrPending))
		})
	}
}

func TestAnIngressThatHasTimedOutIsNotWaitedForAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		canvass, began := canvassOf(4, 3), time.Now()
		canvass.ingresses[3].slow.Store(true)
		canvass.Enough(t.Context(), time.Second)
		require.Zero(t, time.Since(began))
	})
}

func TestARefusalCannotSteerATerminal(t *testing.T) {
	require.Equal(t, "a?[2J?b", printable("a\x1b[2J\nb"))
}
