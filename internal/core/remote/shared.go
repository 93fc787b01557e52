package remote

import (
	"context"
	"maps"
	"sync"
	"time"
)

// timeout bounds one request to the node.
const timeout = 20 * time.Second

// shared lets concurrent sends, and the steps of one, ask the node each question once.
type shared[T any] struct {
	// lifetime is how long an answer stands after it has come. A failure does not stand.
	lifetime time.Duration

	mu    sync.Mutex
	calls map[string]*call[T]
	swept time.Time
}

type call[T any] struct {
	done  chan struct{}
	value T
	err   error
	ended time.Time
}

// get returns a question's answer. One that has come already is used only if current says so.
func (s *shared[T]) get(ctx context.Context, key string, current func(T) bool, fetch func(context.Context) (T, error)) (T, error) {
	c := s.join(key, current, fetch)
	select {
	case <-c.done:
		return c.value, c.err
	case <-ctx.Done():
		var none T
		return none, ctx.Err()
	}
}

func (s *shared[T]) join(key string, current func(T) bool, fetch func(context.Context) (T, error)) *call[T] {
	s.mu.Lock()
	defer s.mu.Unlock()
	if c := s.calls[key]; c != nil && (c.ended.IsZero() || !s.expired(c) && current(c.value)) {
		return c
	}
	if time.Since(s.swept) > s.lifetime {
		maps.DeleteFunc(s.calls, func(_ string, c *call[T]) bool { return s.expired(c) })
		s.swept = time.Now()
	}
	if s.calls == nil {
		s.calls = map[string]*call[T]{}
	}
	c := &call[T]{done: make(chan struct{})}
	s.calls[key] = c
	go func() {
		// Others may wait for it after the first asker has left.
		ctx, cancel := context.WithTimeout(context.Background(), timeout)
		defer cancel()
		value, err := fetch(ctx)
		s.mu.Lock()
		defer s.mu.Unlock()
		c.value, c.err, c.ended = value, err, time.Now()
		close(c.done)
	}()
	return c
}

func (s *shared[T]) expired(c *call[T]) bool {
	return !c.ended.IsZero() && (c.err != nil || time.Since(c.ended) > s.lifetime)
}

func always[T any](T) bool { return true }
