package client

import (
	"cmp"
	"fmt"

	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	cryptotypes "github.com/cosmos/cosmos-sdk/crypto/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
)

// key is an entry of the keyring.
type key struct {
	name    string
	address sdk.AccAddress
	public  cryptotypes.PubKey
	local   bool
}

// key finds a key by name or address. The empty name is the signer's.
func (s *Sender) key(name string) (key, error) {
	name = cmp.Or(name, s.client.FromName)
	if name == "" || s.client.Keyring == nil {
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
		return parcel.Payer{}, fmt.Errorf("%w: %s cannot pay for bytes: name a --payer whose secp256k1 key is in the keyring itself", ErrOptions, k.name)
	}
	return parcel.Payer{Key: k.public.Bytes(), Sign: func(message []byte) ([]byte, error) {
		signature, _, err := s.client.Keyring.Sign(k.name, message, signing.SignMode_SIGN_MODE_DIRECT)
		return signature, err
	}}, nil
}
