package client

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	txsigning "cosmossdk.io/x/tx/signing"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"
	authsigning "github.com/cosmos/cosmos-sdk/x/auth/signing"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	"google.golang.org/protobuf/types/known/anypb"

	"github.com/cosmos-sedna/sedna/internal/core/payload"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// preflight refuses a payload that could never run, without showing it to the node.
func (s *Sender) preflight(ctx context.Context, state *state, table *types.QueryLanesResponse, raw []byte, payer sdk.AccAddress) (authsigning.Tx, error) {
	parsed, err := payload.Parse(s.client.TxConfig.TxDecoder(), raw, table.Params)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrPayload, err)
	}
	tx, ok := parsed.(authsigning.Tx)
	if !ok {
		return nil, fmt.Errorf("%w: it is not a signed transaction", ErrPayload)
	}
	if run := state.findRun(ctx, types.PayloadHash(raw)); run != nil {
		return nil, fmt.Errorf("%w, %s", ErrAlreadyRan, run)
	}
	var auth authtypes.QueryParamsResponse
	if err := state.query(ctx, "/cosmos.auth.v1beta1.Query/Params", &authtypes.QueryParamsRequest{}, &auth); err != nil {
		return nil, err
	}
	earliest, sizeGas := uint64(state.height+2), uint64(len(raw))*auth.Params.TxSizeCostPerByte
	switch timeout := tx.GetTimeoutTimeStamp(); {
	case tx.GetUnordered() && !table.Unordered:
		err = sdkerrors.ErrNotSupported.Wrap("this chain takes no unordered transactions")
	case (tx.GetUnordered() || timeout.Unix() > 0) && !timeout.After(state.time):
		err = sdkerrors.ErrTxTimeout.Wrapf("its timeout was %s", timeout.UTC())
	case tx.GetTimeoutHeight() != 0 && tx.GetTimeoutHeight() < earliest:
		err = sdkerrors.ErrTxTimeoutHeight.Wrapf("it times out at %d and can run at %d at the earliest", tx.GetTimeoutHeight(), earliest)
	case uint64(len(tx.GetMemo())) > auth.Params.MaxMemoCharacters:
		err = sdkerrors.ErrMemoTooLarge.Wrapf("a memo has at most %d characters", auth.Params.MaxMemoCharacters)
	case tx.GetGas() <= sizeGas:
		err = sdkerrors.ErrOutOfGas.Wrapf("its gas limit is %d and its size alone takes %d", tx.GetGas(), sizeGas)
	default:
		err = errors.Join(payload.CheckBinding(tx, payer.String()), s.checkSigners(ctx, state, tx))
	}
	if err == nil && tx.FeeGranter() == nil {
		err = state.afford(ctx, tx.FeePayer(), tx.GetFee(), "the gas fee")
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrPayload, err)
	}
	return tx, nil
}

func (s *Sender) checkSigners(ctx context.Context, state *state, tx authsigning.Tx) (err error) {
	defer payload.Recover(&err) // the SDK trusts the form of a signature's mode info
	signers, err := tx.GetSigners()
	if err != nil {
		return err
	}
	signatures, err := tx.GetSignaturesV2()
	if err != nil {
		return err
	} else if len(signatures) != len(signers) {
		return sdkerrors.ErrUnauthorized.Wrapf("it has %d signatures for %d signers", len(signatures), len(signers))
	}
	for i, signature := range signatures {
		if err := s.checkSigner(ctx, state, tx, signers[i], signature); err != nil {
			return err
		}
	}
	return nil
}

func (s *Sender) checkSigner(ctx context.Context, state *state, tx authsigning.Tx, signer sdk.AccAddress, signature signing.SignatureV2) error {
	account, err := state.account(ctx, signer)
	if err != nil {
		return err
	}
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

func isBound(tx sdk.Tx) bool { return payload.CheckBinding(tx, "") != nil }
