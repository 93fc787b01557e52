package head

import (
	"testing"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/crypto/ed25519"
	"github.com/cometbft/cometbft/crypto/encoding"
	cmttypes "github.com/cometbft/cometbft/types"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/blind"
	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// carrying returns rules for some powers, and lanes in which the first so many validators carry one symbol of a payload.
func carrying(t *testing.T, powers []int64, carriers int) (Rules, []lanes.Extension) {
	rules := Rules{SpareBytes: 1 << 20, Check: func(*types.Header, []byte) (uint64, error) { return 1, nil }}
	var voters []types.TableValidator
	for v, power := range powers {
		key := ed25519.GenPrivKeyFromSecret([]byte{byte(v)}).PubKey()
		public, err := encoding.PubKeyToProto(key)
		require.NoError(t, err)
		voters = append(voters, types.TableValidator{Operator: []byte{byte(v)}, ConsensusKey: public, Power: power})
		rules.Commit.Votes = append(rules.Commit.Votes, abci.VoteInfo{Validator: abci.Validator{Address: key.Address(), Power: power}})
	}
	var err error
	rules.Table, err = lanes.Index(lanes.Next(nil, voters, types.DefaultParams(), cmttypes.DefaultConsensusParams().ToProto()))
	require.NoError(t, err)

	key := secp256k1.GenPrivKey()
	header := types.Header{
		Version: types.BlindVersion, Threshold: 2, SymbolSize: 32, GasLimit: types.MinBlindGas,
		Denom: "stake", BytePrice: "0.01", MaxFee: "999", ExpiryHeight: 9,
	}
	p, err := parcel.Seal("test", header, []byte("payload"), parcel.Payer{Key: key.PubKey().Bytes(), Sign: key.Sign})
	require.NoError(t, err)
	var included []lanes.Extension
	for v := range carriers {
		bundles, err := p.Bundles([]plan.Run{{First: uint32(v), Count: 1}}, []uint32{uint32(v)})
		require.NoError(t, err)
		group, err := lanes.CheckGroup("test", &p.Request(0, bundles...).Group)
		require.NoError(t, err)
		included = append(included, lanes.Extension{Validator: v, Groups: []lanes.Checked{group}})
	}
	return rules, included
}

func TestCarriersMustHoldMoreThanT(t *testing.T) {
	// The total is 120 and the largest has 30, so T is 69.
	rules, included := carrying(t, []int64{30, 30, 9, 26, 25}, 3)
	require.Equal(t, []uint32{types.ErrCarriers.ABCICode()}, rules.Place(included).Misses)
	rules, included = carrying(t, []int64{30, 30, 10, 25, 25}, 3)
	require.Equal(t, [][]byte{[]byte("payload")}, rules.Place(included).Payloads)
}

func TestAHeadLeavesSomeGasAndTakesOnlySpareBytes(t *testing.T) {
	rules, included := carrying(t, []int64{1, 1, 1, 1}, 3)
	full := []uint32{types.ErrHeadFull.ABCICode()}
	rules.MaxGas = types.MinBlindGas
	require.Equal(t, full, rules.Place(included).Misses)
	rules.MaxGas++
	require.EqualValues(t, types.MinBlindGas, rules.Place(included).Gas)
	rules.SpareBytes = int64(len("payload")) + blind.PlaceBytes - 1
	require.Equal(t, full, rules.Place(included).Misses)
}

func TestAHostsErrorHasSednasCode(t *testing.T) {
	rules, included := carrying(t, []int64{1, 1, 1, 1}, 3)
	rules.Check = func(*types.Header, []byte) (uint64, error) { return 0, sdkerrors.ErrInvalidCoins.Wrap("of the host") }
	require.Equal(t, []uint32{types.ErrPayload.ABCICode()}, rules.Place(included).Misses)
}
