package client

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"cosmossdk.io/math"
	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	clienttx "github.com/cosmos/cosmos-sdk/client/tx"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	cryptotypes "github.com/cosmos/cosmos-sdk/crypto/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"
	authtx "github.com/cosmos/cosmos-sdk/x/auth/tx"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	// unorderedTimeout and its random part, which is the nonce, stay within x/auth's ten minutes.
	unorderedTimeout, nonceRange = 9 * time.Minute, 30 * time.Second
	// unsimulatedGas covers the binding's bytes and storing the nonce, which a simulation leaves out.
	unsimulatedGas = 10_000
)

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
	state, table, err := s.table(ctx)
	if err != nil {
		return nil, err
	}
	account, err := state.account(ctx, signer.address)
	if err != nil {
		return nil, fmt.Errorf("the signer must have an account on chain: %w", err)
	}
	sequence := account.Sequence
	switch {
	case builder.GetTx().GetUnordered():
		sequence = 0
	case options.Sequence != nil:
		sequence = *options.Sequence
	case table.Unordered:
		sequence = 0
		builder.SetUnordered(true)
		builder.SetTimeoutTimestamp(timeoutAfter(state.time, builder.GetTx().GetTimeoutTimeStamp()))
	}
	setFee := feeRule(builder, options.GasPrices, table.Params)
	setFee()
	if options.GasAdjustment > 0 {
		used, err := s.simulate(ctx, state, builder, signer.public, sequence)
		if err != nil {
			return nil, fmt.Errorf("%w: its simulation failed: %w", ErrPayload, err)
		}
		builder.SetGasLimit(uint64(float64(used)*options.GasAdjustment) + unsimulatedGas)
		setFee()
	}
	mode := signing.SignMode_SIGN_MODE_DIRECT
	if s.client.SignModeStr == flags.SignModeLegacyAminoJSON {
		mode = signing.SignMode_SIGN_MODE_LEGACY_AMINO_JSON
	} else if err := bind(builder, payer.address); err != nil {
		return nil, err
	}
	factory := clienttx.Factory{}.WithTxConfig(s.client.TxConfig).WithKeybase(s.client.Keyring).WithChainID(s.client.ChainID).
		WithAccountNumber(account.AccountNumber).WithSequence(sequence).WithSignMode(mode)
	if err := clienttx.Sign(ctx, factory, signer.name, builder, true); err != nil {
		return nil, err
	}
	return s.client.TxConfig.TxEncoder()(builder.GetTx())
}

// timeoutAfter is a timeout that no other send will pick, no later than the one asked for, if any.
func timeoutAfter(blockTime, asked time.Time) time.Time {
	if time.Since(blockTime) > unorderedTimeout/2 {
		blockTime = time.Now() // the chain has stood still, and its time will jump
	}
	timeout := blockTime.Add(unorderedTimeout + rand.N(nonceRange))
	if asked.Unix() > 0 && asked.Before(timeout) {
		return asked.Add(-rand.N(time.Millisecond))
	}
	return timeout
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

func (s *Sender) simulate(ctx context.Context, state *state, builder sdkclient.TxBuilder, key cryptotypes.PubKey, sequence uint64) (uint64, error) {
	blank := &signing.SingleSignatureData{SignMode: signing.SignMode_SIGN_MODE_DIRECT}
	if err := builder.SetSignatures(signing.SignatureV2{PubKey: key, Data: blank, Sequence: sequence}); err != nil {
		return 0, err
	}
	raw, err := s.client.TxConfig.TxEncoder()(builder.GetTx())
	if err != nil {
		return 0, err
	}
	answer, err := state.ask(ctx, "/app/simulate", raw)
	if err != nil {
		return 0, err
	}
	var result struct {
		GasInfo struct {
			GasUsed uint64 `json:"gas_used,string"`
		} `json:"gas_info"`
	}
	err = json.Unmarshal(answer, &result)
	return result.GasInfo.GasUsed, err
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

// key is an entry of the keyring.
type key struct {
	name    string
	address sdk.AccAddress
	public  cryptotypes.PubKey
	local   bool
}

// key finds a key by name or address. The empty name is the signer's.
func (s *Sender) key(name string) (key, error) {
	if name = cmp.Or(name, s.client.FromName); name == "" || s.client.Keyring == nil {
		return key{}, fmt.Errorf("%w: no key is named to sign or to pay", ErrOptions)
	}
	record, err := s.client.Keyring.Key(name)
	if address, notAddress := sdk.AccAddressFromBech32(name); notAddress == nil {
		record, err = s.client.Keyring.KeyByAddress(address)
	}
	if err != nil {
		return key{}, fmt.Errorf("%w: key %s: %w", ErrOptions, name, err)
	}
	public, err := record.GetPubKey()
	if err != nil {
		return key{}, err
	}
	return key{record.Name, sdk.AccAddress(public.Address()), public, record.GetType() == keyring.TypeLocal}, nil
}

func (s *Sender) payer(k key) (parcel.Payer, error) {
	if _, ok := k.public.(*secp256k1.PubKey); !ok || !k.local {
		return parcel.Payer{}, fmt.Errorf("%w: %s cannot pay for bytes: name a payer whose secp256k1 key is in the keyring itself", ErrOptions, k.name)
	}
	return parcel.Payer{Key: k.public.Bytes(), Sign: func(message []byte) ([]byte, error) {
		signature, _, err := s.client.Keyring.Sign(k.name, message, signing.SignMode_SIGN_MODE_DIRECT)
		return signature, err
	}}, nil
}
