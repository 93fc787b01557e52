// Package courier talks to ingresses: it keeps the connections, asks for Info and hands over bundles.
// It decides nothing but how long to wait.
package courier

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/cosmos-sedna/sedna/internal/core/delivery"
	"github.com/cosmos-sedna/sedna/internal/core/remote"
	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	// infoTimeout allows for a handshake on a slow link. infoLifetime lets the steps of one send share an answer.
	infoTimeout  = 3 * time.Second
	infoLifetime = 250 * time.Millisecond
	// maxRefusalBytes bounds what is repeated of an ingress's words.
	maxRefusalBytes = 300
)

// Courier holds one connection for each ingress of the latest lane table. It is safe for concurrent use.
type Courier struct {
	chainID string

	mu    sync.Mutex
	known map[route]*ingress
	// voteHeight is that of the latest table.
	voteHeight int64
}

// route is one registration, as it may be dialled.
type route struct {
	operator, address, key string
	scope                  transport.Scope
}

func routeOf(owner types.LaneOwner, scope transport.Scope) route {
	return route{owner.Operator, owner.Address, string(owner.TlsKey), scope}
}

// New returns a courier for a chain. With an empty chain id it takes an ingress of any.
func New(chainID string) *Courier { return &Courier{chainID: chainID, known: map[route]*ingress{}} }

// Close closes all connections. The courier can be used again.
func (c *Courier) Close() (err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, known := range c.known {
		err = errors.Join(err, known.conn.Close())
	}
	clear(c.known)
	return err
}

func (c *Courier) ingress(to route) (*ingress, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.known[to] == nil {
		conn, err := transport.DialWithin(to.scope, to.address, []byte(to.key))
		if err != nil {
			return nil, err
		}
		c.known[to] = &ingress{conn: conn, chainID: c.chainID, operator: to.operator}
	}
	return c.known[to], nil
}

// keep closes the connections that a table does not list, unless it has seen a newer one.
func (c *Courier) keep(table *types.QueryLanesResponse) {
	listed := map[route]bool{}
	for _, owner := range table.Validators {
		listed[routeOf(owner, transport.Public)] = len(owner.Lanes) > 0
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if table.VoteHeight < c.voteHeight {
		return
	}
	c.voteHeight = table.VoteHeight
	for to, known := range c.known {
		if !listed[route{to.operator, to.address, to.key, transport.Public}] {
			_ = known.conn.Close() // it fails only if it is closed already
			delete(c.known, to)
		}
	}
}

// Probe asks one ingress for Info, on a connection of its own and wherever it is.
func (c *Courier) Probe(ctx context.Context, registration types.Registration) (*types.InfoResponse, error) {
	conn, err := transport.Dial(registration.Address, registration.TlsKey)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	timed, cancel := context.WithTimeout(ctx, infoTimeout)
	defer cancel()
	answer := (&ingress{conn: conn, chainID: c.chainID, operator: registration.Operator}).fetch(timed)
	return answer.Info, cmp.Or(ctx.Err(), answer.Err)
}

// Submit offers bundles to a lane owner, until ctx ends.
func (c *Courier) Submit(ctx context.Context, owner types.LaneOwner, scope transport.Scope, req *types.SubmitRequest) delivery.Answer {
	to, err := c.ingress(routeOf(owner, scope))
	if err != nil {
		return delivery.Answer{Err: err, Unsent: true}
	}
	var server peer.Peer
	res, err := types.NewIngressClient(to.conn).Submit(ctx, req, grpc.Peer(&server))
	switch {
	case err != nil:
		return delivery.Answer{Err: transportError(err), Unsent: server.Addr == nil}
	case res.Code != 0:
		return delivery.Answer{Err: remote.Error(types.ModuleName, res.Code, printable(res.Log))}
	}
	return delivery.Answer{Height: res.VoteHeight}
}

var errTooSlow = fmt.Errorf("%w: it is too slow for the patience allowed", delivery.ErrUnreachable)

func transportError(err error) error {
	s := status.Convert(err)
	switch {
	case strings.Contains(s.Message(), transport.ErrWrongKey.Error()):
		return transport.ErrWrongKey
	case strings.Contains(s.Message(), transport.ErrScope.Error()):
		return transport.ErrScope
	case s.Code() == codes.ResourceExhausted:
		return remote.Error(types.ModuleName, types.ErrRateLimited.ABCICode(), printable(s.Message()))
	case s.Code() == codes.DeadlineExceeded:
		return errTooSlow
	default:
		return fmt.Errorf("%w: %s", delivery.ErrUnreachable, printable(s.Message()))
	}
}

// printable keeps an ingress's words from steering a terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' {
			return '?'
		}
		return r
	}, text[:min(len(text), maxRefusalBytes)])
}
