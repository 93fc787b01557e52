//go:build compat

package compat

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	sdk "github.com/cosmos/cosmos-sdk/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/tooling/devnet"
	"github.com/cosmos-sedna/sedna/internal/tooling/node"
	"github.com/cosmos-sedna/sedna/tests/testnet"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	validators = 4
	blockTime  = "500ms"
	// gasFee is that of the SDK's default gas limit.
	gasFee = 200
)

// chain is a devnet home, which either binary can run and use as a client.
type chain struct {
	devnet.Network
	t               *testing.T
	released, today testnet.CLI
	client          sdkclient.Context
	// stop ends the devnet if it runs, and waits for its nodes.
	stop func()
}

// newChain picks a home and ports. The first binary to start makes the files.
func newChain(t *testing.T, releasedBinary, todaysBinary string) *chain {
	wiring, err := node.Wire()
	require.NoError(t, err)
	c := &chain{t: t, stop: func() {}}
	c.Home = t.TempDir()
	c.Validators = validators
	c.BasePort = testnet.Ports(validators * devnet.PortsPerNode)
	c.released = testnet.CLI{Binary: releasedBinary, Home: c.Home}
	c.today = testnet.CLI{Binary: todaysBinary, Home: c.Home}
	c.client = wiring.Client.WithClient(testnet.RPC(t, c.Address(0, devnet.RPC)))
	t.Cleanup(func() {
		c.logNodesIfFailed()
		c.stop()
	})
	return c
}

// start runs a binary's `devnet`, and returns once it is ready.
func (c *chain) start(cli testnet.CLI) {
	t := c.t
	t.Helper()
	output, err := os.Create(filepath.Join(t.TempDir(), "devnet.log"))
	require.NoError(t, err)
	defer output.Close()
	ctx, cancel := context.WithCancel(context.Background())
	cmd := cli.Command(ctx, "devnet",
		"--validators", strconv.Itoa(c.Validators), "--base-port", strconv.Itoa(c.BasePort), "--block-time", blockTime)
	cmd.Stdout = output
	cmd.Stderr = output
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	c.stop = func() {
		cancel()
		_ = cmd.Wait() // a release need not stop cleanly: the nodes of the first panic on SIGTERM
	}
	require.NoError(t, cmd.Start())

	testnet.Eventually(t, "the devnet", func() error {
		printed, err := os.ReadFile(output.Name())
		require.NoError(t, err)
		require.NotContains(t, string(printed), "Error:")
		if !strings.Contains(string(printed), "devnet ready") {
			return errors.New("it is not ready")
		}
		return nil
	})
}

func (c *chain) logNodesIfFailed() {
	if !c.t.Failed() {
		return
	}
	for i := range c.Validators {
		log, _ := os.ReadFile(filepath.Join(c.NodeHome(i), "node.log")) // the node may never have started
		lines := strings.Split(string(log), "\n")
		c.t.Logf("the log of node %d ends:\n%s", i, strings.Join(lines[max(0, len(lines)-15):], "\n"))
	}
}

// onNode is a binary with validator i's home.
func (c *chain) onNode(cli testnet.CLI, i int) testnet.CLI {
	return testnet.CLI{Binary: cli.Binary, Home: c.NodeHome(i)}
}

// resetTo has a binary drop the blocks of every stopped node, and gives them a new genesis.
func (c *chain) resetTo(cli testnet.CLI, genesis string) {
	for i := range c.Validators {
		c.onNode(cli, i).Run(c.t, "comet", "unsafe-reset-all")
		require.NoError(c.t, os.WriteFile(c.CometConfig(i).GenesisFile(), []byte(genesis), 0o600))
	}
}

func (c *chain) height() int64 {
	return testnet.AwaitHeight(c.t, testnet.RPC(c.t, c.Address(0, devnet.RPC)), 1)
}

// awaitAgreement waits until every node has committed two more blocks. One with another app hash would have halted.
func (c *chain) awaitAgreement() {
	height := c.height() + 2
	for i := range c.Validators {
		testnet.AwaitHeight(c.t, testnet.RPC(c.t, c.Address(i, devnet.RPC)), height)
	}
}

func (c *chain) keyring() keyring.Keyring {
	ring, err := keyring.New(sdk.KeyringServiceName(), keyring.BackendTest, c.Home, nil, c.client.Codec)
	require.NoError(c.t, err)
	return ring
}

func (c *chain) address(key string) sdk.AccAddress {
	record, err := c.keyring().Key(key)
	require.NoError(c.t, err)
	address, err := record.GetAddress()
	require.NoError(c.t, err)
	return address
}

func newAddress() sdk.AccAddress { return sdk.AccAddress(rand.Text()[:20]) }

func stake(amount int64) string { return fmt.Sprint(amount, sdk.DefaultBondDenom) }

func (c *chain) balance(address sdk.AccAddress) int64 {
	request := banktypes.NewQueryBalanceRequest(address, sdk.DefaultBondDenom)
	response, err := banktypes.NewQueryClient(c.client).Balance(c.t.Context(), request)
	require.NoError(c.t, err)
	return response.Balance.Amount.Int64()
}

// params are as a binary prints them, so they lack those that it does not know.
func (c *chain) params(cli testnet.CLI) types.Params {
	var response types.QueryParamsResponse
	printed := cli.Run(c.t, "query", "sedna", "params", "--output", "json")
	require.NoError(c.t, c.client.Codec.UnmarshalJSON([]byte(printed), &response))
	return response.Params
}

// awaitReceipt waits until a transaction has a receipt that meets a condition.
func (c *chain) awaitReceipt(txID string, condition func(types.Receipt) bool) types.Receipt {
	c.t.Helper()
	var receipt types.Receipt
	testnet.Eventually(c.t, "the receipt of "+txID, func() error {
		response, err := types.NewQueryClient(c.client).Receipt(c.t.Context(), &types.QueryReceiptRequest{TxId: txID})
		if err != nil {
			return err
		}
		receipt = response.Receipt
		if !condition(receipt) {
			return fmt.Errorf("it is %v", &receipt)
		}
		return nil
	})
	return receipt
}

func hasSymbols(receipt types.Receipt) bool { return receipt.SymbolsHeld > 0 }

func isSettled(receipt types.Receipt) bool { return receipt.Settled }

// send has a binary send a coded transfer from alice, and counts the coins of both sides.
func (c *chain) send(cli testnet.CLI, flags ...string) testnet.Receipt {
	const amount = 5
	alice := c.address("alice")
	recipient := newAddress()
	before := c.balance(alice)
	args := append([]string{"bank", "send", "alice", recipient.String(), stake(amount), "--patience", "20s"}, flags...)
	sent := cli.Send(c.t, args...)
	receipt := c.awaitReceipt(sent.TxID, isSettled)
	require.EqualValues(c.t, amount, c.balance(recipient))
	require.Equal(c.t, before-amount-gasFee-receipt.FeePaid.Amount.Int64(), c.balance(alice))
	return sent
}
