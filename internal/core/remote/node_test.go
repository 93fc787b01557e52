package remote

import (
	"context"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	abci "github.com/cometbft/cometbft/abci/types"
	cmtbytes "github.com/cometbft/cometbft/libs/bytes"
	rpcclient "github.com/cometbft/cometbft/rpc/client"
	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	rpctypes "github.com/cometbft/cometbft/rpc/jsonrpc/types"
	cmttypes "github.com/cometbft/cometbft/types"
	sdkclient "github.com/cosmos/cosmos-sdk/client"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/gorilla/websocket"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// balanced answers each query from the next of some heights, with no receipt.
type balanced struct {
	sdkclient.CometRPC
	heights []int64
	asked   atomic.Int32
}

func (b *balanced) ABCIQueryWithOptions(context.Context, string, cmtbytes.HexBytes, rpcclient.ABCIQueryOptions) (*coretypes.ResultABCIQuery, error) {
	height := b.heights[min(int(b.asked.Add(1)), len(b.heights))-1]
	missing := abci.ResponseQuery{Height: height, Codespace: sdkerrors.RootCodespace, Code: sdkerrors.ErrKeyNotFound.ABCICode()}
	return &coretypes.ResultABCIQuery{Response: missing}, nil
}

func TestAnAnswerFromBehindIsAskedForAgain(t *testing.T) {
	rpc := &balanced{heights: []int64{10, 8, 8, 10, 3}}
	node := New(sdkclient.Context{}.WithClient(rpc))
	heightOf := func(txID byte) int64 {
		receipt, height, err := node.Receipt(t.Context(), types.Hash{txID}, 0)
		require.NoError(t, err)
		require.Nil(t, receipt)
		return height
	}
	require.EqualValues(t, 10, heightOf(1))
	require.EqualValues(t, 10, heightOf(2))
	require.EqualValues(t, 4, rpc.asked.Load())

	// A node that has gone back for good is asked repeatedly only once.
	require.EqualValues(t, 3, heightOf(3))
	require.EqualValues(t, 3, heightOf(4))
	require.EqualValues(t, 4+quickTries+1, rpc.asked.Load())
}

func TestASubscriptionTellsEachHeight(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		user, password, _ := r.BasicAuth()
		assert.Equal(t, []string{"/rpc/websocket", "user", "word"}, []string{r.URL.Path, user, password})
		conn, err := new(websocket.Upgrader).Upgrade(w, r, nil)
		if !assert.NoError(t, err) {
			return
		}
		_, request, _ := conn.ReadMessage()
		assert.Contains(t, string(request), "NewBlockHeader")
		assert.NoError(t, conn.WriteJSON(rpctypes.NewRPCSuccessResponse(rpctypes.JSONRPCIntID(1), coretypes.ResultSubscribe{})))
		for _, height := range []int64{7, 8} {
			event := coretypes.ResultEvent{Data: cmttypes.EventDataNewBlockHeader{Header: cmttypes.Header{Height: height}}}
			assert.NoError(t, conn.WriteJSON(rpctypes.NewRPCSuccessResponse(rpctypes.JSONRPCIntID(1), event)))
		}
		assert.NoError(t, conn.Close())
	}))
	defer server.Close()
	var heights []int64
	subscribe(t.Context(), "tcp://user:word@"+server.Listener.Addr().String()+"/rpc", func(height int64) { heights = append(heights, height) })
	require.Equal(t, []int64{7, 8}, heights)
}

func TestANodesNameHasNoPassword(t *testing.T) {
	require.NotContains(t, New(sdkclient.Context{}.WithNodeURI("https://user:word@rpc.example.com")).Name(), "word")
}
