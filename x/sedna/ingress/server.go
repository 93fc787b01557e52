package ingress

import (
	"context"
	"net"
	"strconv"

	errorsmod "cosmossdk.io/errors"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/cosmos-sedna/sedna/internal/core/gate"
	"github.com/cosmos-sedna/sedna/internal/core/metrics"
	"github.com/cosmos-sedna/sedna/internal/core/payload"
	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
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
	metrics.CountBy("refusals", "reason", reason(code))
	return &types.SubmitResponse{Code: code, Log: log}, nil
}

var reasons = map[uint32]string{
	types.ErrMalformed.ABCICode(): "malformed", types.ErrTxID.ABCICode(): "tx_id",
	types.ErrHeaderSignature.ABCICode(): "header_signature", types.ErrBundleSignature.ABCICode(): "bundle_signature",
	types.ErrPrice.ABCICode(): "price", types.ErrExpiry.ABCICode(): "expiry", types.ErrTooLarge.ABCICode(): "too_large",
	types.ErrLane.ABCICode(): "lane", types.ErrFunds.ABCICode(): "funds", types.ErrReplay.ABCICode(): "replay",
	types.ErrClosed.ABCICode(): "closed", types.ErrLanesOff.ABCICode(): "lanes_off",
	types.ErrVoteHeight.ABCICode(): "vote_height", types.ErrFull.ABCICode(): "full",
	types.ErrPayerLimit.ABCICode(): "payer_limit", types.ErrPayerBanned.ABCICode(): "payer_banned",
	types.ErrConflict.ABCICode(): "conflict", types.ErrNotReady.ABCICode(): "not_ready",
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
	tlsConfig, err := transport.ServerTLS(key)
	if err != nil {
		return err
	}
	server := grpc.NewServer(
		transport.ServerCodec(),
		grpc.MaxRecvMsgSize(p.config.MaxRequestBytes),
		grpc.UnaryInterceptor(func(ctx context.Context, req any, _ *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (_ any, err error) {
			defer payload.Recover(&err)
			return handle(ctx, req)
		}),
		// A handler reads the app's database, which is closed once Serve has returned.
		grpc.WaitForHandlers(true),
	)
	defer server.Stop()
	types.RegisterIngressServer(server, p)
	return gate.Serve(ctx, listener, tlsConfig, server, gate.Limits{
		RequestBytes:    p.config.MaxRequestBytes,
		Streams:         p.config.MaxStreams,
		Connections:     p.config.MaxConnections,
		PeerConnections: p.config.MaxPeerConnections,
		Requests:        p.config.MaxRequests,
		PeerRequests:    p.config.MaxPeerRequests,
		PeerRate:        p.config.MaxPeerRate,
	})
}
