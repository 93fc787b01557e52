package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"cosmossdk.io/math"
	"example.com/guestchain/exchange"
	rpchttp "github.com/cometbft/cometbft/rpc/client/http"
	"github.com/cosmos/cosmos-sdk/client"
	sdk "github.com/cosmos/cosmos-sdk/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/frontrun"
	"github.com/cosmos-sedna/sedna/tests/testnet"
)

const (
	validators, helperNode = 4, 3
	// Each swap has a pool of its own, so that all meet the same price.
	pools, reserve, offer = 200, 10_000_000_000, 100_000_000
	gasFee                = "200stake"
	traderKey             = "alice"
)

// fair is what a swap gets with nothing ahead of it, and least what the trader would still take.
var (
	fair  = exchange.Return(math.NewInt(offer), math.NewInt(reserve), math.NewInt(reserve)).Int64()
	least = fair * 95 / 100
)

// market is four validators, one of which helps the bot. Its CLI has the client home.
type market struct {
	testnet.CLI
	client client.Context
	rpc    *rpchttp.HTTP
	// helperLog is the path of the bot's log, and helper its validator's consensus address.
	helperLog string
	helper    []byte
	swaps     int
}

func startMarket(t *testing.T, setup botSetup) *market {
	binary := guestchain(t)
	app := scratchApp()
	layout := testnet.Lay(t, app.codecs(), app.basics, validators, 700*time.Millisecond)
	setup.ChainID, setup.ClientHome, setup.Peer = layout.ChainID(), layout.Home, layout.RPC(0)
	encoded, err := json.Marshal(setup)
	require.NoError(t, err)
	for i := range validators {
		node, env := testnet.CLI{Binary: binary, Home: layout.NodeHome(i)}, []string(nil)
		fillPools(t, node)
		node.Set(t, "config.toml", "consensus", "timeout_precommit", `"300ms"`)
		if i == helperNode {
			node.Binary, env = os.Args[0], []string{asBot + "=" + string(encoded)}
		}
		node.Start(t, env)
	}
	require.NoError(t, layout.AwaitIngresses(t.Context()))
	status, err := testnet.RPC(t, layout.RPC(helperNode)).Status(t.Context())
	require.NoError(t, err)
	m := &market{
		CLI:       testnet.CLI{Binary: binary, Home: layout.Home},
		client:    app.clientOf(setup.ChainID, layout.Home, setup.Peer),
		rpc:       testnet.RPC(t, setup.Peer),
		helperLog: filepath.Join(layout.NodeHome(helperNode), "node.log"),
		helper:    status.ValidatorInfo.Address,
	}
	testnet.AwaitHeight(t, m.rpc, 6)
	return m
}

func fillPools(t *testing.T, node testnet.CLI) {
	type genesis struct {
		AppState struct {
			Bank struct{ Balances []banktypes.Balance }
		} `json:"app_state"`
	}
	balances := testnet.Decode[genesis](t, read(t, filepath.Join(node.Home, "config", "genesis.json"))).AppState.Bank.Balances
	coins := sdk.NewCoins(sdk.NewInt64Coin("gold", reserve), sdk.NewInt64Coin("stake", reserve))
	for pool := range pools {
		balances = append(balances, banktypes.Balance{Address: exchange.Pool(strconv.Itoa(pool), "gold", "stake").String(), Coins: coins})
	}
	encoded, err := json.Marshal(balances)
	require.NoError(t, err)
	node.SetGenesis(t, "app_state.bank.balances", string(encoded))
}

func (m *market) balance(key, denom string) int64 {
	return balanceOf(m.client, addressOf(m.client, key), denom).Int64()
}

// logged counts the bot's log lines with some words.
func (m *market) logged(t *testing.T, words string) int {
	return strings.Count(read(t, m.helperLog), words)
}

func (m *market) helperProposes(t *testing.T, height int64) bool {
	return bytes.Equal(testnet.Proposer(t, m.rpc, height), m.helper)
}

// aim returns right after a block, when the helper is the first proposer of the block so many heights on.
func (m *market) aim(t *testing.T, ahead int64) {
	height := testnet.AwaitHeight(t, m.rpc, 1) + 1
	for !m.helperProposes(t, height+ahead) {
		height++
	}
	testnet.AwaitHeight(t, m.rpc, height)
}

// trade is what one swap has done to real balances.
type trade struct {
	received, botMade int64
	// height is that of the block that ran it or would have. read is set if the bot had read it.
	height int64
	read   bool
}

// swap has the trader buy gold, and waits for the bot to sell what it may have bought.
func (m *market) swap(t *testing.T, send func(args []string) (height int64)) trade {
	gold, botStake, victims := m.balance(traderKey, "gold"), m.balance(botKey, "stake"), m.logged(t, frontrun.Read)
	m.swaps++
	height := send([]string{"exchange", "swap", strconv.Itoa(m.swaps), fmt.Sprint(offer, "stake"), fmt.Sprint(least, "gold"), "--from", traderKey})
	testnet.Eventually(t, "the bot", func() error {
		if open := m.logged(t, frontrun.Read) - m.logged(t, botDone); open > 0 {
			return fmt.Errorf("it has %d positions", open)
		}
		return nil
	})
	return trade{
		received: m.balance(traderKey, "gold") - gold,
		botMade:  m.balance(botKey, "stake") - botStake,
		height:   height,
		read:     m.logged(t, frontrun.Read) > victims,
	}
}
