package client

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"

	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	// infoTimeout allows for a handshake. infoLifetime is how long an answer, or its lack, stands.
	infoTimeout, infoLifetime = 3 * time.Second, 5 * time.Second
	maxRefusalBytes           = 300
)

// ErrWrongKey means that a server does not hold the TLS key that its validator has registered.
var ErrWrongKey = transport.ErrWrongKey

// ingresses holds one connection for each registration that has been seen.
type ingresses struct {
	mu    sync.Mutex
	known map[string]*ingress
}

type ingress struct {
	conn *grpc.ClientConn

	mu    sync.Mutex
	asked time.Time
	info  *types.InfoResponse
	err   error
}

func (p *ingresses) get(address string, key []byte) (*ingress, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	name := address + " " + string(key)
	if p.known[name] == nil {
		conn, err := transport.Dial(address, key)
		if err != nil {
			return nil, err
		}
		p.known[name] = &ingress{conn: conn}
	}
	return p.known[name], nil
}

func (p *ingresses) close() (err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, known := range p.known {
		err = errors.Join(err, known.conn.Close())
	}
	clear(p.known)
	return err
}

func (i *ingress) describe(ctx context.Context) (*types.InfoResponse, error) {
	i.mu.Lock()
	defer i.mu.Unlock()
	if time.Since(i.asked) > infoLifetime {
		timed, cancel := context.WithTimeout(ctx, infoTimeout)
		defer cancel()
		info, err := types.NewIngressClient(i.conn).Info(timed, &types.InfoRequest{})
		if ctx.Err() != nil {
			return nil, ctx.Err() // which says nothing about the ingress
		}
		i.asked, i.info, i.err = time.Now(), info, transportError(err)
	}
	return i.info, i.err
}

// submit returns the vote height reserved. reached is false only if no byte of the request was sent.
func (i *ingress) submit(ctx context.Context, req *types.SubmitRequest) (height int64, reached bool, err error) {
	var server peer.Peer
	res, err := types.NewIngressClient(i.conn).Submit(ctx, req, grpc.Peer(&server))
	switch {
	case err != nil:
		return 0, server.Addr != nil, transportError(err)
	case res.Code != 0:
		return 0, true, remoteError(types.ModuleName, res.Code, printable(res.Log))
	case res.VoteHeight < 1 || res.VoteHeight >= req.Group.Header.ExpiryHeight:
		return 0, true, types.ErrVoteHeight.Wrapf("it answered with height %d", res.VoteHeight)
	}
	return res.VoteHeight, true, nil
}

var errUnreachable = errors.New("unreachable")

func transportError(err error) error {
	switch s := status.Convert(err); {
	case err == nil:
		return nil
	case strings.Contains(s.Message(), ErrWrongKey.Error()):
		return ErrWrongKey
	case s.Code() == codes.ResourceExhausted:
		return remoteError(types.ModuleName, types.ErrRateLimited.ABCICode(), printable(s.Message()))
	case s.Code() == codes.DeadlineExceeded:
		return fmt.Errorf("%w: it is too slow for the patience allowed", errUnreachable)
	default:
		return fmt.Errorf("%w: %s", errUnreachable, printable(s.Message()))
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

// Probe asks a registered ingress what it takes, and checks that it speaks for its validator on this chain.
func (s *Sender) Probe(ctx context.Context, registration types.Registration) (*types.InfoResponse, error) {
	_, info, err := s.probe(ctx, registration)
	return info, err
}

func (s *Sender) probe(ctx context.Context, registration types.Registration) (*ingress, *types.InfoResponse, error) {
	door, err := s.ingresses.get(registration.Address, registration.TlsKey)
	if err != nil {
		return nil, nil, err
	}
	info, err := door.describe(ctx)
	switch {
	case err != nil:
		return nil, nil, err
	case s.client.ChainID != "" && info.ChainID != s.client.ChainID:
		return nil, nil, fmt.Errorf("it serves chain %s", printable(info.ChainID))
	case !strings.EqualFold(sdk.ValAddress(info.Operator).String(), registration.Operator):
		return nil, nil, errors.New("its node does not vote for this validator")
	case info.BytePrice.Amount.IsNil() || sdk.ValidateDenom(info.BytePrice.Denom) != nil:
		return nil, nil, types.ErrMalformed.Wrap("it names no price")
	}
	return door, info, nil
}

// route is a lane table with what its ingresses take now. Each list is by validator.
type route struct {
	owners     []types.LaneOwner
	validators []plan.Validator
	lanes      []uint32
	doors      []*ingress
	leftOut    []LeftOut
}

// LeftOut is a lane owner that a plan cannot use.
type LeftOut struct {
	Operator string
	Reason   error
}

// survey asks every lane owner at once, so that being asked says nothing about being drawn.
func (s *Sender) survey(ctx context.Context, table *types.QueryLanesResponse, price sdk.DecCoin) *route {
	n := len(table.Validators)
	r := &route{owners: table.Validators, validators: make([]plan.Validator, n), lanes: make([]uint32, n), doors: make([]*ingress, n)}
	reasons := make([]error, n)
	var group sync.WaitGroup
	for v, owner := range table.Validators {
		if r.validators[v] = (plan.Validator{Power: owner.Power, Lanes: len(owner.Lanes)}); len(owner.Lanes) == 0 {
			continue
		}
		if r.lanes[v] = owner.Lanes[0]; owner.Address == "" {
			reasons[v] = errors.New("it has registered no ingress")
			continue
		}
		group.Go(func() {
			door, info, err := s.probe(ctx, types.Registration{Operator: owner.Operator, Address: owner.Address, TlsKey: owner.TlsKey})
			if err == nil {
				err = types.CheckPrice(price, info.BytePrice)
			}
			if reasons[v] = err; err == nil {
				r.doors[v] = door
				r.validators[v].Room = max(0, min(int(owner.Budget), int(info.Capacity), int(info.MaxRequestBytes)-transport.RequestFraming))
			}
		})
	}
	group.Wait()
	for v, reason := range reasons {
		if reason != nil {
			r.leftOut = append(r.leftOut, LeftOut{table.Validators[v].Operator, reason})
		}
	}
	return r
}
