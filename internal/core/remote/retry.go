package remote

import (
	"context"
	"errors"
	"strings"
	"time"

	rpctypes "github.com/cometbft/cometbft/rpc/jsonrpc/types"
	"golang.org/x/sync/errgroup"
)

// A balancer serves other clients too, so it can pick the same bad node for one of them many times in a row.
const (
	// quickTries are made with no pause. They are all that a question gets whose answer will do as it is.
	quickTries = 4
	// tries all go to the bad half of a balancer's nodes once in a million times.
	tries = 20
	// patientTries take about 15 seconds, in which a node that lags can catch up.
	patientTries = 80

	shortPause = 25 * time.Millisecond
	longPause  = 250 * time.Millisecond
)

// pauseAfter waits for the next try, and is false if ctx ends first.
func pauseAfter(ctx context.Context, try int) bool {
	switch {
	case try < quickTries:
		return ctx.Err() == nil
	case try < tries:
		return Pause(ctx, shortPause)
	default:
		return Pause(ctx, longPause)
	}
}

// Retry asks until there is an answer, or one kind of error has had its tries.
func Retry[T any](ctx context.Context, ask func() (T, error)) (T, error) {
	failures := map[int]int{} // by the tries of their kind
	for try := 1; ; try++ {
		answer, err := ask()
		if err == nil {
			return answer, nil
		}
		allowed := triesFor(err)
		failures[allowed]++
		if failures[allowed] == allowed || !pauseAfter(ctx, try) {
			return answer, err
		}
	}
}

func triesFor(err error) int {
	var refusal *rpctypes.RPCError
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return 1
	case notThereYet(err):
		return patientTries
	case errors.As(err, &refusal):
		return quickTries
	default:
		return tries
	}
}

// notThereYet knows CometBFT's words for a block that a node does not have yet, and for one that it has not run yet.
func notThereYet(err error) bool {
	return strings.Contains(err.Error(), "must be less than or equal to the current blockchain height") ||
		strings.Contains(err.Error(), "could not find results for height")
}

// sample asks so often that it reaches each half of a balancer's nodes. It is for answers that do not show their age.
func sample[T any](ask func() T) []T {
	answers := make([]T, tries)
	var group errgroup.Group
	group.SetLimit(quickTries)
	for i := range answers {
		group.Go(func() error {
			answers[i] = ask()
			return nil
		})
	}
	_ = group.Wait() // none fails
	return answers
}
