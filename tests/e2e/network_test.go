package e2e

import (
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	rpchttp "github.com/cometbft/cometbft/rpc/client/http"
	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/crypto/hd"
	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/internal/tooling/devnet"
	"github.com/cosmos-sedna/sedna/internal/tooling/load"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/tests/rogue"
	"github.com/cosmos-sedna/sedna/tests/testnet"
	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	funds = 1_000_000_000
	// gasFee is that of the SDK's default gas limit.
	gasFee = 200
)

// network is a devnet whose nodes the test starts and kills. Its CLI has the client home.
type network struct {
	testnet.CLI
	layout devnet.Network
	t      *testing.T
	rogues bool
	nodes  map[int]*devnet.Process
	rpc    *rpchttp.HTTP
	client sdkclient.Context
}

func create(t *testing.T, validators int) *network {
	layout := devnet.Network{Home: t.TempDir(), Validators: validators, BlockTime: 700 * time.Millisecond}
	layout.BasePort = testnet.Ports((validators + 2) * devnet.PortsPerNode)
	require.NoError(t, layout.Create(t.Context(), wiring.Client, wiring.Basics))
	ring, err := keyring.New(sdk.KeyringServiceName(), keyring.BackendTest, layout.Home, nil, wiring.Client.Codec)
	require.NoError(t, err)
	n := &network{CLI: testnet.CLI{Binary: binary, Home: layout.Home}, layout: layout, t: t, nodes: map[int]*devnet.Process{}}
	n.rpc = testnet.RPC(t, layout.Address(0, devnet.RPC))
	n.client = wiring.Client.WithClient(n.rpc).WithKeyring(ring).WithChainID(devnet.ChainID)
	return n
}

func start(t *testing.T, validators int) *network { return create(t, validators).startAll() }

// startRogues starts nodes that behave until they are told otherwise.
func startRogues(t *testing.T, validators int) *network {
	n := create(t, validators)
	n.rogues = true
	return n.startAll()
}

func (n *network) startAll() *network {
	for i := range n.layout.Validators {
		n.startNode(i)
	}
	require.NoError(n.t, n.layout.AwaitIngresses(n.t.Context()))
	return n
}

func (n *network) node(i int) testnet.CLI {
	return testnet.CLI{Binary: binary, Home: n.layout.NodeHome(i)}
}

func (n *network) startNode(i int) {
	node, env, args := n.node(i), []string(nil), []string(nil)
	if n.rogues {
		node.Binary, env = os.Args[0], []string{asRogue + "=1"}
	}
	if *mode == "optimistic" || *mode == "mixed" && i == 1 {
		node.Set(n.t, "app.toml", "", "optimistic-execution", "true")
	}
	if *mode == "mempool" && i%2 == 0 || *mode == "mixed" && i == 2 {
		args = []string{"--mempool.max-txs", "5000"}
	}
	n.nodes[i] = node.Start(n.t, env, args...)
}

// pause freezes node i, whose sockets stay open, until resume is called.
func (n *network) pause(t *testing.T, i int) (resume func()) {
	require.NoError(t, n.nodes[i].Signal(syscall.SIGSTOP))
	// A signal takes a moment, in which the node could still answer.
	_, err := syscall.Wait4(n.nodes[i].Pid, nil, syscall.WUNTRACED, nil)
	require.NoError(t, err)
	return func() { require.NoError(t, n.nodes[i].Signal(syscall.SIGCONT)) }
}

func (n *network) behave(t *testing.T, i int, behaviours ...string) {
	require.NoError(t, rogue.Behave(n.layout.NodeHome(i), behaviours...))
}

// misdeeds counts how often a node has logged a behaviour.
func (n *network) misdeeds(t *testing.T, i int, behaviour string) int {
	log, err := os.ReadFile(filepath.Join(n.layout.NodeHome(i), "node.log"))
	require.NoError(t, err)
	return strings.Count(string(log), rogue.Acted+behaviour)
}

func (n *network) height(t *testing.T) int64 { return testnet.AwaitHeight(t, n.rpc, 1) }

// agree requires that nodes reach the first one's height, with the same app hash and results.
func (n *network) agree(t *testing.T, nodes ...int) {
	height := n.height(t)
	var want string
	for _, i := range nodes {
		rpc := testnet.RPC(t, n.layout.Address(i, devnet.RPC))
		testnet.AwaitHeight(t, rpc, height+1)
		results, err := rpc.BlockResults(t.Context(), &height)
		require.NoError(t, err)
		if hash := fmt.Sprintf("%X", results.AppHash); want == "" {
			want = hash
		} else {
			require.Equal(t, want, hash, "the app hash of node %d at height %d", i, height)
		}
	}
	require.Len(t, want, 64)
}

// user is a key, with a sender that signs by it.
type user struct {
	*client.Sender
	name    string
	address sdk.AccAddress
	payer   parcel.Payer
	client  sdkclient.Context
}

func (n *network) user(t *testing.T, name string) user {
	record, err := n.client.Keyring.Key(name)
	require.NoError(t, err)
	key, err := record.GetPubKey()
	require.NoError(t, err)
	u := user{name: name, address: sdk.AccAddress(key.Address())}
	u.client, err = load.InMemory(n.client.WithFromName(name).WithFromAddress(u.address))
	require.NoError(t, err)
	u.payer = parcel.Payer{Key: key.Bytes(), Sign: func(message []byte) ([]byte, error) {
		signature, _, err := u.client.Keyring.Sign(name, message, signing.SignMode_SIGN_MODE_DIRECT)
		return signature, err
	}}
	u.Sender = client.NewSender(u.client)
	t.Cleanup(func() { require.NoError(t, u.Close()) })
	return u
}

// newUser makes and funds an account, so that a test can count its every coin.
func (n *network) newUser(t *testing.T) user {
	name := rand.Text()
	_, _, err := n.client.Keyring.NewMnemonic(name, keyring.English, sdk.FullFundraiserPath, "", hd.Secp256k1)
	require.NoError(t, err)
	u, alice := n.user(t, name), n.user(t, "alice")
	_, err = alice.SendMsgs(t.Context(), patient(), banktypes.NewMsgSend(alice.address, u.address, driver.Stake(funds)))
	require.NoError(t, err)
	return u
}

// patient options do not take a busy test machine for a slow ingress.
func patient() client.Options {
	options := client.DefaultOptions()
	options.Patience = 20 * time.Second
	return options
}

func stranger() sdk.AccAddress { return sdk.AccAddress(rand.Text()[:20]) }

// transfer is a bound payload.
func (u user) transfer(t *testing.T, to sdk.AccAddress, amounts ...int64) []byte {
	builder := u.client.TxConfig.NewTxBuilder()
	var msgs []sdk.Msg
	for _, amount := range amounts {
		msgs = append(msgs, banktypes.NewMsgSend(u.address, to, driver.Stake(amount)))
	}
	require.NoError(t, builder.SetMsgs(msgs...))
	builder.SetGasLimit(200_000)
	payload, err := u.Sign(t.Context(), builder, client.SignOptions{})
	require.NoError(t, err)
	return payload
}

func (n *network) balance(t *testing.T, address sdk.AccAddress) int64 {
	res, err := banktypes.NewQueryClient(n.client).Balance(t.Context(), banktypes.NewQueryBalanceRequest(address, sdk.DefaultBondDenom))
	require.NoError(t, err)
	return res.Balance.Amount.Int64()
}

// seal seals a payload with no plan, to live for some blocks.
func (n *network) seal(t *testing.T, payer user, payload []byte, threshold int, lifetime int64) *parcel.Parcel {
	header := driver.Header(len(payload), threshold, 0)
	header.ExpiryHeight = n.height(t) + lifetime
	sealed, err := parcel.Seal(devnet.ChainID, header, payload, payer.payer)
	require.NoError(t, err)
	return sealed
}

func (n *network) owners(t *testing.T) []types.LaneOwner {
	table, err := types.NewQueryClient(n.client).Lanes(t.Context(), &types.QueryLanesRequest{})
	require.NoError(t, err)
	return table.Validators
}

// owner is node i's row of the lane table.
func (n *network) owner(t *testing.T, i int) types.LaneOwner {
	owners := n.owners(t)
	return owners[slices.IndexFunc(owners, func(o types.LaneOwner) bool { return o.Address == n.layout.Address(i, devnet.Ingress) })]
}

// submit hands bundles to an ingress, and returns the vote height that it has reserved.
func submit(t *testing.T, owner types.LaneOwner, height int64, p *parcel.Parcel, bundles ...types.Bundle) int64 {
	conn, err := transport.Dial(owner.Address, owner.TlsKey)
	require.NoError(t, err)
	defer conn.Close()
	res, err := types.NewIngressClient(conn).Submit(t.Context(), p.Request(height, bundles...))
	require.NoError(t, err)
	require.Zero(t, res.Code, res.Log)
	return res.VoteHeight
}

func (n *network) receipt(t *testing.T, txID types.Hash, until func(types.Receipt) bool) (receipt types.Receipt) {
	t.Helper()
	testnet.Eventually(t, "the receipt", func() error {
		res, err := types.NewQueryClient(n.client).Receipt(t.Context(), &types.QueryReceiptRequest{TxId: txID.String()})
		if err != nil {
			return err
		}
		receipt = res.Receipt
		if !until(receipt) {
			return fmt.Errorf("it is %v", receipt)
		}
		return nil
	})
	return receipt
}

func settled(r types.Receipt) bool { return r.Settled }
func landed(r types.Receipt) bool  { return r.SymbolsHeld > 0 }

// parallel runs subtests at once, and returns when all have ended.
func parallel(t *testing.T, n *network, tests map[string]func(*testing.T, *network)) {
	t.Run("together", func(t *testing.T) {
		for name, test := range tests {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				test(t, n)
			})
		}
	})
}
