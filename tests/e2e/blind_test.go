package e2e

import (
	"errors"
	"fmt"
	"testing"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/internal/tooling/devnet"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/tests/frontrun"
	"github.com/cosmos-sedna/sedna/tests/rogue"
	"github.com/cosmos-sedna/sedna/tests/testnet"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// sendBlind runs a blind transfer to a new account.
func (n *network) sendBlind(t *testing.T) testnet.Receipt {
	to := stranger()
	receipt, out := n.Place(t, "bank", "send", "bob", to.String(), "1stake")
	require.NoError(t, out.Err, out.Stderr)
	require.EqualValues(t, 1, n.balance(t, to))
	return receipt
}

// handOver gives each of four validators one symbol of a blind transfer for a vote height. Three decode it.
func (n *network) handOver(t *testing.T, from user, to sdk.AccAddress) (p *parcel.Parcel, payload []byte) {
	payload, owners := from.transfer(t, to, 1), n.owners(t)
	header := driver.Header(len(payload), 3, 0)
	header.Version, header.GasLimit = types.BlindVersion, 200_000
	// The furthest heights cost more.
	header.BytePrice, header.ExpiryHeight = "0.1", n.height(t)+5
	p, err := parcel.Seal(devnet.ChainID, header, payload, from.payer)
	require.NoError(t, err)
	for v, owner := range owners {
		submit(t, owner, 0, p, driver.Bundle(p, owner.Lanes[0], uint32(v), 1))
	}
	return p, payload
}

func (n *network) commitRound(t *testing.T, height int64) int32 {
	commit, err := n.rpc.Commit(t.Context(), &height)
	require.NoError(t, err)
	return commit.Commit.Round
}

func TestBlindTransactions(t *testing.T) {
	n := create(t, 4)
	for i := range 4 {
		// The odd nodes give up on a slow prevote, and the even ones wait for it.
		n.node(i).Set(t, "config.toml", "consensus", "timeout_prevote", []string{`"10s"`, `"200ms"`}[i%2])
		n.node(i).Set(t, "config.toml", "consensus", "timeout_precommit", `"300ms"`)
		n.node(i).SetGenesis(t, "consensus.params.block.max_gas", `"20000000"`)
	}
	n.rogues = true
	n.startAll()
	for _, c := range []struct {
		name string
		test func(*testing.T, *network)
	}{
		{"a placed payload is a transaction like any other", aPlacedPayloadIsFound},
		{"the command line", blindCommands},
		{"an absent proposer", anAbsentProposer},
		{"a first round that fails after some precommits", aFailedFirstRound},
		{"a commit in round 2", aCommitInRoundTwo},
	} {
		t.Run(c.name, func(t *testing.T) { c.test(t, n) })
		for i := range 4 {
			n.behave(t, i)
		}
	}
	n.agree(t, 0, 1, 2, 3)
}

func aPlacedPayloadIsFound(t *testing.T, n *network) {
	type response struct {
		TxHash string
		Code   uint32
		Height string
		Tx     struct{ Body struct{ Memo string } }
		Events []struct{ Type string }
	}
	subscriber := testnet.RPC(t, n.layout.Address(0, devnet.RPC))
	require.NoError(t, subscriber.Start())
	defer func() { require.NoError(t, subscriber.Stop()) }()
	to := stranger().String()
	events, err := subscriber.Subscribe(t.Context(), "", fmt.Sprintf("tm.event='Tx' AND transfer.recipient='%s'", to), 4)
	require.NoError(t, err)

	receipt, out := n.Place(t, "bank", "send", "bob", to, "1stake", "--note", "blind memo")
	require.NoError(t, out.Err, out.Stderr)
	waited := testnet.Decode[response](t, n.Run(t, "query", "wait-tx", receipt.TxHash, "--output", "json"))
	require.Equal(t, fmt.Sprint(receipt.ExecutionHeight), waited.Height)
	found := testnet.Decode[response](t, n.Run(t, "query", "tx", receipt.TxHash, "--output", "json"))
	require.Equal(t, "blind memo", found.Tx.Body.Memo)
	require.Equal(t, receipt.Events, found.Events)

	searched, err := n.rpc.TxSearch(t.Context(), fmt.Sprintf("transfer.recipient='%s'", to), false, nil, nil, "")
	require.NoError(t, err)
	require.Len(t, searched.Txs, 1)
	require.Equal(t, receipt.TxHash, searched.Txs[0].Hash.String())
	require.EqualValues(t, receipt.GasUsed, searched.Txs[0].TxResult.GasUsed)
	select {
	case event := <-events:
		require.Equal(t, []string{receipt.TxHash}, event.Events["tx.hash"])
	case <-time.After(testnet.Patience):
		t.Fatal("the subscription has seen nothing")
	}

	other := stranger().String()
	n.Broadcast(t, "bank", "send", "bob", other, "1stake", "--note", "plain memo", "--unordered", "--timeout-duration", "1m")
	ordinary, err := n.rpc.TxSearch(t.Context(), fmt.Sprintf("transfer.recipient='%s'", other), false, nil, nil, "")
	require.NoError(t, err)
	keys := func(result abci.ExecTxResult) (keys []string) {
		for _, event := range result.Events {
			for _, attribute := range event.Attributes {
				keys = append(keys, event.Type+"."+attribute.Key)
			}
		}
		return keys
	}
	require.Equal(t, keys(ordinary.Txs[0].TxResult), keys(searched.Txs[0].TxResult))
}

func blindCommands(t *testing.T, n *network) {
	to := stranger().String()
	failed, out := n.Place(t, "bank", "send", "bob", to, "9000000000000stake", "--blind-price", "777stake")
	require.Error(t, out.Err)
	require.Equal(t, "failed", failed.Status)
	require.Equal(t, sdkerrors.ErrInsufficientFunds.ABCICode(), failed.Code)
	require.Equal(t, "777stake", failed.FeePaid)
	require.Contains(t, out.Stderr, "promise:")
	require.Contains(t, out.Stderr, "miss:")
	require.Equal(t, failed.Code, testnet.Decode[testnet.Receipt](t, n.Run(t, "query", "sedna", "receipt", failed.TxHash, "--output", "json")).Code)

	unsigned := testnet.File(t, n.Run(t, "tx", "bank", "send", "bob", to, "1stake", "--generate-only"))
	sent, _ := n.Place(t, "sedna", "send", unsigned, "--from", "bob")
	require.Equal(t, "executed", sent.Status)

	require.Contains(t, n.Run(t, "sedna", "plan", "--size", "300", "--blind"), "guarantee: blind")
	transfer := []string{"tx", "bank", "send", "bob", to, "1stake", "-y"}
	n.Refuses(t, "must be bound", append(transfer, "--blind", "--sign-mode", "amino-json")...)
	n.Refuses(t, "without the certain guarantee", append(transfer, "--blind", "--guarantee", "certain", "--patience", "20s")...)
	n.Refuses(t, "needs --blind", append(transfer, "--blind-price", "900stake")...)
}

func anAbsentProposer(t *testing.T, n *network) {
	nodes := map[string]int{}
	for i := range 4 {
		nodes[string(n.owner(t, i).ConsensusAddress)] = i
	}
	bob := n.user(t, "bob")
	testnet.Eventually(t, "a height that node 0 does not propose", func() error {
		p, _ := n.handOver(t, bob, stranger())
		height := p.Header.VoteHeight()
		proposer := nodes[string(testnet.Proposer(t, n.rpc, height))]
		if proposer == 0 {
			testnet.AwaitHeight(t, n.rpc, n.height(t)+1)
			return errors.New("the test needs its RPC")
		}
		defer n.pause(t, proposer)()
		require.Equal(t, types.StatusExecuted, n.receipt(t, p.ID, settled).Status)
		require.EqualValues(t, 1, n.commitRound(t, height))
		return nil
	})
	n.agree(t, 0, 1, 2, 3)
}

// Node 3 prevotes nil and node 2 late. So only the even nodes see the polka, and precommit with their symbols.
func aFailedFirstRound(t *testing.T, n *network) {
	votes := frontrun.Precommits(t.Context(), n.layout.Address(0, devnet.RPC))
	bob := n.user(t, "bob")
	n.behave(t, 2, rogue.SlowOnce)
	n.behave(t, 3, rogue.RejectOnce)
	testnet.Eventually(t, "a height that fails once", func() error {
		p, _ := n.handOver(t, bob, stranger())
		receipt := n.receipt(t, p.ID, settled)
		var early []types.Bundle
		for len(votes) > 0 {
			if vote := <-votes; vote.Height == p.Header.VoteHeight() && vote.Round == 0 {
				for _, group := range frontrun.Groups(vote.Extension) {
					early = append(early, group.Bundles...)
				}
			}
		}
		if round := n.commitRound(t, p.Header.VoteHeight()); round != 1 || len(early) != 2 {
			return fmt.Errorf("it was decided in round %d, with %d bundles out in round 0", round, len(early))
		}
		_, err := driver.Read(p.Header, early)
		require.ErrorIs(t, err, coding.ErrRank)
		require.Equal(t, types.StatusExecuted, receipt.Status)
		return nil
	})
}

func aCommitInRoundTwo(t *testing.T, n *network) {
	for i := range 4 {
		n.behave(t, i, rogue.RejectTwice)
	}
	bob, to := n.user(t, "bob"), stranger()
	p, payload := n.handOver(t, bob, to)
	sent, out := n.TryBlind(t, "bank", "send", "bob", to.String(), "1stake")
	require.Equal(t, "missed", sent.Status)
	require.True(t, sent.MayHaveBeenRead)
	require.Contains(t, out.Stderr, "may have been read")
	receipt := n.receipt(t, p.ID, settled)
	require.EqualValues(t, 2, n.commitRound(t, p.Header.VoteHeight()))
	require.Equal(t, types.StatusMissed, receipt.Status)
	require.Equal(t, types.ErrRound.ABCICode(), receipt.Code)

	for i := range 4 {
		n.behave(t, i)
	}
	checked, err := n.rpc.BroadcastTxSync(t.Context(), payload)
	require.NoError(t, err)
	require.Equal(t, types.ErrBinding.ABCICode(), checked.Code)
	testnet.AwaitHeight(t, n.rpc, n.height(t)+4)
	require.Zero(t, n.balance(t, to))
}
