// Package hosts runs Sedna in small stand-ins for chains that cannot be built here: an ante handler that takes
// transactions with no Cosmos signature, a fee market, an oracle, and a `start` command of the host's own.
package hosts

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"

	"cosmossdk.io/depinject"
	"cosmossdk.io/log"
	"cosmossdk.io/math"
	storetypes "cosmossdk.io/store/types"
	abci "github.com/cometbft/cometbft/abci/types"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/baseapp"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	"github.com/cosmos/cosmos-sdk/runtime"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	txtypes "github.com/cosmos/cosmos-sdk/types/tx"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	bankkeeper "github.com/cosmos/cosmos-sdk/x/bank/keeper"

	"github.com/cosmos-sedna/sedna/app"
	"github.com/cosmos-sedna/sedna/x/sedna"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// standIn is sednachain's modules, with handlers of a host's own.
type standIn struct {
	*runtime.App
	*sedna.Node
	bank     bankkeeper.Keeper
	txConfig client.TxConfig
}

// newStandIn lets wire set the app's handlers, and say which of them Sedna gets.
func newStandIn(logger log.Logger, db dbm.DB, options servertypes.AppOptions, wire func(*standIn) sedna.Host, baseOptions ...func(*baseapp.BaseApp)) *standIn {
	s := &standIn{}
	var builder *runtime.AppBuilder
	must(depinject.Inject(depinject.Configs(app.Config(), depinject.Supply(options, logger)), &builder, &s.bank, &s.txConfig))
	s.App = builder.Build(db, nil, baseOptions...)
	host := wire(s)
	s.Node = sedna.MustInstall(s.BaseApp, s.ModuleManager, options, host)
	must(s.Load(true))
	return s
}

func must(err error) {
	if err != nil {
		panic(err)
	}
}

// foreignSignature travels in a critical extension option, as an Ethereum transaction's marker does. It covers
// the rest of the body, binding included, and the fee. The chain's codec knows a Binding, so one serves as its envelope.
func foreignSignature(tx *txtypes.Tx) (signed []byte, envelope *types.Binding, err error) {
	body, envelope := *tx.Body, &types.Binding{}
	if len(body.ExtensionOptions) > 0 {
		err = envelope.Unmarshal(body.ExtensionOptions[0].Value)
	}
	body.ExtensionOptions = nil
	signed, failure := (&txtypes.Tx{Body: &body, AuthInfo: tx.AuthInfo}).Marshal()
	return signed, envelope, errors.Join(err, failure)
}

// takeForeignSignatures sends such transactions past the SDK's ante handler, whose ValidateBasic would refuse them.
func takeForeignSignatures(s *standIn) sedna.Host {
	standard := s.AnteHandler()
	s.SetAnteHandler(func(ctx sdk.Context, tx sdk.Tx, simulate bool) (sdk.Context, error) {
		inner := tx.(interface{ GetProtoTx() *txtypes.Tx }).GetProtoTx()
		if len(inner.Body.ExtensionOptions) == 0 {
			return standard(ctx, tx, simulate)
		}
		ctx = ctx.WithGasMeter(storetypes.NewGasMeter(inner.AuthInfo.Fee.GasLimit))
		signed, envelope, err := foreignSignature(inner)
		proof, _ := hex.DecodeString(envelope.Payer)
		if err != nil || len(proof) < secp256k1.PubKeySize {
			return ctx, sdkerrors.ErrNoSignatures
		}
		key, payer := &secp256k1.PubKey{Key: proof[:secp256k1.PubKeySize]}, tx.(sdk.FeeTx).FeePayer()
		if !bytes.Equal(key.Address(), payer) || !key.VerifySignature(signed, proof[secp256k1.PubKeySize:]) {
			return ctx, sdkerrors.ErrUnauthorized
		}
		return ctx, s.bank.SendCoinsFromAccountToModule(ctx, payer, authtypes.FeeCollectorName, inner.AuthInfo.Fee.Amount)
	})
	return sedna.Host{}
}

const (
	secondDenom = "ibc/27394FB092D2ECCD56123C74F36E4C1F926001CEADA9CA97EA622B25F41E5EB2"
	marketGas   = 1_000_000
)

// runFeeMarket fails every transaction in its post handler once a block's gas limits pass marketGas. It takes a second denom.
func runFeeMarket(s *standIn) sedna.Host {
	key := storetypes.NewTransientStoreKey("market")
	must(s.RegisterStores(key))
	used := func(ctx sdk.Context) uint64 {
		return sdk.BigEndianToUint64(ctx.TransientStore(key).Get([]byte("used")))
	}
	post := func(ctx sdk.Context, tx sdk.Tx, _, _ bool) (sdk.Context, error) {
		total := used(ctx) + tx.(sdk.FeeTx).GetGas()
		if total > marketGas {
			return ctx, sdkerrors.ErrOutOfGas.Wrap("the block is full")
		}
		ctx.TransientStore(key).Set([]byte("used"), sdk.Uint64ToBigEndian(total))
		return ctx, nil
	}
	s.SetPostHandler(post)
	return sedna.Host{
		PostHandler: post,
		BlockGas:    func(ctx sdk.Context) (left, whole uint64) { return marketGas - used(ctx), marketGas },
		CheckFee: func(_ sdk.Context, tx sdk.FeeTx) error {
			worth := tx.GetFee().AmountOf(sdk.DefaultBondDenom).Add(tx.GetFee().AmountOf(secondDenom).MulRaw(10))
			if worth.LT(math.NewIntFromUint64(tx.GetGas() / 1000)) {
				return fmt.Errorf("the market asks %d", tx.GetGas()/1000)
			}
			return nil
		},
	}
}

const oracleLine = "the oracle has counted to "

// runOracle votes one more than the last height's votes, which it reads in ExtendVote.
func runOracle(*standIn) sedna.Host {
	return sedna.Host{
		ExtendVote: func(ctx sdk.Context, _ *abci.RequestExtendVote) (*abci.ResponseExtendVote, error) {
			last, err := sedna.LastParts(ctx)
			var count uint64
			for _, vote := range last.Votes {
				count = max(count, sdk.BigEndianToUint64(vote.VoteExtension))
			}
			return &abci.ResponseExtendVote{VoteExtension: sdk.Uint64ToBigEndian(count + 1)}, err
		},
		ReceiveParts: func(ctx sdk.Context, parts sedna.HostParts) error {
			for _, vote := range parts.Votes {
				ctx.Logger().Info(fmt.Sprint(oracleLine, sdk.BigEndianToUint64(vote.VoteExtension), " at height ", ctx.BlockHeight()-1, ";"))
			}
			return nil
		},
	}
}

// forgetPostHandler sets one, and does not hand it over.
func forgetPostHandler(s *standIn) sedna.Host {
	s.SetPostHandler(func(ctx sdk.Context, _ sdk.Tx, _, _ bool) (sdk.Context, error) { return ctx, nil })
	return sedna.Host{}
}
