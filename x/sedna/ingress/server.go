package ingress

import (
	"context"
	"errors"
	"net"
	"strconv"
	"time"

	errorsmod "cosmossdk.io/errors"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/peer"
	"google.golang.org/grpc/status"
	"google.golang.org/grpc/tap"

	"github.com/cosmos-sedna/sedna/internal/core/metrics"
	"github.com/cosmos-sedna/sedna/internal/core/payload"
	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	// requestTimeout bounds a handshake, and a request from its first byte.
	requestTimeout = 10 * time.Second
	idleTimeout    = time.Minute
	maxHeaderBytes = 8 << 10
)

// Submit reserves room for a group, or refuses it with one of the module's errors.
func (p *Pool) Submit(_ context.Context, req *types.SubmitRequest) (*types.SubmitResponse, error) {
	height, err := p.admit(req)
	if err == nil {
		metrics.Count("admissions", 1)
		return &types.SubmitResponse{VoteHeight: height}, nil
	}
	codespace, code, log := errorsmod.ABCIInfo(err, false)
	if codespace != types.ModuleName {
		return nil, status.Error(codes.Internal, log)
	}
	countRefusal(code)
	return &types.SubmitResponse{Code: code, Log: log}, nil
}

func countRefusal(code uint32) { metrics.CountBy("refusals", "reason", reason(code)) }

var reasons = map[uint32]string{
	types.ErrMalformed.ABCICode(): "malformed", types.ErrTxID.ABCICode(): "tx_id",
	types.ErrHeaderSignature.ABCICode(): "header_signature", types.ErrBundleSignature.ABCICode(): "bundle_signature",
	types.ErrPrice.ABCICode(): "price", types.ErrExpiry.ABCICode(): "expiry", types.ErrTooLarge.ABCICode(): "too_large",
	types.ErrLane.ABCICode(): "lane", types.ErrFunds.ABCICode(): "funds", types.ErrReplay.ABCICode(): "replay",
	types.ErrClosed.ABCICode(): "closed", types.ErrLanesOff.ABCICode(): "lanes_off",
	types.ErrVoteHeight.ABCICode(): "vote_height", types.ErrFull.ABCICode(): "full",
	types.ErrPayerLimit.ABCICode(): "payer_limit", types.ErrPayerBanned.ABCICode(): "payer_banned",
	types.ErrConflict.ABCICode(): "conflict", types.ErrRateLimited.ABCICode(): "rate", types.ErrNotReady.ABCICode(): "not_ready",
}

func reason(code uint32) string {
	if name, ok := reasons[code]; ok {
		return name
	}
	return strconv.Itoa(int(code))
}

// Serve answers senders on a listener until ctx ends. It makes the key file if there is none.
func (p *Pool) Serve(ctx context.Context, listener net.Listener) error {
	defer listener.Close()
	key, err := transport.EnsureKey(p.config.KeyFile)
	if err != nil {
		return err
	}
	options, err := transport.ServerOptions(key)
	if err != nil {
		return err
	}
	gate := newGate(listener, p.config)
	server := grpc.NewServer(append(options,
		grpc.MaxRecvMsgSize(p.config.MaxRequestBytes),
		grpc.MaxConcurrentStreams(uint32(p.config.MaxStreams)),
		grpc.MaxHeaderListSize(maxHeaderBytes),
		grpc.ConnectionTimeout(requestTimeout),
		grpc.KeepaliveParams(keepalive.ServerParameters{MaxConnectionIdle: idleTimeout}),
		// The tap runs before a request's body is read.
		grpc.InTapHandle(func(ctx context.Context, _ *tap.Info) (context.Context, error) {
			var release func()
			if from, ok := peer.FromContext(ctx); ok {
				release = gate.admit(from.Addr)
			}
			if release == nil {
				countRefusal(types.ErrRateLimited.ABCICode())
				return nil, status.Error(codes.ResourceExhausted, types.ErrRateLimited.Error())
			}
			ctx, cancel := context.WithTimeout(ctx, requestTimeout)
			context.AfterFunc(ctx, func() {
				cancel()
				release()
			})
			return ctx, nil
		}),
		grpc.UnaryInterceptor(func(ctx context.Context, req any, _ *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (_ any, err error) {
			defer payload.Recover(&err)
			return handle(ctx, req)
		}),
		grpc.WaitForHandlers(true),
	)...)
	types.RegisterIngressServer(server, p)
	defer server.Stop()
	defer context.AfterFunc(ctx, server.Stop)()
	if err := server.Serve(gate); !errors.Is(err, grpc.ErrServerStopped) {
		return err
	}
	return nil
}
