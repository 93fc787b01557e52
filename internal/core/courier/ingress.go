package courier

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/connectivity"

	"github.com/cosmos-sedna/sedna/internal/core/survey"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// ingress is one connection, with the last question that was put on it.
type ingress struct {
	conn              *grpc.ClientConn
	chainID, operator string

	mu   sync.Mutex
	last *question
	// slow is set from when a question to it times out until it answers one. Meanwhile no send waits for it.
	slow atomic.Bool
}

// question is one request for Info. Its other fields are set once done is closed.
type question struct {
	done   chan struct{}
	answer survey.Answer
	ended  time.Time
}

func (q *question) answered() bool {
	select {
	case <-q.done:
		return true
	default:
		return false
	}
}

// ask returns a question that is under way or was just answered, or else puts a new one.
func (i *ingress) ask(timeout time.Duration) *question {
	i.mu.Lock()
	defer i.mu.Unlock()
	if q := i.last; q != nil && (!q.answered() || time.Since(q.ended) < infoLifetime) {
		return q
	}
	q := &question{done: make(chan struct{})}
	i.last = q
	go func() {
		ctx, cancel := context.WithTimeout(context.Background(), timeout)
		defer cancel()
		q.answer = i.fetch(ctx)
		q.ended = time.Now()
		i.slow.Store(errors.Is(q.answer.Err, errTooSlow))
		close(q.done)
	}()
	return q
}

func (i *ingress) fetch(ctx context.Context) survey.Answer {
	// The handshake is no part of the round trip. If it fails, the call says why.
	i.conn.Connect()
	for state := i.conn.GetState(); state == connectivity.Idle || state == connectivity.Connecting; state = i.conn.GetState() {
		if !i.conn.WaitForStateChange(ctx, state) {
			break
		}
		i.conn.Connect()
	}
	began := time.Now()
	info, err := types.NewIngressClient(i.conn).Info(ctx, &types.InfoRequest{})
	if err != nil {
		return survey.Answer{Err: transportError(err)}
	}
	if err := survey.Check(info, i.chainID, i.operator); err != nil {
		return survey.Answer{Err: err}
	}
	return survey.Answer{Info: info, RoundTrip: time.Since(began)}
}
