package client

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"

	errorsmod "cosmossdk.io/errors"
	txsigning "cosmossdk.io/x/tx/signing"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	cryptotypes "github.com/cosmos/cosmos-sdk/crypto/types"
	"github.com/cosmos/cosmos-sdk/crypto/types/multisig"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"
	authante "github.com/cosmos/cosmos-sdk/x/auth/ante"
	authsigning "github.com/cosmos/cosmos-sdk/x/auth/signing"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	"google.golang.org/protobuf/types/known/anypb"

	"github.com/cosmos-sedna/sedna/internal/core/delivery"
	"github.com/cosmos-sedna/sedna/internal/core/payload"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// checked is a payload that may run.
type checked struct {
	tx   authsigning.Tx
	hash types.Hash
	// unsure is set if the node could not have found an earlier run of it.
	unsure bool
	// sequence is its first signer's, which lies sequenceAhead past the account's.
	signer                  sdk.AccAddress
	sequence, sequenceAhead uint64
}

// preflight refuses a payload that could never run, without showing it to the node.
func (s *Sender) preflight(ctx context.Context, inquiry *inquiry, raw []byte, payer sdk.AccAddress) (c checked, err error) {
	tx, signers, err := s.parse(raw, inquiry.limits())
	if err != nil {
		return c, fmt.Errorf("%w: %w", ErrPayload, err)
	}
	c = checked{tx: tx, hash: types.PayloadHash(raw), signer: signers[0]}
	// Only the host's ante handler knows such a transaction's accounts, nonce and fee.
	if payload.SignedByHost(raw) {
		if err := checkNotRun(s.node.Search(ctx, c.hash, 0)); err != nil {
			return c, err
		}
		if err := payload.CheckBinding(tx, payer.String()); err != nil {
			return c, c.refusal(err)
		}
		return c, nil
	}
	facts, err := s.gather(ctx, tx, c.hash, signers)
	if err != nil {
		return c, err
	}
	if err := checkNotRun(facts.runs); err != nil {
		return c, err
	}
	err = cmp.Or(
		checkLimits(tx, len(raw), facts, inquiry),
		payload.CheckBinding(tx, payer.String()),
		s.checkSigners(ctx, tx, signers, facts),
		facts.grant,
		afford(feeSource(tx), facts.feeFunds, tx.GetFee(), "the gas fee"),
		s.checkFarTimeout(ctx, tx, signers[0], inquiry.chainTime),
	)
	if resemblesARun(err) {
		// The first search may have met a node that lags, and the accounts one that does not.
		facts.runs = s.node.Search(ctx, c.hash, max(s.node.Newest(ctx), inquiry.table.VoteHeight-1))
		if err := checkNotRun(facts.runs); err != nil {
			return c, err
		}
	}
	c.unsure = !facts.runs.Receipts || !facts.runs.Index && !payload.Bound(tx)
	if err != nil {
		return c, c.refusal(err)
	}
	signatures, err := tx.GetSignaturesV2()
	if err == nil && !tx.GetUnordered() {
		c.sequence = signatures[0].Sequence
		c.sequenceAhead = c.sequence - facts.accounts[0].Sequence
	}
	return c, err
}

// checkNotRun refuses a payload of which a search has found a run.
func checkNotRun(findings delivery.Findings) error {
	if findings.Run == nil {
		return nil
	}
	return fmt.Errorf("%w, %s", ErrAlreadyRan, (*Run)(findings.Run))
}

// resemblesARun reports whether a cause of refusal is just what a payload that has run would meet.
func resemblesARun(cause error) bool {
	return errorsmod.IsOf(cause, types.ErrPayloadUsed, sdkerrors.ErrTxTimeout, sdkerrors.ErrTxTimeoutHeight, sdkerrors.ErrInsufficientFunds)
}

// refusal is ErrPayload for a cause.
func (c checked) refusal(cause error) error {
	if c.unsure && resemblesARun(cause) {
		return fmt.Errorf("%w: %w; %w, so run `query tx %s` on one with a transaction index", ErrPayload, cause, ErrMayHaveRun, c.hash)
	}
	return fmt.Errorf("%w: %w", ErrPayload, cause)
}

func (s *Sender) parse(raw []byte, limits payload.Limits) (tx authsigning.Tx, signers [][]byte, err error) {
	defer payload.Recover(&err) // the SDK trusts the form of a transaction's addresses
	parsed, err := payload.Parse(s.client.TxConfig.TxDecoder(), raw, limits)
	switch {
	case errors.Is(err, types.ErrPayloadGas):
		return nil, nil, fmt.Errorf("lower --gas, or send it without Sedna: %w", err)
	case errors.Is(err, types.ErrPayloadFee):
		return nil, nil, fmt.Errorf("give --fees or --gas-prices in %s, or neither: %w", limits.Params.MinGasPrice.Denom, err)
	case err != nil:
		return nil, nil, err
	}
	tx, ok := parsed.(authsigning.Tx)
	if !ok {
		return nil, nil, errors.New("it is not a signed transaction")
	}
	if basic, ok := tx.(sdk.HasValidateBasic); ok && !payload.SignedByHost(raw) {
		if err := basic.ValidateBasic(); err != nil {
			return nil, nil, err
		}
	}
	signers, err = tx.GetSigners()
	if err == nil && (len(signers) == 0 || len(feeSource(tx)) == 0) {
		err = sdkerrors.ErrNoSignatures
	}
	return tx, signers, err
}

func checkLimits(tx authsigning.Tx, size int, facts *facts, inquiry *inquiry) error {
	sizeGas := uint64(size) * facts.auth.TxSizeCostPerByte
	switch {
	case tx.GetUnordered() && !inquiry.table.Unordered:
		return sdkerrors.ErrNotSupported.Wrap("this chain takes no unordered transactions")
	case hasTimeout(tx) && !tx.GetTimeoutTimeStamp().After(inquiry.head.Time):
		return sdkerrors.ErrTxTimeout.Wrapf("its timeout was %s, and the chain's time is %s; if it has not run, sign it again", stamp(tx.GetTimeoutTimeStamp()), stamp(inquiry.head.Time))
	case uint64(len(tx.GetMemo())) > facts.auth.MaxMemoCharacters:
		return sdkerrors.ErrMemoTooLarge.Wrapf("a memo has at most %d characters", facts.auth.MaxMemoCharacters)
	case tx.GetGas() <= sizeGas:
		return sdkerrors.ErrOutOfGas.Wrapf("its gas limit is %d and its size alone takes %d", tx.GetGas(), sizeGas)
	case facts.maxGas > 0 && tx.GetGas() > uint64(facts.maxGas):
		return sdkerrors.ErrInvalidGasLimit.Wrapf("it asks for %d gas and a block's max_gas is %d; lower --gas", tx.GetGas(), facts.maxGas)
	}
	return nil
}

func (s *Sender) checkSigners(ctx context.Context, tx authsigning.Tx, signers [][]byte, facts *facts) (err error) {
	defer payload.Recover(&err) // the SDK trusts the form of a signature's mode info
	signatures, err := tx.GetSignaturesV2()
	if err != nil {
		return err
	} else if len(signatures) != len(signers) {
		return sdkerrors.ErrUnauthorized.Wrapf("it has %d signatures for %d signers", len(signatures), len(signers))
	}
	keys := 0
	for i, signature := range signatures {
		if err := s.checkSigner(ctx, tx, signers[i], facts.accounts[i], signature); err != nil {
			return err
		}
		keys += authante.CountSubKeys(signature.PubKey)
	}
	if uint64(keys) > facts.auth.TxSigLimit {
		return sdkerrors.ErrTooManySignatures.Wrapf("its signers have %d keys and this chain allows %d", keys, facts.auth.TxSigLimit)
	}
	return nil
}

// checkThreshold names a multisig that too few of its members have signed.
func checkThreshold(key cryptotypes.PubKey, data signing.SignatureData, signer sdk.AccAddress) error {
	group, isGroup := key.(multisig.PubKey)
	if !isGroup {
		return nil
	}
	signed := 0
	if members, ok := data.(*signing.MultiSignatureData); ok {
		signed = len(members.Signatures)
	}
	if needed := int(group.GetThreshold()); signed < needed {
		return sdkerrors.ErrUnauthorized.Wrapf("the multisig %s needs %d signatures and has %d; collect more and run `tx multisign` again", signer, needed, signed)
	}
	return nil
}

func (s *Sender) checkSigner(ctx context.Context, tx authsigning.Tx, signer sdk.AccAddress, account *authtypes.BaseAccount, signature signing.SignatureV2) error {
	public := signature.PubKey
	if public == nil && account.PubKey != nil {
		if err := s.client.InterfaceRegistry.UnpackAny(account.PubKey, &public); err != nil {
			return err
		}
	}
	switch {
	case public == nil || !bytes.Equal(public.Address(), signer):
		return sdkerrors.ErrInvalidPubKey.Wrapf("the key given is not that of %s", signer)
	case tx.GetUnordered() && signature.Sequence != 0:
		return sdkerrors.ErrInvalidRequest.Wrap("an unordered transaction must have sequence 0")
	case !tx.GetUnordered() && signature.Sequence < account.Sequence:
		return types.ErrPayloadUsed.Wrapf("it has sequence %d and %s is at %d", signature.Sequence, signer, account.Sequence)
	}
	if err := checkThreshold(public, signature.Data, signer); err != nil {
		return err
	}
	packed, err := codectypes.NewAnyWithValue(public)
	if err != nil {
		return err
	}
	adaptable, ok := tx.(authsigning.V2AdaptableTx)
	if !ok {
		return nil // a host's own kind of transaction, which only its ante handler can judge
	}
	data := txsigning.SignerData{
		Address: signer.String(), ChainID: s.client.ChainID, AccountNumber: account.AccountNumber, Sequence: signature.Sequence,
		PubKey: &anypb.Any{TypeUrl: packed.TypeUrl, Value: packed.Value},
	}
	if authsigning.VerifySignature(ctx, public, data, signature.Data, s.client.TxConfig.SignModeHandler(), adaptable.GetSigningTxData()) != nil {
		return sdkerrors.ErrUnauthorized.Wrapf("the signature of %s is bad, or was made for another chain than %s or another account number than %d",
			signer, s.client.ChainID, account.AccountNumber)
	}
	return nil
}
