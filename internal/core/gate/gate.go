// Package gate serves unary gRPC calls to strangers in bounded memory and CPU. It knows nothing of bundles.
//
// HTTP/2 is net/http's, and gRPC sees only requests that have been admitted and read whole. gRPC's own
// transport keeps each request that it refuses until the sender's timeout, and each frame of a body in a
// buffer of its own, so a flood can grow its heap far past any limit on requests.
package gate

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"runtime"
	"strconv"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/time/rate"
	"google.golang.org/grpc/codes"

	"github.com/cosmos-sedna/sedna/internal/core/metrics"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	// requestTimeout bounds a handshake, and a request from its first byte to its answer's last.
	requestTimeout = 10 * time.Second
	idleTimeout    = time.Minute
	maxHeaderBytes = 8 << 10
	// maxFrameBytes is the least that HTTP/2 allows. Each connection keeps a buffer of that size.
	maxFrameBytes = 16 << 10
	// ratedPeers is how many peers' rates are remembered.
	ratedPeers = 1 << 14
	// prefixBytes is gRPC's framing of a message: a flag and the length.
	prefixBytes = 5
)

// Limits are those of the same names in the ingress's config. All must be positive.
type Limits struct {
	RequestBytes                 int
	Streams                      int
	Connections, PeerConnections int
	Requests, PeerRequests       int
	PeerRate                     int
}

type gate struct {
	net.Listener
	limits  Limits
	service http.Handler

	rates                 *lru.Cache[peer, *rate.Limiter]
	connections, requests *quota
	// workers has a token for each request that the service is working on. Half the cores stay with consensus.
	workers chan struct{}
}

type connKey struct{}

// Serve hands the requests that arrive on a listener to a gRPC server, until ctx ends.
func Serve(ctx context.Context, listener net.Listener, config *tls.Config, service http.Handler, limits Limits) error {
	rates, _ := lru.New[peer, *rate.Limiter](ratedPeers) // only a size below 1 fails
	g := &gate{
		Listener:    listener,
		limits:      limits,
		service:     service,
		rates:       rates,
		connections: newQuota(limits.Connections, limits.PeerConnections),
		requests:    newQuota(limits.Requests, limits.PeerRequests),
		workers:     make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2)),
	}
	var protocols http.Protocols
	protocols.SetHTTP2(true)
	server := &http.Server{
		Handler:        g,
		TLSConfig:      config,
		Protocols:      &protocols,
		ReadTimeout:    requestTimeout,
		WriteTimeout:   requestTimeout,
		IdleTimeout:    -1, // see closeWhenIdle
		ConnState:      closeWhenIdle,
		MaxHeaderBytes: maxHeaderBytes,
		HTTP2:          &http.HTTP2Config{MaxConcurrentStreams: limits.Streams, MaxReadFrameSize: maxFrameBytes, WriteByteTimeout: requestTimeout},
		// A stranger could fill the disk with failed handshakes.
		ErrorLog: log.New(io.Discard, "", 0),
		ConnContext: func(ctx context.Context, conn net.Conn) context.Context {
			// Closing the TLS layer would first write to a peer that may not read.
			return context.WithValue(ctx, connKey{}, conn.(*tls.Conn).NetConn())
		},
	}
	defer g.connections.closeAll()
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	err := server.ServeTLS(g, "", "")
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// closeWhenIdle stands in for the server's IdleTimeout. That timer starts again when a connection closes with
// requests open, and so keeps every such connection's buffers for a minute, however many there are.
func closeWhenIdle(conn net.Conn, state http.ConnState) {
	switch state {
	case http.StateIdle:
		_ = conn.SetReadDeadline(time.Now().Add(idleTimeout)) // it may be closed already
	case http.StateActive:
		_ = conn.SetReadDeadline(time.Time{})
	}
}

// allow counts one request or new connection against a peer's rate.
func (g *gate) allow(from peer) bool {
	limiter, ok := g.rates.Get(from)
	if !ok {
		limiter = rate.NewLimiter(rate.Limit(g.limits.PeerRate), 2*g.limits.PeerRate)
		g.rates.Add(from, limiter)
	}
	return limiter.Allow()
}

// Accept closes a connection over the limits at once, before any handshake.
func (g *gate) Accept() (net.Conn, error) {
	for {
		conn, err := g.Listener.Accept()
		if err != nil {
			return nil, err
		}
		from := peerOf(conn.RemoteAddr().String())
		if g.allow(from) {
			if release := g.connections.take(from, conn); release != nil {
				return &countedConn{conn, release}, nil
			}
		}
		metrics.CountBy("refusals", "reason", "connections")
		_ = conn.Close()
	}
}

type countedConn struct {
	net.Conn
	release func()
}

func (c *countedConn) Close() error {
	c.release()
	return c.Conn.Close()
}

func (g *gate) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	from := peerOf(r.RemoteAddr)
	var release func()
	if g.allow(from) {
		release = g.requests.take(from, r.Context().Value(connKey{}).(net.Conn))
	}
	if release == nil {
		metrics.CountBy("refusals", "reason", "rate")
		refuse(w, codes.ResourceExhausted, types.ErrRateLimited.Error())
		return
	}
	defer release()

	message, err := readMessage(r.Body, g.limits.RequestBytes)
	if errors.Is(err, errTooLarge) {
		refuse(w, codes.ResourceExhausted, "the request is larger than max-request-bytes, "+strconv.Itoa(g.limits.RequestBytes))
		return
	} else if err != nil {
		refuse(w, codes.DeadlineExceeded, "the request did not arrive whole and in time")
		return
	}
	r.Body = io.NopCloser(message)
	if answer := g.work(r); answer != nil {
		answer.send(w)
	}
}

// work has the service answer into memory, so that a peer that does not read holds no worker.
// The result is nil if the peer has gone.
func (g *gate) work(r *http.Request) *answer {
	select {
	case g.workers <- struct{}{}:
		defer func() { <-g.workers }()
	case <-r.Context().Done():
		return nil
	}
	a := &answer{header: http.Header{}}
	// A cancelled request would free its worker while the service was still at it.
	g.service.ServeHTTP(a, r.WithContext(context.WithoutCancel(r.Context())))
	return a
}

var errTooLarge = errors.New("too large")

// readMessage reads one gRPC message with its prefix. Its buffer grows with what arrives, not with what is announced.
func readMessage(body io.Reader, limit int) (*bytes.Buffer, error) {
	var message bytes.Buffer
	if _, err := io.CopyN(&message, body, prefixBytes); err != nil {
		return nil, err
	}
	length := int64(binary.BigEndian.Uint32(message.Bytes()[1:]))
	if length > int64(limit) {
		return nil, errTooLarge
	}
	_, err := io.CopyN(&message, body, length)
	return &message, err
}

// refuse writes a gRPC status with no message. The text must be printable ASCII without a percent sign.
func refuse(w http.ResponseWriter, code codes.Code, text string) {
	w.Header().Set("Content-Type", "application/grpc")
	w.Header().Set("Grpc-Status", strconv.Itoa(int(code)))
	w.Header().Set("Grpc-Message", text)
	w.WriteHeader(http.StatusOK)
}
