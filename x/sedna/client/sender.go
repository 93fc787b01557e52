// Package client sends transactions through Sedna. It plans on the live lane table, seals, encodes
// and signs, delivers to the lanes' owners in parallel, tops up, and waits for the receipt.
//
// A payload leaves the process only as symbols, unless the caller asks for gas to be simulated.
package client

import (
	"context"
	"errors"

	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	sdk "github.com/cosmos/cosmos-sdk/types"
)

// Errors that the sender adds to those of packages types and plan. Match them with errors.Is.
var (
	// ErrPayload means that the payload could never run. Nothing was sent.
	ErrPayload = errors.New("the payload cannot run")
	// ErrAlreadyRan means that the payload is on chain already. Nothing was sent.
	ErrAlreadyRan = errors.New("the payload has already run")
	// ErrOptions means that an option is out of range, or too low for the plan. Nothing was sent.
	ErrOptions = errors.New("invalid options")
	// ErrUndelivered means that every ingress refused the transaction.
	ErrUndelivered = errors.New("no ingress took the transaction")
	// ErrUnconfirmed means, under NoWait, that bundles went out and no ingress answered in time.
	// The transaction may still run, so look its txID up before sending the payload again.
	ErrUnconfirmed = errors.New("no ingress answered in time")
	// ErrNotExecuted means that the final status is not executed. The receipt's own error matches too.
	ErrNotExecuted = errors.New("the transaction was not executed")
	// ErrNotFound means that the chain has no such receipt or registration.
	ErrNotFound = errors.New("not found")
)

// Sender sends to one chain. It is safe for concurrent use, and shares its connections between sends.
type Sender struct {
	client    sdkclient.Context
	chain     *chain
	ingresses *ingresses
}

// NewSender returns a sender. The context needs a node, a chain id and a TxConfig; to sign it
// needs a keyring and the name of the signer's key.
func NewSender(client sdkclient.Context) *Sender {
	return &Sender{client: client, chain: &chain{client: client}, ingresses: &ingresses{known: map[string]*ingress{}}}
}

// Close closes the connections to ingresses.
func (s *Sender) Close() error { return s.ingresses.close() }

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
