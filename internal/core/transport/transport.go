// Package transport is the private channel between a sender and an ingress: gRPC over TLS 1.3,
// with the ingress known by its ed25519 key on chain and by no certificate authority.
package transport

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"math/big"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// ErrWrongKey means that a server is not the ingress that the chain names.
var ErrWrongKey = errors.New("the ingress's TLS key is not the one registered on chain")

const (
	// maxResponseBytes is far above any honest answer.
	maxResponseBytes = 16 << 10
	// RequestFraming bounds what a request adds to types.BundleBytes of its bundles.
	RequestFraming = 64
	// idleTimeout closes an unused connection before the ingress does, and ends the dialling of one that is down.
	idleTimeout = 50 * time.Second
)

// ServerTLS is the TLS of an ingress that holds key.
func ServerTLS(key ed25519.PrivateKey) (*tls.Config, error) {
	// Clients look at the key alone, so the rest of the certificate is arbitrary.
	template := &x509.Certificate{SerialNumber: big.NewInt(1), NotAfter: time.Date(9999, 12, 31, 0, 0, 0, 0, time.UTC)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	return &tls.Config{
		MinVersion:             tls.VersionTLS13,
		Certificates:           []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: key}},
		SessionTicketsDisabled: true,
	}, nil
}

// ServerCodec makes a gRPC server read and write ingress messages.
func ServerCodec() grpc.ServerOption { return grpc.ForceServerCodec(codec{}) }

// Dial returns a connection that connects on first use, and only to the holder of key.
func Dial(address string, key []byte) (*grpc.ClientConn, error) { return DialWithin(Any, address, key) }

// DialWithin is Dial for an address that someone else has chosen. The error may be ErrScope.
func DialWithin(scope Scope, address string, key []byte) (*grpc.ClientConn, error) {
	if err := scope.check(address); err != nil {
		return nil, err
	}
	config := &tls.Config{
		MinVersion:         tls.VersionTLS13,
		InsecureSkipVerify: true, // VerifyConnection pins the key in place of a chain
		VerifyConnection: func(state tls.ConnectionState) error {
			if len(state.PeerCertificates) > 0 {
				if offered, ok := state.PeerCertificates[0].PublicKey.(ed25519.PublicKey); ok && bytes.Equal(offered, key) {
					return nil
				}
			}
			return ErrWrongKey
		},
	}
	retry := backoff.DefaultConfig
	retry.MaxDelay = 2 * time.Second
	options := append(scope.dialOptions(address),
		grpc.WithTransportCredentials(credentials.NewTLS(config)),
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: retry, MinConnectTimeout: 10 * time.Second}),
		grpc.WithIdleTimeout(idleTimeout),
		grpc.WithDefaultCallOptions(grpc.ForceCodec(codec{}), grpc.MaxCallRecvMsgSize(maxResponseBytes)))
	return grpc.NewClient("passthrough:///"+address, options...)
}

type message interface {
	Marshal() ([]byte, error)
	Unmarshal([]byte) error
}

// codec uses the generated gogoproto methods.
type codec struct{}

func (codec) Name() string { return "proto" }

func (codec) Marshal(v any) ([]byte, error) {
	if m, ok := v.(message); ok {
		return m.Marshal()
	}
	return nil, fmt.Errorf("%T is not an ingress message", v)
}

func (codec) Unmarshal(data []byte, v any) error {
	const submitGroupField = 3
	switch m := v.(type) {
	case *types.SubmitRequest:
		if err := lanes.Unmarshal(data, m, submitGroupField); err != nil {
			return errors.New(err.Error()) // gRPC would send the error's source position too
		}
		return nil
	case message:
		return m.Unmarshal(data)
	}
	return fmt.Errorf("%T is not an ingress message", v)
}
