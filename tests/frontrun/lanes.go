package frontrun

import (
	"bytes"
	"context"
	"errors"
	"time"

	"github.com/cosmos/cosmos-sdk/types/tx/signing"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/internal/core/remote"
	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	// outbid is far above any victim's blind price.
	outbid      = "5000"
	reservedGas = 200_000
)

// enterVotes offers the reaction, and the victim wrapped again, to every ingress and to the helper's extension: blind and queued.
func (b *Bot) enterVotes(s *strike) error {
	table, err := types.NewQueryClient(b.Client).Lanes(context.Background(), &types.QueryLanesRequest{})
	if err != nil {
		return err
	}
	price := table.Params.MinBytePrice
	queued := types.Header{
		Version: types.WireVersion, Threshold: 2, Denom: price.Denom, BytePrice: types.FormatPrice(price.Amount), MaxFee: outbid, ExpiryHeight: s.voteHeight + 3,
	}
	blind := queued
	blind.Version, blind.GasLimit, blind.ExpiryHeight = types.BlindVersion, reservedGas, s.voteHeight+1
	for _, header := range []types.Header{blind, queued} {
		for _, payload := range [][]byte{s.Bound, s.victim} {
			if err := b.offer(s, table.Validators, b.Key, header, payload); err != nil {
				return err
			}
		}
	}
	if b.Guesser == "" {
		return nil
	}
	// An escrow of the whole balance would come back a block later, and a guess could not pay meanwhile.
	guesser, err := b.payer(b.Guesser)
	if err != nil {
		return err
	}
	funds, err := remote.New(b.Client).Spendable(context.Background(), (&types.Header{PayerKey: guesser.Key}).Payer(), price.Denom)
	if err != nil {
		return err
	}
	queued.MaxFee, queued.ExpiryHeight = funds.Amount.String(), s.voteHeight+1
	return b.offer(s, table.Validators, b.Guesser, queued, nil)
}

// offer gives each validator enough symbols to decode a payload.
func (b *Bot) offer(s *strike, owners []types.LaneOwner, key string, header types.Header, payload []byte) error {
	payer, err := b.payer(key)
	if err != nil {
		return err
	}
	header.SymbolSize = uint32(coding.ShapeFor(len(payload), int(header.Threshold)).SymbolSize)
	sealed, err := parcel.Seal(b.Client.ChainID, header, payload, payer)
	if err != nil {
		return err
	}
	for v, owner := range owners {
		bundles, err := sealed.Bundles([]plan.Run{{First: uint32(2 * v), Count: 2}}, owner.Lanes[:1])
		if err != nil {
			return err
		}
		request := sealed.Request(s.voteHeight, bundles...)
		if bytes.Equal(owner.ConsensusAddress, b.Helper) {
			s.late = append(s.late, request.Group)
		} else if key == b.Key {
			go b.submit(owner, request)
		}
	}
	return nil
}

func (b *Bot) submit(owner types.LaneOwner, request *types.SubmitRequest) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	if errors.Is(b.courier.Submit(ctx, owner, transport.Any, request).Err, types.ErrDoors) {
		b.Logger.Info(DoorClosed)
	}
}

func (b *Bot) payer(name string) (parcel.Payer, error) {
	record, err := b.Client.Keyring.Key(name)
	if err != nil {
		return parcel.Payer{}, err
	}
	key, err := record.GetPubKey()
	if err != nil {
		return parcel.Payer{}, err
	}
	return parcel.Payer{Key: key.Bytes(), Sign: func(message []byte) ([]byte, error) {
		signature, _, err := b.Client.Keyring.Sign(name, message, signing.SignMode_SIGN_MODE_DIRECT)
		return signature, err
	}}, nil
}
