//go:build compat

package compat

import (
	"encoding/base64"
	"strconv"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/internal/tooling/devnet"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/tests/testnet"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	// threshold is how many symbols decode a transfer. Half of them land before the binary changes.
	threshold = 4
	half      = threshold / 2

	transferAmount = 7
	// escrow is the max_fee of a pending transfer.
	escrow = 100_000
	// longLifetime outlasts a test, in blocks.
	longLifetime = 500
)

var moduleAccount = authtypes.NewModuleAddress(types.ModuleName)

// transfer is a bank send that the release has signed. The test seals it, since no command stops halfway.
type transfer struct {
	*parcel.Parcel
	key              string
	payload          []byte
	payer, recipient sdk.AccAddress
	// balanceBefore is the payer's, before any bundle.
	balanceBefore int64
}

// pending are two transfers that are half delivered when the binary changes.
type pending struct {
	toComplete, toExpire *transfer
}

func (p pending) transfers() []*transfer { return []*transfer{p.toComplete, p.toExpire} }

// signTransfers is apart from leavePending, so that its slow commands use up none of a lifetime.
func (c *chain) signTransfers() pending {
	return pending{toComplete: c.signTransfer("alice"), toExpire: c.signTransfer("bob")}
}

func (c *chain) signTransfer(key string) *transfer {
	t := c.t
	recipient := newAddress()
	unsigned := c.released.Run(t, "tx", "bank", "send", key, recipient.String(), stake(transferAmount), "--generate-only")
	signed := c.released.Run(t, "tx", "sign", testnet.File(t, unsigned), "--from", key)
	encoded := c.released.Run(t, "tx", "encode", testnet.File(t, signed))
	payload, err := base64.StdEncoding.DecodeString(encoded)
	require.NoError(t, err)
	payer := c.address(key)
	return &transfer{key: key, payload: payload, payer: payer, recipient: recipient, balanceBefore: c.balance(payer)}
}

func (c *chain) seal(tx *transfer, maxFee, expiryHeight int64) {
	ring := c.keyring()
	record, err := ring.Key(tx.key)
	require.NoError(c.t, err)
	publicKey, err := record.GetPubKey()
	require.NoError(c.t, err)
	sign := func(message []byte) ([]byte, error) {
		signature, _, err := ring.Sign(tx.key, message, signing.SignMode_SIGN_MODE_DIRECT)
		return signature, err
	}
	header := driver.Header(len(tx.payload), threshold, 0)
	header.MaxFee = strconv.FormatInt(maxFee, 10)
	header.ExpiryHeight = expiryHeight
	tx.Parcel, err = parcel.Seal(devnet.ChainID, header, tx.payload, parcel.Payer{Key: publicKey.Bytes(), Sign: sign})
	require.NoError(c.t, err)
}

// deliver hands a run of symbols to the ingress at a position of the lane table.
func (c *chain) deliver(tx *transfer, position int, firstIndex uint32, count int) {
	table, err := types.NewQueryClient(c.client).Lanes(c.t.Context(), &types.QueryLanesRequest{})
	require.NoError(c.t, err)
	owner := table.Validators[position]
	conn, err := transport.Dial(owner.Address, owner.TlsKey)
	require.NoError(c.t, err)
	defer conn.Close()
	bundle := driver.Bundle(tx.Parcel, owner.Lanes[0], firstIndex, count)
	response, err := types.NewIngressClient(conn).Submit(c.t.Context(), tx.Request(0, bundle))
	require.NoError(c.t, err)
	require.Zero(c.t, response.Code, response.Log)
}

// leavePending lands half the symbols of both transfers. The one to expire does so at a height.
func (c *chain) leavePending(p pending, expiryHeight int64) {
	c.seal(p.toComplete, escrow, c.height()+longLifetime)
	c.seal(p.toExpire, escrow, expiryHeight)
	for _, tx := range p.transfers() {
		c.deliver(tx, 0, 0, half)
	}
	for _, tx := range p.transfers() {
		c.awaitReceipt(tx.ID.String(), hasSymbols)
	}
	// A node that stops behind the others replays their last block, and only an idle one has one hash under both binaries.
	c.awaitAgreement()
}

// requirePending shows that both transfers wait for symbols, with their escrows open.
func (c *chain) requirePending(p pending) {
	var inEscrow int64
	for _, tx := range p.transfers() {
		receipt := c.awaitReceipt(tx.ID.String(), hasSymbols)
		require.Equal(c.t, types.StatusPending, receipt.Status)
		require.EqualValues(c.t, half, receipt.SymbolsHeld)
		require.Equal(c.t, tx.balanceBefore-escrow, c.balance(tx.payer))
		require.Zero(c.t, c.balance(tx.recipient))
		inEscrow += escrow - receipt.FeePaid.Amount.Int64()
	}
	require.Equal(c.t, inEscrow, c.balance(moduleAccount))
}

// finish completes one transfer and lets the other expire. Both must be decided after the release's last block.
func (c *chain) finish(p pending, lastReleasedHeight int64) {
	t := c.t
	// These are repair symbols, which decode only together with those that the release stored.
	c.deliver(p.toComplete, 1, threshold, half)
	executed := c.awaitReceipt(p.toComplete.ID.String(), isSettled)
	require.Equal(t, types.StatusExecuted, executed.Status)
	require.Greater(t, executed.ExecutionHeight, lastReleasedHeight)
	spent := transferAmount + gasFee + executed.FeePaid.Amount.Int64()
	require.Equal(t, p.toComplete.balanceBefore-spent, c.balance(p.toComplete.payer))
	require.EqualValues(t, transferAmount, c.balance(p.toComplete.recipient))

	expired := c.awaitReceipt(p.toExpire.ID.String(), isSettled)
	require.Equal(t, types.StatusExpired, expired.Status)
	require.Equal(t, p.toExpire.Header.ExpiryHeight, expired.ExecutionHeight)
	require.Greater(t, expired.ExecutionHeight, lastReleasedHeight)
	require.True(t, expired.FeePaid.IsPositive())
	require.Equal(t, p.toExpire.balanceBefore-expired.FeePaid.Amount.Int64(), c.balance(p.toExpire.payer))
	require.Zero(t, c.balance(p.toExpire.recipient))

	require.Zero(t, c.balance(moduleAccount), "no escrow is left")
}
