package e2e

import (
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	cmttypes "github.com/cometbft/cometbft/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/tooling/devnet"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/tests/testnet"
	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func TestWhatASenderCanDo(t *testing.T) {
	n := start(t, 4)
	parallel(t, n, map[string]func(*testing.T, *network){
		"send, delegate and vote":  theFlagServesEveryModule,
		"options and confirmation": optionsAndConfirmation,
		"multisig":                 aMultisigFileIsSentByAnotherPayer,
		"hopeless payloads":        hopelessPayloadsCostNothing,
		"interrupt":                anInterruptPrintsTheTxID,
		"landed first":             anUnboundPayloadLandedFirstIsReportedAsHavingRun,
		"queries":                  queriesAreServedAndPaged,
		"the SDK's flags":          theSDKsFlagsKeepTheirMeaning,
		"broadcast":                broadcastSendsASignedFile,
		"fifteen lines":            aSendFitsInFifteenLines,
	})
	t.Run("byte counts", func(t *testing.T) { theQuoteIsWhatIsSentChargedAndStored(t, n) })
	t.Run("fifty at once", func(t *testing.T) { fiftySendsFromOneAccountRunOnceEach(t, n) })
	t.Run("a mebibyte", func(t *testing.T) {
		n.Send(t, "bank", "send", "bob", stranger().String(), "1stake", "--pad-to", "1048576")
	})
	t.Run("load", func(t *testing.T) {
		for _, variant := range []string{"ordinary", "rateless"} {
			report := testnet.Decode[struct{ Executed int }](t, n.Run(t, "sedna", "load", "--variant", variant, "--rate", "10", "--duration", "1s", "--output", "json"))
			require.Equal(t, 10, report.Executed)
		}
	})
	t.Run("a slow ingress", func(t *testing.T) { aSlowIngressIsReplaced(t, n) })
	n.agree(t, 0, 1, 2, 3)
}

func theFlagServesEveryModule(t *testing.T, n *network) {
	u, operator := n.newUser(t), n.owner(t, 1).Operator
	n.Send(t, "bank", "send", u.name, stranger().String(), "5stake", "--gas", "auto")
	n.Send(t, "staking", "delegate", operator, "5000stake", "--from", u.name, "--gas", "auto")
	require.Contains(t, n.Run(t, "query", "staking", "delegation", u.name, operator), `amount: "5000"`)
	proposal := testnet.File(t, `{"metadata": "m", "deposit": "10000000stake", "title": "t", "summary": "s"}`)
	n.Send(t, "gov", "submit-proposal", proposal, "--from", u.name, "--gas", "400000")
	n.Send(t, "gov", "vote", "1", "no", "--from", u.address.String())
	require.Contains(t, n.Run(t, "query", "gov", "vote", "1", u.address.String()), "VOTE_OPTION_NO")
	n.Send(t, "authz", "grant", stranger().String(), "send", "--spend-limit", "9stake", "--from", u.name)
	require.Contains(t, n.Run(t, "query", "authz", "grants-by-granter", u.name), "SendAuthorization")
}

func optionsAndConfirmation(t *testing.T, n *network) {
	u, payer, to := n.newUser(t), n.newUser(t), stranger()
	send := func(args ...string) []string {
		return append([]string{"tx", "bank", "send", u.name, to.String(), "1stake"}, args...)
	}
	n.Refuses(t, "--variant needs --sedna", send("--variant", "mds", "-y")...)
	n.Refuses(t, "the maximum fee is 1stake", send("--sedna", "--max-fee", "1stake")...)
	n.Refuses(t, "the price is 0.01stake", send("--sedna", "--byte-price", "0.001stake")...)
	require.Contains(t, n.Run(t, send("--sedna", "--dry-run")...), "bytes_published")
	declined := n.Try("n\n", send("--sedna")...)
	require.Error(t, declined.Err)
	require.Regexp(t, `(?s)guarantee:.*price:.*send it`, declined.Stderr)
	require.EqualValues(t, funds, n.balance(t, u.address))

	out := n.Try("y\n", send("--sedna", "--payer", payer.name, "--pad-to", "5000", "--byte-price", "2stake", "--guarantee", "sampled",
		"--delta", "1e-12", "--early-decode", "1e-9", "--hostile-share", "1/4", "--lifetime", "30", "--output", "json")...)
	require.NoError(t, out.Err, out.Stderr)
	receipt := testnet.Decode[testnet.Receipt](t, out.Stdout)
	require.Greater(t, receipt.BytesPaid, 5000)
	require.EqualValues(t, funds-2*receipt.BytesPaid, n.balance(t, payer.address))
	require.EqualValues(t, funds-1-gasFee, n.balance(t, u.address))

	hasty := testnet.Decode[testnet.Receipt](t, n.Run(t, send("--sedna", "-y", "--no-wait", "--patience", "20s", "--sign-mode", "amino-json", "--output", "json")...))
	require.Equal(t, "pending", hasty.Status)
	txID, err := types.ParseHash(hasty.TxID)
	require.NoError(t, err)
	require.Equal(t, types.StatusExecuted, n.receipt(t, txID, settled).Status)
}

func aMultisigFileIsSentByAnotherPayer(t *testing.T, n *network) {
	n.Run(t, "keys", "add", "both", "--multisig", "alice,bob", "--multisig-threshold", "2")
	both, to := n.Run(t, "keys", "show", "both", "--address"), stranger()
	n.Send(t, "bank", "send", "bob", both, "1000stake")
	file := testnet.File(t, n.Run(t, "tx", "bank", "send", both, to.String(), "3stake", "--generate-only"))
	sign := func(name string) string {
		return testnet.File(t, n.Run(t, "tx", "sign", file, "--from", name, "--multisig", "both"))
	}
	short := testnet.File(t, n.Run(t, "tx", "multisign", file, "both", sign("alice")))
	n.Refuses(t, "needs 2 signatures and has 1", "tx", "sedna", "send", short, "--from", "bob")
	signed := testnet.File(t, n.Run(t, "tx", "multisign", file, "both", sign("alice"), sign("bob")))
	out := n.Try(n.Run(t, "tx", "encode", signed), "tx", "sedna", "send", "-", "--from", "bob")
	require.NoError(t, out.Err, out.Stderr)
	require.EqualValues(t, 3, n.balance(t, to))
}

func hopelessPayloadsCostNothing(t *testing.T, n *network) {
	u := n.newUser(t)
	signed := func(generate []string, sign ...string) string {
		file := testnet.File(t, n.Run(t, append([]string{"tx", "bank", "send", u.name, stranger().String(), "1stake", "--generate-only"}, generate...)...))
		return n.Run(t, append([]string{"tx", "sign", file, "--from", u.name}, sign...)...)
	}
	good := signed(nil)
	for _, c := range []struct{ words, tx string }{
		{"another chain", signed(nil, "--chain-id", "elsewhere")},
		{"signature", strings.Replace(good, `"amount":"1"`, `"amount":"2"`, 1)},
		{"gas fee is too low\n", signed([]string{"--fees", "1stake"})},
		{"times out at 1", signed([]string{"--timeout-height", "1"})},
		{"its size alone", signed([]string{"--gas", "100"})},
		{"its timeout was", strings.Replace(good, `"timeout_timestamp":null`, `"timeout_timestamp":"2020-01-01T00:00:00Z"`, 1)},
		{"too large", strings.Replace(good, `"memo":""`, `"memo":"`+strings.Repeat("x", 1<<20)+`"`, 1)},
	} {
		n.Refuses(t, c.words, "tx", "sedna", "send", testnet.File(t, c.tx), "--from", u.name)
	}
	require.EqualValues(t, funds, n.balance(t, u.address))
}

func anInterruptPrintsTheTxID(t *testing.T, n *network) {
	cmd, lines := n.startSend(t)
	awaitLine(t, lines, "delivered:")
	require.NoError(t, cmd.Process.Signal(os.Interrupt))
	rest, _ := io.ReadAll(lines)
	require.Error(t, cmd.Wait())
	hint := regexp.MustCompile(`query sedna receipt (\w{64})`).FindSubmatch(rest)
	require.NotNil(t, hint, string(rest))
	txID, err := types.ParseHash(string(hint[1]))
	require.NoError(t, err)
	require.Equal(t, types.StatusExecuted, n.receipt(t, txID, settled).Status)
}

func anUnboundPayloadLandedFirstIsReportedAsHavingRun(t *testing.T, n *network) {
	u, bob, to := n.newUser(t), n.user(t, "bob"), stranger()
	for i, land := range []func(file string){
		func(file string) { n.Broadcast(t, "broadcast", file) },
		func(file string) { n.Run(t, "tx", "sedna", "send", file, "--from", bob.name) },
	} {
		file := testnet.File(t, n.Run(t, "tx", "bank", "send", u.name, to.String(), "1stake", "--generate-only"))
		file = testnet.File(t, n.Run(t, "tx", "sign", file, "--from", u.name))
		payload, err := base64.StdEncoding.DecodeString(n.Run(t, "tx", "encode", file))
		require.NoError(t, err)
		options := patient()
		options.Lifetime = 600
		prepared, err := u.Prepare(t.Context(), payload, options)
		require.NoError(t, err)
		require.False(t, prepared.Bound)

		land(file)
		result, err := prepared.Deliver(t.Context())
		require.NoError(t, err)
		require.Equal(t, types.ErrPayloadUsed.ABCICode(), result.Receipt.Code)
		require.Equal(t, types.StatusExecuted, result.Status())
		require.Equal(t, i == 1, result.Elsewhere.TxID != "")
		require.Contains(t, n.Run(t, "query", "sedna", "receipt", result.TxID.String()), "ran_elsewhere")
		require.EqualValues(t, i+1, n.balance(t, to))
	}
}

func (n *network) get(t *testing.T, path string) string {
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, "http://"+n.layout.Address(0, devnet.API)+path, nil)
	require.NoError(t, err)
	res, err := http.DefaultClient.Do(req)
	require.NoError(t, err)
	defer res.Body.Close()
	body, err := io.ReadAll(res.Body)
	require.NoError(t, err)
	require.Equal(t, http.StatusOK, res.StatusCode, string(body))
	return string(body)
}

func queriesAreServedAndPaged(t *testing.T, n *network) {
	receipt := n.Send(t, "bank", "send", "bob", stranger().String(), "1stake")
	for path, want := range map[string]string{
		"/sedna/v1/params": "max_lane_bytes", "/sedna/v1/min_byte_price": "0.01", "/sedna/v1/lanes": "tls_key",
		"/sedna/v1/receipts/" + receipt.TxID: "STATUS_EXECUTED", "/sedna/v1/payloads/" + receipt.PayloadHash: receipt.TxID,
		"/sedna/v1/receipts": receipt.TxID, "/sedna/v1/ingresses/" + n.owner(t, 0).Operator: n.owner(t, 0).Address,
		"/metrics?format=prometheus": "sedna_phase_end_block",
	} {
		require.Contains(t, n.get(t, path), want)
	}
	conn, err := grpc.NewClient(n.layout.Address(0, devnet.GRPC), grpc.WithTransportCredentials(insecure.NewCredentials()))
	require.NoError(t, err)
	defer conn.Close()
	res, err := types.NewQueryClient(conn).Receipt(t.Context(), &types.QueryReceiptRequest{TxId: receipt.TxID})
	require.NoError(t, err)
	require.Equal(t, receipt.PayloadHash, res.Receipt.PayloadHash)

	type page struct {
		Validators []struct{ Operator string }
		Pagination struct {
			NextKey string `json:"next_key"`
		}
	}
	first := testnet.Decode[page](t, n.Run(t, "query", "sedna", "lanes", "--limit", "3", "--output", "json"))
	second := testnet.Decode[page](t, n.Run(t, "query", "sedna", "lanes", "--page-key", first.Pagination.NextKey, "--output", "json"))
	require.Len(t, first.Validators, 3)
	require.Len(t, second.Validators, 1)
	require.NotContains(t, first.Validators, second.Validators[0])
	for want, query := range map[string]string{
		"lanes: 256": "sedna params", "denom: stake": "sedna min-byte-price", "tx_id": "sedna receipts --limit 1", "BaseAccount": "auth account alice",
		"BOND_STATUS_BONDED": "staking validators", "missed_blocks_counter": "slashing signing-infos", "pool": "distribution community-pool",
		"inflation": "mint inflation", "vote_extensions_enable_height": "consensus params", "name: sedna": "upgrade module-versions",
		"proposals": "gov proposals --proposal-status voting-period", "voting_period": "gov params",
	} {
		require.Contains(t, n.Run(t, append([]string{"query"}, strings.Fields(query)...)...), want)
	}
	require.Contains(t, n.Run(t, "tx", "slashing", "unjail", "--from", "validator1", "--generate-only"), n.owner(t, 1).Operator)
	require.Contains(t, n.Run(t, "sedna", "plan", "--size", "4096"), "symbols_per_validator")
}

func theQuoteIsWhatIsSentChargedAndStored(t *testing.T, n *network) {
	u, options := n.newUser(t), patient()
	options.PadTo = 32 << 10
	// A bundle misses the block only if its validator's vote is late, so that is tried again.
	testnet.Eventually(t, "a block with every bundle", func() error {
		before := n.balance(t, u.address)
		prepared, err := u.Prepare(t.Context(), u.transfer(t, stranger(), 1), options)
		require.NoError(t, err)
		result, err := prepared.Deliver(t.Context())
		require.NoError(t, err)
		block, err := n.rpc.Block(t.Context(), &result.Receipt.InclusionHeight)
		require.NoError(t, err)
		at := slices.IndexFunc(block.Block.Txs, func(tx cmttypes.Tx) bool {
			group, err := lanes.ParseBundles(tx)
			return err == nil && group.Header.ID(devnet.ChainID) == result.TxID && len(group.Bundles) == len(prepared.Plan.Runs())
		})
		if at < 0 || result.Standing.Guarantee != prepared.Plan.Guarantee {
			return fmt.Errorf("lanes %v carried it", result.Receipt.Lanes)
		}
		require.Len(t, block.Block.Txs[at], prepared.BytesInBlock)
		require.EqualValues(t, prepared.BytesPublished, result.Receipt.BytesPaid)
		require.Equal(t, prepared.Fee.Amount.Int64(), before-n.balance(t, u.address)-1-gasFee)
		require.LessOrEqual(t, prepared.BytesInBlock, options.PadTo*16/10)
		return nil
	})
}

func fiftySendsFromOneAccountRunOnceEach(t *testing.T, n *network) {
	const inProcess, processes = 40, 10
	u := n.newUser(t)
	var recipients []sdk.AccAddress
	var sends errgroup.Group
	for i := range inProcess + processes {
		to := stranger()
		recipients = append(recipients, to)
		sends.Go(func() error {
			if i < inProcess {
				_, err := u.SendMsgs(t.Context(), client.DefaultOptions(), banktypes.NewMsgSend(u.address, to, driver.Stake(1)))
				return err
			} else if out := n.Try("", "tx", "bank", "send", u.name, to.String(), "1stake", "--sedna", "-y"); out.Err != nil {
				return fmt.Errorf("%w: %s", out.Err, out.Stderr)
			}
			return nil
		})
	}
	require.NoError(t, sends.Wait())
	for _, to := range recipients {
		require.EqualValues(t, 1, n.balance(t, to))
	}
}

func aSlowIngressIsReplaced(t *testing.T, n *network) {
	bob := n.user(t, "bob")
	// The wait may outlast the slot or even the transaction, so that is tried again.
	testnet.Eventually(t, "a replacement within the slot", func() error {
		var answers []client.Progress
		options, to, delivered := client.DefaultOptions(), stranger(), false
		options.PadTo, options.Guarantee, options.Patience = 20_000, "sampled", 300*time.Millisecond
		options.Progress = func(p client.Progress) {
			delivered = delivered || p.Step == client.StepDelivered
			if !delivered && p.Step != client.StepSealed {
				answers = append(answers, p)
			}
		}
		prepared, err := bob.Prepare(t.Context(), bob.transfer(t, to, 1), options)
		require.NoError(t, err)
		if slices.Contains(prepared.Plan.Symbols, 0) {
			return fmt.Errorf("the plan %v leaves a validator out", prepared.Plan.Symbols)
		}
		defer n.pause(t, 3)()
		result, err := prepared.Deliver(t.Context())
		require.NoError(t, err)
		require.EqualValues(t, 1, n.balance(t, to))

		slot := fmt.Sprintf("for height %d", result.VoteHeight)
		missed := slices.DeleteFunc(slices.Clone(answers), func(p client.Progress) bool { return strings.HasSuffix(p.Text, slot) })
		if len(answers) <= len(prepared.Plan.Symbols) || len(missed) != 1 {
			return fmt.Errorf("the answers were %v", answers)
		}
		require.Equal(t, client.StepRefused, missed[0].Step)
		require.Contains(t, missed[0].Text, "too slow")
		require.Zero(t, result.Standing.EarlyDecodeProbability)
		return nil
	})
}
