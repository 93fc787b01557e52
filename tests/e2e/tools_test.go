package e2e

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"strings"
	"testing"

	"github.com/cosmos/cosmos-sdk/codec"
	txtypes "github.com/cosmos/cosmos-sdk/types/tx"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/cosmos-sedna/sedna/internal/tooling/devnet"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/tests/testnet"
	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// txResponse is the SDK's usual shape, as far as the tests look.
type txResponse struct {
	TxHash  string
	Height  int64 `json:"height,string"`
	Code    uint32
	GasUsed uint64 `json:"gas_used,string"`
	Tx      struct {
		Body struct {
			Memo     string
			Messages []json.RawMessage
		}
	}
	Events []struct{ Type string }
}

func TestAHostsToolsSeePayloads(t *testing.T) {
	n := start(t, 4)
	parallel(t, n, map[string]func(*testing.T, *network){
		"by hash":         aPayloadIsFoundByItsHash,
		"twelve deposits": twelveDepositsAreEachFoundOnce,
		"config":          configSetsAValue,
	})
	t.Run("a megabyte", func(t *testing.T) { aMegabyteRuns(t, n) })
	n.agree(t, 0, 1, 2, 3)
}

func restGet(t *testing.T, n *network, path string) string {
	res, err := http.Get("http://" + n.layout.Address(0, devnet.API) + path)
	require.NoError(t, err)
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	require.NoError(t, err)
	require.Equal(t, http.StatusOK, res.StatusCode, string(body))
	return string(body)
}

func txService(t *testing.T, n *network) txtypes.ServiceClient {
	protoCodec := grpc.ForceCodec(codec.NewProtoCodec(n.client.InterfaceRegistry).GRPCCodec())
	conn, err := grpc.NewClient(n.layout.Address(0, devnet.GRPC), grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithDefaultCallOptions(protoCodec))
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, conn.Close()) })
	return txtypes.NewServiceClient(conn)
}

func aPayloadIsFoundByItsHash(t *testing.T, n *network) {
	for _, flags := range [][]string{{"-o", "json"}, {"--no-wait"}} {
		sent := n.Run(t, append([]string{"tx", "bank", "send", "bob", stranger().String(), "5stake", "--sedna", "--note", "hello", "-y", "--patience", "20s"}, flags...)...)
		out := n.Try(sent, "query", "wait-tx", "--timeout", "1m", "-o", "json")
		require.NoError(t, out.Err, out.Stderr)
		waited := testnet.Decode[txResponse](t, out.Stdout)
		require.Contains(t, sent, waited.TxHash)
		require.Equal(t, "hello", waited.Tx.Body.Memo)
		require.Len(t, waited.Tx.Body.Messages, 1)

		receipt := testnet.Decode[testnet.Receipt](t, n.Run(t, "query", "sedna", "receipt", waited.TxHash, "-o", "json"))
		require.Equal(t, receipt.ExecutionHeight, waited.Height)
		require.Equal(t, receipt.GasUsed, waited.GasUsed)
		require.Equal(t, receipt.Events, waited.Events)
		node := "tcp://" + n.layout.Address(0, devnet.RPC)
		require.Equal(t, waited, testnet.Decode[txResponse](t, n.Run(t, "query", "tx", waited.TxHash, "--node", node, "-o", "json")))
		rest := testnet.Decode[struct {
			Response txResponse `json:"tx_response"`
		}](t, restGet(t, n, "/cosmos/tx/v1beta1/txs/"+waited.TxHash))
		require.Equal(t, waited, rest.Response)
		res, err := txService(t, n).GetTx(t.Context(), &txtypes.GetTxRequest{Hash: waited.TxHash})
		require.NoError(t, err)
		require.Equal(t, "hello", res.Tx.Body.Memo)

		hash, err := types.ParseHash(waited.TxHash)
		require.NoError(t, err)
		_, err = n.rpc.Tx(t.Context(), hash[:], false)
		require.ErrorContains(t, err, "not found", "CometBFT's own index does not have it")
	}
}

func twelveDepositsAreEachFoundOnce(t *testing.T, n *network) {
	exchange := stranger().String()
	var memos []string
	for i := range 12 {
		memos = append(memos, fmt.Sprint("customer ", i))
		args := []string{"bank", "send", "alice", exchange, "3stake", "--note", memos[i]}
		switch i % 3 {
		case 0:
			n.Broadcast(t, append(args, "--unordered", "--timeout-duration", "1m")...)
		case 1:
			n.Send(t, append(args, "--patience", "20s")...)
		default:
			n.Place(t, args...)
		}
	}
	last := testnet.AwaitHeight(t, n.rpc, n.height(t)+1)
	query := fmt.Sprintf("transfer.recipient='%s'", exchange)
	var found []string
	for page := range 3 {
		answer := testnet.Decode[struct {
			TotalCount string `json:"total_count"`
			Txs        []txResponse
		}](t, n.Run(t, "query", "txs", "--query", query, "--page", fmt.Sprint(page+1), "--limit", "5", "-o", "json"))
		require.Equal(t, "12", answer.TotalCount)
		for _, tx := range answer.Txs {
			found = append(found, tx.Tx.Body.Memo)
		}
	}
	require.Equal(t, memos, found)

	res, err := txService(t, n).GetTxsEvent(t.Context(), &txtypes.GetTxsEventRequest{Query: query, OrderBy: txtypes.OrderBy_ORDER_BY_DESC, Limit: 4, Page: 2})
	require.NoError(t, err)
	require.EqualValues(t, 12, res.Total)
	require.Equal(t, memos[7], res.Txs[0].Body.Memo)

	watched, err := exec.CommandContext(t.Context(), "../../scripts/watch-deposits.sh", n.Binary, exchange, "1", fmt.Sprint(last), "--home", n.Home, "--limit", "5").Output()
	require.NoError(t, err, "the recipe needs jq")
	lines := strings.Split(strings.TrimSpace(string(watched)), "\n")
	require.Len(t, lines, 12)
	for i, line := range lines {
		require.Equal(t, []string{"3stake", memos[i]}, strings.Split(line, "\t")[2:])
	}
}

func configSetsAValue(t *testing.T, n *network) {
	home := testnet.CLI{Binary: n.Binary, Home: t.TempDir()}
	home.Run(t, "init", "node")
	home.Run(t, "config", "set", "app", "sedna.listen", "0.0.0.0:26670")
	require.Equal(t, "0.0.0.0:26670", home.Run(t, "config", "get", "app", "sedna.listen"))
	home.Refuses(t, "no value of that kind", "config", "set", "app", "sedna.max-streams", "many")
	home.Run(t, "config", "set", "client", "keyring-backend", "nonsense")
	home.Run(t, "config", "set", "client", "keyring-backend", "test")
	home.Run(t, "keys", "list")
}

func aMegabyteRuns(t *testing.T, n *network) {
	bob := n.user(t, "bob")
	proposal, gas := driver.LargeProposal(bob.address, 1_040_000)
	builder := bob.client.TxConfig.NewTxBuilder()
	require.NoError(t, builder.SetMsgs(proposal))
	builder.SetGasLimit(gas)
	payload, err := bob.Sign(t.Context(), builder, client.SignOptions{})
	require.NoError(t, err)
	result, err := bob.Send(t.Context(), payload, patient())
	require.NoError(t, err)
	require.Len(t, testnet.Decode[txResponse](t, n.Run(t, "query", "wait-tx", result.TxHash, "-o", "json")).Tx.Body.Messages, 1)
	n.Send(t, "bank", "send", "bob", stranger().String(), "1stake", "--patience", "20s")
}
