package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	signingv1beta1 "cosmossdk.io/api/cosmos/tx/signing/v1beta1"
	"cosmossdk.io/math"
	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	clienttx "github.com/cosmos/cosmos-sdk/client/tx"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	cryptotypes "github.com/cosmos/cosmos-sdk/crypto/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"
	authtx "github.com/cosmos/cosmos-sdk/x/auth/tx"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// unsimulatedGas covers the binding's bytes and storing the nonce, which a simulation leaves out.
const unsimulatedGas = 10_000

// SignOptions say how to sign a payload. The zero value serves.
type SignOptions struct {
	// Payer is the key that will pay for bytes, as in Options.
	Payer string
	// GasPrices, if set, replace the builder's fee. With neither, the fee is the least that a payload may pay.
	GasPrices sdk.DecCoins
	// GasAdjustment, if positive, sets the gas limit to so many times what a simulation uses.
	// That shows the payload to the node.
	GasAdjustment float64
	// Sequence, if set, signs an ordered transaction with this sequence.
	Sequence *uint64
	// Ordered signs with the account's next sequence, even if the chain takes unordered transactions.
	Ordered bool
	// AccountNumber, if set, is signed in place of the account's own.
	AccountNumber *uint64
	// Timeout, if positive, replaces the builder's timeout with one that lies so long after the chain's time.
	Timeout time.Duration
	// Estimate, if set, has the payload simulated, which shows it to the node, and receives the gas that it needs.
	Estimate *uint64
}

// Sign signs a transaction as a payload and encodes it. It makes it unordered if the chain allows that,
// and binds it to Sedna and its payer unless the sign mode is amino, which cannot carry a binding.
func (s *Sender) Sign(ctx context.Context, builder sdkclient.TxBuilder, options SignOptions) ([]byte, error) {
	signer, err := s.key("")
	if err != nil {
		return nil, err
	}
	payer, err := s.key(options.Payer)
	if err != nil {
		return nil, err
	}
	if signers, err := builder.GetTx().GetSigners(); err != nil {
		return nil, err
	} else if len(signers) != 1 {
		return nil, fmt.Errorf("%w: it is unsigned and needs %d signers, so each must sign it first", ErrPayload, len(signers))
	} else if !slices.Equal(signers[0], signer.address) {
		return nil, fmt.Errorf("%w: it must be signed by %s, and key %s is %s", ErrPayload, sdk.AccAddress(signers[0]), signer.name, signer.address)
	}
	mode := s.signMode()
	inquiry, account, err := s.inquireWithAccount(ctx, signer.address)
	if err != nil {
		return nil, err
	}
	sequence, err := setNonce(builder, options, account.Sequence, inquiry)
	if err != nil {
		return nil, err
	}
	setFee := feeRule(builder, options.GasPrices, inquiry.table.Params)
	setFee()
	if options.GasAdjustment > 0 || options.Estimate != nil {
		used, err := s.simulate(ctx, builder, signer.public, sequence)
		if err != nil {
			return nil, fmt.Errorf("%w: its simulation failed: %w", ErrPayload, err)
		}
		needed := uint64(float64(used)*cmp.Or(options.GasAdjustment, 1)) + unsimulatedGas
		if options.Estimate != nil {
			*options.Estimate = needed
		}
		if options.GasAdjustment > 0 {
			builder.SetGasLimit(needed)
			setFee()
		}
	}
	if mode != signing.SignMode_SIGN_MODE_LEGACY_AMINO_JSON {
		if err := bind(builder, payer.address); err != nil {
			return nil, err
		}
	}
	factory := clienttx.Factory{}.WithTxConfig(s.client.TxConfig).WithKeybase(s.client.Keyring).WithChainID(s.client.ChainID).
		WithAccountNumber(*cmp.Or(options.AccountNumber, &account.AccountNumber)).WithSequence(sequence).WithSignMode(mode)
	if err := clienttx.Sign(ctx, factory, signer.name, builder, true); err != nil {
		return nil, err
	}
	return s.client.TxConfig.TxEncoder()(builder.GetTx())
}

// inquireWithAccount is an inquiry, with an account asked for beside it. The ingresses are dialled while the payload is signed.
func (s *Sender) inquireWithAccount(ctx context.Context, address sdk.AccAddress) (*inquiry, *authtypes.BaseAccount, error) {
	var account *authtypes.BaseAccount
	var accountErr error
	var group sync.WaitGroup
	group.Go(func() { account, accountErr = s.node.Account(ctx, address) })
	inquiry, err := s.inquire(ctx, DefaultOptions())
	group.Wait()
	if errors.Is(accountErr, ErrNotFound) {
		accountErr = fmt.Errorf("the signer must have an account on chain: %w", accountErr)
	}
	return inquiry, account, cmp.Or(err, accountErr)
}

// signMode is direct unless the context asks for another that can sign here.
func (s *Sender) signMode() signing.SignMode {
	textual := slices.Contains(s.client.TxConfig.SignModeHandler().SupportedModes(), signingv1beta1.SignMode_SIGN_MODE_TEXTUAL)
	switch {
	case s.client.SignModeStr == flags.SignModeLegacyAminoJSON:
		return signing.SignMode_SIGN_MODE_LEGACY_AMINO_JSON
	case s.client.SignModeStr == flags.SignModeTextual && textual:
		return signing.SignMode_SIGN_MODE_TEXTUAL
	}
	return signing.SignMode_SIGN_MODE_DIRECT
}

// setNonce makes a transaction unordered where it can, with a timeout by the chain's time. It returns the sequence to sign.
func setNonce(builder sdkclient.TxBuilder, options SignOptions, next uint64, inquiry *inquiry) (uint64, error) {
	if options.Timeout > 0 {
		// The random part keeps two sends of one block from having the same nonce.
		builder.SetTimeoutTimestamp(inquiry.chainTime.Add(options.Timeout - rand.N(time.Millisecond)))
	}
	tx := builder.GetTx()
	switch {
	case tx.GetUnordered() && options.Sequence != nil && *options.Sequence != 0:
		return 0, fmt.Errorf("%w: an unordered transaction has no sequence", ErrOptions)
	case tx.GetUnordered() && tx.GetTimeoutTimeStamp().Unix() > 0:
		return 0, nil
	case tx.GetUnordered():
	case options.Sequence != nil:
		return *options.Sequence, nil
	case options.Ordered || !inquiry.table.Unordered:
		return next, nil
	}
	builder.SetUnordered(true)
	builder.SetTimeoutTimestamp(timeoutAfter(inquiry.chainTime, tx.GetTimeoutTimeStamp()))
	return 0, nil
}

// feeRule returns a function that sets the fee for the builder's gas limit.
func feeRule(builder sdkclient.TxBuilder, prices sdk.DecCoins, params types.Params) func() {
	if prices.IsZero() && !builder.GetTx().GetFee().IsZero() {
		return func() {}
	} else if prices.IsZero() {
		prices = sdk.DecCoins{params.MinGasPrice}
	}
	return func() {
		var fee sdk.Coins
		for _, price := range prices {
			amount := price.Amount.MulInt(math.NewIntFromUint64(builder.GetTx().GetGas())).Ceil().TruncateInt()
			fee = fee.Add(sdk.NewCoin(price.Denom, amount))
		}
		builder.SetFeeAmount(fee)
	}
}

func (s *Sender) simulate(ctx context.Context, builder sdkclient.TxBuilder, key cryptotypes.PubKey, sequence uint64) (uint64, error) {
	blank := &signing.SingleSignatureData{SignMode: signing.SignMode_SIGN_MODE_DIRECT}
	if err := builder.SetSignatures(signing.SignatureV2{PubKey: key, Data: blank, Sequence: sequence}); err != nil {
		return 0, err
	}
	raw, err := s.client.TxConfig.TxEncoder()(builder.GetTx())
	if err != nil {
		return 0, err
	}
	return s.node.Simulate(ctx, raw)
}

func bind(builder sdkclient.TxBuilder, payer sdk.AccAddress) error {
	extended, ok := builder.(interface {
		authtx.ExtensionOptionsTxBuilder
		GetNonCriticalExtensionOptions() []*codectypes.Any
	})
	if !ok {
		return errors.New("this chain's transactions cannot carry extension options")
	}
	binding, err := codectypes.NewAnyWithValue(&types.Binding{Payer: payer.String()})
	if err != nil {
		return err
	}
	others := slices.DeleteFunc(slices.Clone(extended.GetNonCriticalExtensionOptions()),
		func(option *codectypes.Any) bool { return option.TypeUrl == binding.TypeUrl })
	extended.SetNonCriticalExtensionOptions(append(others, binding)...)
	return nil
}
