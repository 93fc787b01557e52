package attack

import (
	"crypto/sha3"
	"encoding/binary"
	"testing"

	kmultisig "github.com/cosmos/cosmos-sdk/crypto/keys/multisig"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	cryptotypes "github.com/cosmos/cosmos-sdk/crypto/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"
	authsigning "github.com/cosmos/cosmos-sdk/x/auth/signing"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// scale divides both of a block's budgets, so that a test can hold the queue for many blocks. Prices are relative to them.
const scale = 16

// staller is an attacker on the queue. It owns the lanes that it uses, so no ingress judges its bundles.
type staller struct {
	*driver.Chain
	payer *driver.Account
	// held counts the blocks that have left work in the queue.
	held  int
	turns int
}

// Each way leaves its last bundles in the next vote.
var ways = map[string]func(*staller){
	"the smallest garbage": func(s *staller) {
		s.payloads(1500, func() []byte { return nil })
	},
	"garbage that just pays for a decision": func(s *staller) {
		s.payloads(400, func() []byte { return make([]byte, 820) })
	},
	"a bad commitment": func(s *staller) {
		for range 1500 {
			p := s.Seal(s.payer, nil, 1)
			bundle := driver.Bundle(p, s.lane(), 0, 1)
			bundle.Symbols[0] ^= 1
			s.Inject(p, p.Sign(bundle))
		}
	},
	"a bad signature": func(s *staller) {
		s.payloads(600, func() []byte {
			raw := s.Transfer(s.payer, sink, 1)
			raw[len(raw)-1] ^= 1
			return raw
		})
	},
	"a declared gas limit": func(s *staller) {
		s.payloads(600, func() []byte {
			builder := s.Builder(banktypes.NewMsgSend(s.payer.Address, sink, driver.Stake(1)))
			builder.SetGasLimit(s.Table().Params.MaxBlockGas)
			builder.SetFeeAmount(driver.Stake(2 * driver.Funds))
			return s.Sign(s.payer, builder)
		})
	},
	"an account with a huge key": func(s *staller) {
		s.payloads(600, s.hugeKey())
	},
	"payloads that run out of gas": func(s *staller) {
		s.payloads(200, func() []byte { return s.transferWith(58_000) })
	},
	"payloads that run": func(s *staller) {
		s.payloads(150, func() []byte { return s.transferWith(90_000) })
	},
	"large garbage": func(s *staller) {
		// Just over half of the decoding budget, so that each has a block to itself.
		s.payloads(12, func() []byte { return make([]byte, s.Table().Params.MaxBlockDecodeBytes/2) })
	},
	"useless rows": func(s *staller) { s.uselessRows(40, 256, junkSymbol) },
	"useless rows on large symbols": func(s *staller) {
		// Each is read four times for what it has paid.
		s.uselessRows(12, 16, 8500)
	},
	"elimination": func(s *staller) {
		for range 40 {
			// Its bytes only just pay for the 4k² of an attempt that is not sure.
			p := s.seal(156, 210)
			s.Inject(p, driver.Bundle(p, s.lane(), coding.ExactSymbols, 156))
		}
	},
	"a batch for each symbol": func(s *staller) {
		const threshold = 16
		var parcels []*parcel.Parcel
		for range 150 {
			parcels = append(parcels, s.seal(threshold, junkSymbol))
		}
		for index := range uint32(threshold) {
			s.step()
			for _, p := range parcels {
				s.Inject(p, driver.Bundle(p, s.lane(), index, 1))
			}
		}
	},
	"expiries": func(s *staller) {
		for range 1500 {
			p := s.Seal(s.payer, nil, 2, func(h *types.Header) { h.ExpiryHeight = s.Height + 2 })
			s.Inject(p, driver.Bundle(p, s.lane(), 0, 1))
		}
	},
}

func TestHoldingTheQueueBackIsNeverCheap(t *testing.T) {
	for name, way := range ways {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := driver.New(t, driver.Equal(4), func(g *driver.Genesis) {
				g.Params.MaxBlockGas /= scale
				g.Params.MaxBlockDecodeBytes /= scale
			})
			s := &staller{Chain: c, payer: c.Users[0]}
			way(s)
			s.step()
			victim := c.Seal(c.Users[1], c.Transfer(c.Users[1], sink, 1), 1)
			c.Inject(victim, driver.Bundle(victim, c.Lane(0), 0, 1))
			for s.step(); c.Receipt(victim.ID).Status != types.StatusExecuted; s.step() {
				require.Less(t, c.Height, int64(200), "the queue has stopped")
			}

			gross, bytesFees := s.fees()
			if s.held == 0 {
				t.Logf("%d stake held nothing back", gross)
				return
			}
			params := c.Table().Params
			blockOfGas := params.GasFee(params.MaxBlockGas).Amount.Int64()
			percent := func(cost int64) int64 { return 100 * cost / (blockOfGas * int64(s.held)) }
			net := gross - params.OperatorShare.MulInt64(bytesFees).Ceil().TruncateInt64()
			t.Logf("%d blocks, each for %d%% of a block's gas fees, or %d%% to the lanes' owner", s.held, percent(gross), percent(net))
			require.GreaterOrEqual(t, percent(net), int64(10))
		})
	}
}

func (s *staller) step() {
	s.Step()
	left, err := s.App.SednaKeeper.Leftover(s.State(), s.Height)
	require.NoError(s.T, err)
	if left.Head != nil {
		s.held++
	}
}

// fees is all that the attack's transactions have cost, and the part of it that was for bytes. Any set-up is free.
func (s *staller) fees() (all, forBytes int64) {
	state := s.Export()
	for _, tx := range state.Transactions {
		receipt := tx.Record.Receipt
		if receipt.Payer != s.payer.Address.String() {
			continue
		}
		forBytes += receipt.FeePaid.Amount.Int64()
		if receipt.Status.Ran() {
			all += state.Params.GasFee(receipt.GasWanted).Amount.Int64()
		}
	}
	return all + forBytes, forBytes
}

// lane goes round the validators, since one alone has too little room.
func (s *staller) lane() uint32 {
	s.turns++
	return s.Lane(s.turns % len(s.Validators))
}

func (s *staller) seal(threshold, symbolSize int) *parcel.Parcel {
	return s.Seal(s.payer, nil, threshold, func(h *types.Header) {
		h.SymbolSize = uint32(symbolSize)
		h.ExpiryHeight = s.Height + 100
	})
}

func (s *staller) payloads(count int, payload func() []byte) {
	for range count {
		p := s.Seal(s.payer, payload(), 1)
		s.Inject(p, driver.Bundle(p, s.lane(), 0, 1))
	}
}

func (s *staller) transferWith(gas uint64) []byte {
	builder := s.Builder(banktypes.NewMsgSend(s.payer.Address, sink, driver.Stake(1)))
	builder.SetGasLimit(gas)
	builder.SetFeeAmount(sdk.Coins{s.Table().Params.GasFee(gas)})
	return s.Sign(s.payer, builder)
}

// uselessRows gives each transaction all but its last source symbol. Then each of eight blocks adds
// a row with no weight on that symbol, which buys an attempt that lacks rank.
func (s *staller) uselessRows(count, threshold, symbolSize int) {
	var parcels []*parcel.Parcel
	for range count {
		p := s.seal(threshold, symbolSize)
		s.Inject(p, driver.Bundle(p, s.lane(), 0, threshold-1))
		parcels = append(parcels, p)
	}
	index := uint32(coding.ExactSymbols)
	for range 8 {
		for sha3.SumSHAKE128(binary.BigEndian.AppendUint32([]byte("sedna/v1/row"), index), threshold)[threshold-1] != 0 {
			index++
		}
		s.step()
		for _, p := range parcels {
			s.Inject(p, driver.Bundle(p, s.lane(), index, 1))
		}
		index++
	}
}

// hugeKey makes an account whose stored key costs the ante handler much gas to read.
// Its result makes small, badly signed transactions of that account.
func (s *staller) hugeKey() func() []byte {
	const mode = signing.SignMode_SIGN_MODE_DIRECT
	config := s.App.TxConfig()
	key := kmultisig.NewLegacyAminoPubKey(1, []cryptotypes.PubKey{s.payer.Key.PubKey(), &secp256k1.PubKey{Key: make([]byte, 60_000)}})
	address := sdk.AccAddress(key.Address())
	s.Succeed(s.Transfer(s.payer, address, 1_000_000))
	account := authsigning.SignerData{
		Address:       address.String(),
		ChainID:       driver.ChainID,
		AccountNumber: s.App.AccountKeeper.GetAccount(s.State(), address).GetAccountNumber(),
		PubKey:        key,
	}
	// A transaction with no key is left unsigned.
	build := func(gas uint64, shown cryptotypes.PubKey) []byte {
		builder := s.Builder(banktypes.NewMsgSend(address, sink, driver.Stake(1)))
		builder.SetGasLimit(gas)
		builder.SetFeeAmount(sdk.Coins{s.Table().Params.GasFee(gas)})
		first := &signing.SingleSignatureData{SignMode: mode, Signature: []byte{1}}
		signers := cryptotypes.NewCompactBitArray(2)
		signers.SetIndex(0, true)
		signature := signing.SignatureV2{PubKey: shown, Data: &signing.MultiSignatureData{BitArray: signers, Signatures: []signing.SignatureData{first}}}
		require.NoError(s.T, builder.SetSignatures(signature))
		if shown != nil {
			signed, err := authsigning.GetSignBytesAdapter(s.T.Context(), config.SignModeHandler(), mode, account, builder.GetTx())
			require.NoError(s.T, err)
			first.Signature, err = s.payer.Key.Sign(signed)
			require.NoError(s.T, err)
			require.NoError(s.T, builder.SetSignatures(signature))
		}
		raw, err := config.TxEncoder()(builder.GetTx())
		require.NoError(s.T, err)
		return raw
	}
	s.Succeed(build(10_000_000, key))
	return func() []byte { return build(s.Table().Params.MaxBlockGas, nil) }
}
