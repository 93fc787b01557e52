package e2e

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/internal/tooling/devnet"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/tests/testnet"
	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// halfDelivered is a transfer with its escrow open and half its symbols on chain.
type halfDelivered struct {
	*parcel.Parcel
	payer user
	to    sdk.AccAddress
}

func (n *network) halfDeliver(t *testing.T) halfDelivered {
	h, owner := halfDelivered{payer: n.newUser(t), to: stranger()}, n.owner(t, 1)
	h.Parcel = n.seal(t, h.payer, h.payer.transfer(t, h.to, 1), 4, 500)
	submit(t, owner, 0, h.Parcel, driver.Bundle(h.Parcel, owner.Lanes[0], 0, 2))
	n.receipt(t, h.ID, landed)
	return h
}

func (n *network) complete(t *testing.T, h halfDelivered) {
	owner := n.owner(t, 2)
	submit(t, owner, 0, h.Parcel, driver.Bundle(h.Parcel, owner.Lanes[0], 9, 2))
	receipt := n.receipt(t, h.ID, settled)
	require.Equal(t, types.StatusExecuted, receipt.Status)
	require.EqualValues(t, 1, n.balance(t, h.to))
	require.Equal(t, funds-1-gasFee-receipt.FeePaid.Amount.Int64(), n.balance(t, h.payer.address))
}

// addFullNode makes the home of a node that is no validator.
func (n *network) addFullNode(t *testing.T, i int) testnet.CLI {
	var peers []string
	for peer := range 2 {
		peers = append(peers, n.node(peer).Run(t, "comet", "show-node-id")+"@"+n.layout.Address(peer, devnet.P2P))
	}
	require.NoError(t, n.layout.WriteNode(i, peers))
	genesis, err := os.ReadFile(n.layout.CometConfig(0).GenesisFile())
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(n.layout.CometConfig(i).GenesisFile(), genesis, 0o600))
	return n.node(i)
}

func TestRecoveryWithOpenEscrows(t *testing.T) {
	n := create(t, 4)
	for i := range 2 {
		n.node(i).Set(t, "app.toml", "state-sync", "snapshot-interval", "10")
		n.node(i).Set(t, "app.toml", "state-sync", "snapshot-keep-recent", "0")
	}
	for i := range 4 {
		n.node(i).SetGenesis(t, "consensus.params.block.max_gas", `"20000000"`)
	}
	n.startAll()
	killed, synced, exported := n.halfDeliver(t), n.halfDeliver(t), n.halfDeliver(t)

	placed := n.sendBlind(t)

	t.Log("kill -9 of every node, while a sender waits and a blind transfer is pooled")
	bob, to, lostTo := n.user(t, "bob"), stranger(), stranger()
	lost, _ := n.handOver(t, bob, lostTo)
	options, delivered, sent := patient(), make(chan struct{}), make(chan error, 1)
	options.Progress = func(p client.Progress) {
		if p.Step == client.StepDelivered {
			close(delivered)
		}
	}
	payload := bob.transfer(t, to, 1)
	go func() {
		_, err := bob.Send(t.Context(), payload, options)
		sent <- err
	}()
	select {
	case <-delivered:
	case err := <-sent:
		t.Fatal(err)
	}
	for _, node := range n.nodes {
		testnet.Kill(node)
	}
	n.startAll()
	require.NoError(t, <-sent)
	require.EqualValues(t, 1, n.balance(t, to))
	n.complete(t, killed)
	testnet.AwaitHeight(t, n.rpc, lost.Header.ExpiryHeight)
	_, err := bob.Lookup(t.Context(), lost.ID)
	if errors.Is(err, client.ErrNotFound) {
		require.Zero(t, n.balance(t, lostTo), "it went with the pools")
	} else {
		require.NoError(t, err, "a slow machine has let its votes go out first")
	}
	n.sendBlind(t)

	t.Log("block sync from genesis, and state sync")
	n.addFullNode(t, 4)
	n.startNode(4)
	trusted := testnet.AwaitHeight(t, n.rpc, 23) - 12
	block, err := n.rpc.Block(t.Context(), &trusted)
	require.NoError(t, err)
	joiner := n.addFullNode(t, 5)
	for key, value := range map[string]string{
		"enable": "true", "discovery_time": `"5s"`, "trust_height": fmt.Sprint(trusted), "trust_hash": strconv.Quote(block.BlockID.Hash.String()),
		"rpc_servers": strconv.Quote(n.layout.Address(0, devnet.RPC) + "," + n.layout.Address(1, devnet.RPC)),
	} {
		joiner.Set(t, "config.toml", "statesync", key, value)
	}
	n.startNode(5)
	n.agree(t, 0, 4)
	testnet.AwaitHeight(t, testnet.RPC(t, n.layout.Address(5, devnet.RPC)), n.height(t))
	n.complete(t, synced)
	n.sendBlind(t)
	n.agree(t, 0, 1, 2, 3, 4, 5)
	status, err := testnet.RPC(t, n.layout.Address(5, devnet.RPC)).Status(t.Context())
	require.NoError(t, err)
	require.Greater(t, status.SyncInfo.EarliestBlockHeight, int64(10), "it started from a snapshot")

	t.Log("export, then import")
	for _, node := range n.nodes {
		node.Stop()
	}
	genesis := n.node(0).Run(t, "export")
	for i := range 4 {
		n.node(i).Run(t, "comet", "unsafe-reset-all")
		require.NoError(t, os.WriteFile(filepath.Join(n.layout.NodeHome(i), "config", "genesis.json"), []byte(genesis), 0o600))
	}
	n.startAll()
	n.complete(t, exported)
	require.Equal(t, types.StatusExecuted, n.receipt(t, killed.ID, settled).Status)
	kept := testnet.Decode[testnet.Receipt](t, n.Run(t, "query", "sedna", "receipt", placed.TxHash, "--output", "json"))
	require.Equal(t, placed.TxID, kept.TxID)
	n.sendBlind(t)
	n.agree(t, 0, 1, 2, 3)
}
