package remote

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"testing"
	"testing/synctest"

	abci "github.com/cometbft/cometbft/abci/types"
	cmtbytes "github.com/cometbft/cometbft/libs/bytes"
	rpcclient "github.com/cometbft/cometbft/rpc/client"
	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	rpctypes "github.com/cometbft/cometbft/rpc/jsonrpc/types"
	cmtstate "github.com/cometbft/cometbft/state"
	cmttypes "github.com/cometbft/cometbft/types"
	sdkclient "github.com/cosmos/cosmos-sdk/client"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const newestHeight, laggingHeight = 10, 8

// streaky is a balancer that gives each kind of request to a bad node so many times before it picks the good one.
// The bad node fails with an error if it has one, and otherwise lags.
type streaky struct {
	sdkclient.CometRPC
	streak int32
	fault  error
	// noIndex is the good node's.
	noIndex bool

	infos, queries, results, commits, txs atomic.Int32
}

func (s *streaky) node() *Node { return New(sdkclient.Context{}.WithClient(s)) }

func (s *streaky) pick(asked *atomic.Int32) (height int64, err error) {
	if asked.Add(1)%(s.streak+1) == 0 {
		return newestHeight, nil
	}
	return laggingHeight, s.fault
}

func (s *streaky) ABCIInfo(context.Context) (*coretypes.ResultABCIInfo, error) {
	height, err := s.pick(&s.infos)
	return &coretypes.ResultABCIInfo{Response: abci.ResponseInfo{LastBlockHeight: height}}, err
}

func (s *streaky) ABCIQueryWithOptions(_ context.Context, _ string, _ cmtbytes.HexBytes, options rpcclient.ABCIQueryOptions) (*coretypes.ResultABCIQuery, error) {
	height, err := s.pick(&s.queries)
	answer := abci.ResponseQuery{Height: height}
	if options.Height > height {
		answer.Code = 1
	}
	return &coretypes.ResultABCIQuery{Response: answer}, err
}

func (s *streaky) BlockResults(context.Context, *int64) (*coretypes.ResultBlockResults, error) {
	if _, err := s.pick(&s.results); err != nil {
		return nil, err
	}
	manifest, err := sdk.TypedEventToEvent(&types.EventPlaced{TxID: "placed"})
	return &coretypes.ResultBlockResults{TxsResults: []*abci.ExecTxResult{
		{Events: []abci.Event{abci.Event(manifest)}},
		{Events: []abci.Event{{Type: "transfer"}}},
	}}, err
}

func (s *streaky) Commit(context.Context, *int64) (*coretypes.ResultCommit, error) {
	height, err := s.pick(&s.commits)
	return &coretypes.ResultCommit{SignedHeader: cmttypes.SignedHeader{Commit: &cmttypes.Commit{}}, CanonicalCommit: height == newestHeight}, err
}

func (s *streaky) Tx(_ context.Context, hash []byte, _ bool) (*coretypes.ResultTx, error) {
	if height, _ := s.pick(&s.txs); height < newestHeight {
		return nil, fmt.Errorf("tx (%X) not found", hash)
	}
	if s.noIndex {
		return nil, errors.New("transaction indexing is disabled")
	}
	return &coretypes.ResultTx{Height: newestHeight}, nil
}

var (
	errGateway = errors.New("502 Bad Gateway")
	executed   = types.Receipt{TxID: "placed", Status: types.StatusExecuted, Placed: true, ExecutionHeight: newestHeight}
)

func TestEventsOutlastAStreakOfBadPicks(t *testing.T) {
	for name, rpc := range map[string]*streaky{
		"a dead node":                  {streak: 19, fault: errGateway},
		"a node without the block":     {streak: 60, fault: &rpctypes.RPCError{Data: "height 10 must be less than or equal to the current blockchain height 8"}},
		"a node that has not run it":   {streak: 60, fault: &rpctypes.RPCError{Data: cmtstate.ErrNoABCIResponsesForHeight{Height: 10}.Error()}},
		"a node that keeps no results": {streak: 3, fault: &rpctypes.RPCError{Data: cmtstate.ErrFinalizeBlockResponsesNotPersisted.Error()}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				outcome := rpc.node().Outcome(t.Context(), executed)
				require.Equal(t, []abci.Event{{Type: "transfer"}}, outcome.Events)
				require.Empty(t, outcome.Log)
			})
		})
	}
}

func TestMissingEventsAreNamedAndNotWaitedFor(t *testing.T) {
	rpc := &streaky{streak: 1000, fault: &rpctypes.RPCError{Data: cmtstate.ErrFinalizeBlockResponsesNotPersisted.Error()}}
	outcome := rpc.node().Outcome(t.Context(), executed)
	require.Contains(t, outcome.Log, "its events are missing, as the node gave no results of block 10")
	require.Contains(t, outcome.Log, "not persisting")
	require.EqualValues(t, quickTries, rpc.results.Load())
}

func TestAQuestionOutlastsAStreakOfDeadPicks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		_, err := (&streaky{streak: 19, fault: errGateway}).node().AuthParams(t.Context())
		require.NoError(t, err)

		require.NoError(t, (&streaky{streak: 19, fault: errGateway}).node().pollOnce(t.Context()))

		dead := &streaky{streak: 1000, fault: errGateway}
		_, err = dead.node().AuthParams(t.Context())
		require.ErrorContains(t, err, "the node does not answer: 502")
		require.EqualValues(t, tries, dead.queries.Load())
	})
}

func TestWhatNeedsAHeightOutlastsAStreakOfLaggingPicks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		lagging := func() *Node { return (&streaky{streak: 19}).node() }
		require.EqualValues(t, newestHeight, lagging().Newest(t.Context()))
		require.True(t, lagging().SequenceFree(t.Context(), sdk.AccAddress("signer"), 0, newestHeight))

		require.Len(t, lagging().Commits(t.Context(), 2), 1)

		page, err := lagging().askAt(t.Context(), "/page", nil, newestHeight)
		require.NoError(t, err)
		require.True(t, page.IsOK())

		findings := lagging().Search(t.Context(), types.Hash{1}, newestHeight)
		require.True(t, findings.Receipts)
		require.NotNil(t, findings.Run, "a lagging index hid a run")

		require.False(t, lagging().Search(t.Context(), types.Hash{1}, newestHeight+1).Receipts)
	})
}

func TestALaggingIndexDoesNotSpeakForANodeWithNone(t *testing.T) {
	findings := (&streaky{streak: 1, noIndex: true}).node().Search(t.Context(), types.Hash{1}, newestHeight)
	require.False(t, findings.Index)
}

func TestEachKindOfFailureHasItsOwnTries(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		refusal := &rpctypes.RPCError{}
		script := []error{errGateway, errGateway, errGateway, refusal, refusal, refusal, nil}
		left, err := Retry(t.Context(), func() (int, error) {
			next := script[0]
			script = script[1:]
			return len(script), next
		})
		require.NoError(t, err)
		require.Zero(t, left)
	})
}
