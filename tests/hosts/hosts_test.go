package hosts

import (
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"cosmossdk.io/log"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/client"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	"github.com/cosmos/cosmos-sdk/server"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	txtypes "github.com/cosmos/cosmos-sdk/types/tx"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/tooling/devnet"
	"github.com/cosmos-sedna/sedna/internal/tooling/load"
	"github.com/cosmos-sedna/sedna/internal/tooling/node"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/tests/testnet"
	"github.com/cosmos-sedna/sedna/x/sedna"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// asHost makes this test binary sednachaind, with the stand-in of that name.
const asHost = "SEDNA_TEST_HOST"

var standIns = map[string]func(*standIn) sedna.Host{
	"foreign":   takeForeignSignatures,
	"market":    runFeeMarket,
	"oracle":    runOracle,
	"own start": forgetPostHandler,
}

func TestMain(m *testing.M) {
	name := os.Getenv(asHost)
	create := func(logger log.Logger, db dbm.DB, _ io.Writer, options servertypes.AppOptions) servertypes.Application {
		return newStandIn(logger, db, options, standIns[name], server.DefaultBaseappOptions(options)...)
	}
	switch name {
	case "":
		must(os.Setenv(asHost, "command line"))
		m.Run()
	case "own start":
		must(ownStart(create, os.Args[slices.Index(os.Args, "--home")+1]))
	default:
		node.Main(create)
	}
}

// host is one validator of a stand-in. Its CLI has the client home.
type host struct {
	testnet.CLI
	node   *devnet.Process
	client client.Context
}

var wiring = sync.OnceValues(node.Wire)

func start(t *testing.T, name string) host {
	wired, err := wiring()
	require.NoError(t, err)
	layout := testnet.Lay(t, wired.Client, wired.Basics, 1, 500*time.Millisecond)
	h := host{CLI: testnet.CLI{Binary: os.Args[0], Home: layout.Home}, client: wired.Client}
	validator := testnet.CLI{Binary: h.Binary, Home: layout.NodeHome(0)}
	validator.Run(t, "genesis", "add-genesis-account", h.address(t, "bob"), "1000000"+secondDenom, "--append")
	// A balance added to a genesis with no supply would be taken for all of it.
	validator.SetGenesis(t, "app_state.bank.supply", "[]")
	h.node = validator.Start(t, []string{asHost + "=" + name})
	require.NoError(t, layout.AwaitIngresses(t.Context()))
	return h
}

func (h host) address(t *testing.T, key string) string {
	return h.Run(t, "keys", "show", key, "--address")
}

// sendsBothWays runs a transaction command queued and blind.
func (h host) sendsBothWays(t *testing.T, args ...string) {
	h.Send(t, args...)
	_, out := h.Place(t, args...)
	require.NoError(t, out.Err, out.Stderr)
}

func transfer(more ...string) []string {
	return append([]string{"bank", "send", "bob", sdk.AccAddress("payee_______________").String(), "1stake"}, more...)
}

func TestAHostWithItsOwnSignatures(t *testing.T) {
	h := start(t, "foreign")
	key := secp256k1.GenPrivKey()
	signer := sdk.AccAddress(key.PubKey().Address())
	h.Send(t, "bank", "send", "alice", signer.String(), "10000stake")
	file := func(key *secp256k1.PrivKey, options ...*codectypes.Any) string {
		send, err := codectypes.NewAnyWithValue(banktypes.NewMsgSend(signer, signer, driver.Stake(1)))
		require.NoError(t, err)
		tx := &txtypes.Tx{
			Body:     &txtypes.TxBody{Messages: []*codectypes.Any{send}, NonCriticalExtensionOptions: options},
			AuthInfo: &txtypes.AuthInfo{Fee: &txtypes.Fee{Amount: driver.Stake(200), GasLimit: 200_000}},
		}
		signed, envelope, err := foreignSignature(tx)
		require.NoError(t, err)
		signature, err := key.Sign(signed)
		require.NoError(t, err)
		envelope.Payer = hex.EncodeToString(slices.Concat(key.PubKey().Bytes(), signature))
		option, err := codectypes.NewAnyWithValue(envelope)
		require.NoError(t, err)
		tx.Body.ExtensionOptions = []*codectypes.Any{option}
		raw, err := tx.Marshal()
		require.NoError(t, err)
		return testnet.File(t, string(raw))
	}
	h.Send(t, "broadcast", file(key), "--from", "alice")
	h.Refuses(t, "unauthorized", "tx", "sedna", "send", file(secp256k1.GenPrivKey()), "--from", "alice")

	binding, err := codectypes.NewAnyWithValue(&types.Binding{Payer: h.address(t, "alice")})
	require.NoError(t, err)
	_, out := h.Place(t, "sedna", "send", file(key, binding), "--from", "alice")
	require.NoError(t, out.Err, out.Stderr)
}

func TestAHostWithAFeeMarket(t *testing.T) {
	h := start(t, "market")
	h.sendsBothWays(t, transfer("--fees", "20"+secondDenom)...)
	h.Refuses(t, "the market asks 200", slices.Concat([]string{"tx"}, transfer("--fees", "19"+secondDenom, "--sedna", "-y"))...)
	refused := h.Run(t, slices.Concat([]string{"tx"}, transfer("--fees", "19"+secondDenom, "--sedna", "-y", "--no-wait"))...)
	require.Contains(t, h.Try(refused, "query", "wait-tx").Stdout, "the market asks 200")
	cheap, _ := h.Place(t, transfer("--fees", "19"+secondDenom)...)
	require.Equal(t, types.ErrPayloadFee.ABCICode(), cheap.Code)
	h.Refuses(t, "when blocks are less full", slices.Concat([]string{"tx"}, transfer("--gas", "1000001", "--sedna", "-y"))...)

	// Nine of these fill a block, and the rest must wait and not fail.
	report := testnet.Decode[load.Report](t, h.Run(t, "sedna", "load", "--rate", "200", "--duration", "250ms", "--output", "json"))
	require.Equal(t, 50, report.Executed)
}

func TestAHostWithAnOracle(t *testing.T) {
	h := start(t, "oracle")
	h.sendsBothWays(t, transfer()...)
	height := h.Send(t, transfer()...).ExecutionHeight - 1
	require.Contains(t, h.node.Tail(10_000), fmt.Sprint(oracleLine, height, " at height ", height, ";"))
	require.NotContains(t, h.node.Tail(10_000), "no longer runs")
}

func TestAHostWithItsOwnStart(t *testing.T) {
	h := start(t, "own start")
	h.sendsBothWays(t, transfer()...)
	require.Contains(t, h.node.Tail(10_000), "pass it as sedna.Host.PostHandler")
	h.node.Stop()
	require.NotContains(t, h.node.Tail(50), "panic")
}
