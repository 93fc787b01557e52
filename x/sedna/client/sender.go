// Package client sends transactions through Sedna. It plans on the live lane table, seals, encodes
// and signs, delivers to the lanes' owners in parallel, tops up, and waits for the receipt.
//
// A payload leaves the process only as symbols, unless the caller asks for it to be simulated.
//
// This package does the talking. The decisions are made with no I/O, in internal/core: survey picks the
// slot, the price and the room, delivery is the state machine, and ledger gives every figure.
package client

import (
	"context"
	"errors"
	"sync"
	"time"

	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/courier"
	"github.com/cosmos-sedna/sedna/internal/core/delivery"
	"github.com/cosmos-sedna/sedna/internal/core/remote"
	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// resolveTimeout bounds looking up the node's name.
const resolveTimeout = 5 * time.Second

// Errors that the sender adds to those of packages types and plan. Match them with errors.Is.
var (
	// ErrPayload means that the payload could never run. Nothing was sent.
	ErrPayload = errors.New("the payload cannot run")
	// ErrAlreadyRan means that the payload is on chain already. Nothing was sent.
	ErrAlreadyRan = errors.New("the payload has already run")
	// ErrOptions means that an option is out of range, or too low for the plan. Nothing was sent.
	ErrOptions = errors.New("invalid options")
	// ErrUndelivered means that every ingress refused the transaction, or that none had room for it.
	// Under NoWait it is also the error of a blind one that too few have taken.
	ErrUndelivered = delivery.ErrUndelivered
	// ErrUnconfirmed means that bundles went out and no ingress acknowledged them: under NoWait none answered
	// in time, or those that refused hold whole copies.
	// The transaction may still run, so look its txID up before sending the payload again.
	ErrUnconfirmed = delivery.ErrUnconfirmed
	// ErrNotExecuted means that the final status is not executed. The receipt's own error matches too.
	ErrNotExecuted = delivery.ErrNotExecuted
	// ErrMayHaveRun means that the node cannot tell whether the payload ran, as it keeps no index or has
	// pruned too much. Ask another node before sending the payload again.
	ErrMayHaveRun = delivery.ErrMayHaveRun
	// ErrStalled means that the node has not answered for two minutes, or has had no new block for ten.
	// The transaction may still run.
	ErrStalled = delivery.ErrStalled
	// ErrNotFound means that the chain has no such receipt or registration.
	ErrNotFound = remote.ErrNotFound
	// ErrWrongKey means that a server does not hold the TLS key that its validator has registered.
	ErrWrongKey = transport.ErrWrongKey
)

// Sender sends to one chain. It is safe for concurrent use, and shares its connections between sends.
type Sender struct {
	client  sdkclient.Context
	node    *remote.Node
	courier *courier.Courier
	// scope is the nearest kind of address that the node is on, and so that ingresses may be on.
	scope   func() transport.Scope
	pledges pledges
}

// NewSender returns a sender. The context needs a node, a chain id and a TxConfig; to sign it
// needs a keyring and the name of the signer's key.
func NewSender(client sdkclient.Context) *Sender {
	node := remote.New(client)
	scope := sync.OnceValue(func() transport.Scope {
		ctx, cancel := context.WithTimeout(context.Background(), resolveTimeout)
		defer cancel()
		return transport.ScopeOfNode(ctx, node.Address())
	})
	return &Sender{client: client, node: node, courier: courier.New(client.ChainID), scope: scope}
}

// Close closes the connections to ingresses.
func (s *Sender) Close() error { return s.courier.Close() }

// Probe asks a registered ingress what it takes, and checks that it speaks for its validator on this chain.
// It dials the address that it is given, whatever its kind.
func (s *Sender) Probe(ctx context.Context, registration types.Registration) (*types.InfoResponse, error) {
	return s.courier.Probe(ctx, registration)
}

// SendMsgs signs messages, with the SDK's default gas limit, and sends them. Use Sign for other gas or a memo.
func (s *Sender) SendMsgs(ctx context.Context, options Options, msgs ...sdk.Msg) (*Result, error) {
	builder := s.client.TxConfig.NewTxBuilder()
	if err := builder.SetMsgs(msgs...); err != nil {
		return nil, err
	}
	builder.SetGasLimit(flags.DefaultGasLimit)
	payload, err := s.Sign(ctx, builder, SignOptions{Payer: options.Payer})
	if err != nil {
		return nil, err
	}
	return s.Send(ctx, payload, options)
}

// Send is Prepare and Deliver in one, for an encoded, signed transaction.
func (s *Sender) Send(ctx context.Context, payload []byte, options Options) (*Result, error) {
	prepared, err := s.Prepare(ctx, payload, options)
	if err != nil {
		return nil, err
	}
	return prepared.Deliver(ctx)
}
