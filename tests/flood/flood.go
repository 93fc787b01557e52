// Package flood abuses an ingress that a test has started on loopback, from many loopback addresses.
package flood

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/binary"
	"io"
	"net"
	"net/http"
	"time"
)

// Peer is a stranger with one connection.
type Peer struct {
	transport *http.Transport
	address   string
}

// NewPeer connects to a port of 127.0.0.1 from 127.0.1.number, when it is first used.
func NewPeer(port string, number byte) *Peer {
	dialer := &net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 1, number)}}
	var protocols http.Protocols
	protocols.SetHTTP2(true)
	transport := &http.Transport{
		Protocols:       &protocols,
		DialContext:     dialer.DialContext,
		TLSClientConfig: &tls.Config{InsecureSkipVerify: true},
	}
	return &Peer{transport, net.JoinHostPort("127.0.0.1", port)}
}

// Close ends its idle connections.
func (p *Peer) Close() { p.transport.CloseIdleConnections() }

// call asks the server to keep the request for a year, and returns its gRPC status, or "" if it got none.
func (p *Peer) call(ctx context.Context, method string, body io.Reader) string {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, "https://"+p.address+"/sedna.v1.Ingress/"+method, body)
	if err != nil {
		return ""
	}
	req.Header.Set("Content-Type", "application/grpc")
	req.Header.Set("Grpc-Timeout", "8760H")
	res, err := p.transport.RoundTrip(req)
	if err != nil {
		return ""
	}
	defer res.Body.Close()
	_, _ = io.Copy(io.Discard, res.Body) // the trailers come after it
	return res.Header.Get("Grpc-Status") + res.Trailer.Get("Grpc-Status")
}

func prefix(length uint32) []byte { return binary.BigEndian.AppendUint32([]byte{0}, length) }

// Ask makes one whole request for Info.
func (p *Peer) Ask(ctx context.Context) (status string) {
	return p.call(ctx, "Info", bytes.NewReader(prefix(0)))
}

// Hold opens a request and sends no body, until the server or ctx ends it.
func (p *Peer) Hold(ctx context.Context) (status string) {
	body, _ := io.Pipe()
	defer context.AfterFunc(ctx, func() { _ = body.Close() })()
	return p.call(ctx, "Submit", body)
}

// Drip announces a mebibyte, and sends it a byte at a time.
func (p *Peer) Drip(ctx context.Context) (status string) {
	return p.call(ctx, "Submit", io.MultiReader(bytes.NewReader(prefix(1<<20)), dripping{}))
}

type dripping struct{}

func (dripping) Read([]byte) (int, error) {
	time.Sleep(100 * time.Millisecond)
	return 1, nil
}
