package remote

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// PollInterval is how often a node with no subscription is asked for its height. One with a subscription
	// is asked every checkInterval, since that may hang or lead to a node that lags.
	PollInterval  = 100 * time.Millisecond
	checkInterval = 400 * time.Millisecond
	// resubscribeInterval follows a subscription that was refused or has ended.
	resubscribeInterval = 10 * time.Second
)

// feed keeps the node's height up to date while some send follows the chain.
type feed struct {
	mu        sync.Mutex
	followers int
	stop      context.CancelFunc
	// asked is when the poll that is under way began, and failure is how the last one ended.
	asked   time.Time
	failure error
}

// Follow keeps After working until stop is called.
func (n *Node) Follow() (stop func()) {
	f := &n.feed
	f.mu.Lock()
	defer f.mu.Unlock()
	f.followers++
	if f.followers == 1 {
		ctx, cancel := context.WithCancel(context.Background())
		f.stop = cancel
		var subscribed atomic.Bool
		go n.listen(ctx, &subscribed)
		go n.poll(ctx, &subscribed)
	}
	return func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		f.followers--
		if f.followers == 0 {
			f.stop()
		}
	}
}

// After returns once the node has shown a block above a height.
func (n *Node) After(ctx context.Context, height int64) error {
	for {
		latest, advanced := n.latest()
		if latest > height {
			return nil
		}
		select {
		case <-advanced:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// Trouble is why the node does not answer, or nil if it has within a time.
func (n *Node) Trouble(within time.Duration) error {
	f := &n.feed
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.failure == nil && !f.asked.IsZero() && time.Since(f.asked) > within {
		return fmt.Errorf("%s does not answer", n.Name())
	}
	return f.failure
}

func (f *feed) note(asked time.Time, failure error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.asked, f.failure = asked, failure
}

func (n *Node) poll(ctx context.Context, subscribed *atomic.Bool) {
	var failure error
	for interval := time.Duration(0); Pause(ctx, interval); {
		n.feed.note(time.Now(), failure)
		failure = n.pollOnce(ctx)
		if ctx.Err() != nil {
			return
		}
		n.feed.note(time.Time{}, failure)
		interval = PollInterval
		if subscribed.Load() {
			interval = checkInterval
		}
	}
}

func (n *Node) pollOnce(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	_, err := Retry(ctx, func() (int64, error) { return n.askHeight(ctx) })
	return err
}

func (n *Node) listen(ctx context.Context, subscribed *atomic.Bool) {
	for interval := time.Duration(0); Pause(ctx, interval); interval = resubscribeInterval {
		subscribe(ctx, n.Address(), func(height int64) {
			subscribed.Store(true)
			n.saw(height, false)
		})
		subscribed.Store(false)
	}
}

// Pause waits for a time, and is false if ctx ends first.
func Pause(ctx context.Context, interval time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(interval):
		return ctx.Err() == nil
	}
}
