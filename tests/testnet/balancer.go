package testnet

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"sync"
	"sync/atomic"
	"testing"

	cmtbytes "github.com/cometbft/cometbft/libs/bytes"
	cmtlog "github.com/cometbft/cometbft/libs/log"
	rpcclient "github.com/cometbft/cometbft/rpc/client"
	rpchttp "github.com/cometbft/cometbft/rpc/client/http"
	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	rpcserver "github.com/cometbft/cometbft/rpc/jsonrpc/server"
	rpctypes "github.com/cometbft/cometbft/rpc/jsonrpc/types"
)

// Proxy forwards to the RPC at host:port, websockets included.
func Proxy(address string) http.Handler {
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: address})
	proxy.ErrorLog = log.New(io.Discard, "", 0) // a command that ends cuts its requests short
	return proxy
}

// Balancer gives each request to the next of some backends, and returns its URL.
func Balancer(t testing.TB, backends ...http.Handler) string {
	var turn atomic.Uint64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		backends[turn.Add(1)%uint64(len(backends))].ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

// Streaks is a balancer at its worst, as when other clients take the good turns.
// It gives each question to a bad node so many times for each time that it picks the good one.
func Streaks(t testing.TB, good, bad http.Handler, streak int) string {
	var mu sync.Mutex
	asked := map[string]int{}
	pick := func(question rpctypes.RPCRequest) http.Handler {
		mu.Lock()
		defer mu.Unlock()
		key := question.Method + string(question.Params)
		asked[key]++
		if asked[key]%(streak+1) == 0 {
			return good
		}
		return bad
	}
	return Balancer(t, NoWebsockets(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var body bytes.Buffer
		var question rpctypes.RPCRequest
		if _, err := body.ReadFrom(r.Body); err != nil || json.Unmarshal(body.Bytes(), &question) != nil {
			http.Error(w, "not a JSON-RPC request", http.StatusBadRequest)
			return
		}
		r.Body = io.NopCloser(&body)
		pick(question).ServeHTTP(w, r)
	})))
}

// Dead answers as a balancer does for a node that is down.
func Dead() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) })
}

// NoWebsockets refuses subscriptions, as many public endpoints do.
func NoWebsockets(backend http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPost {
			http.NotFound(w, r)
			return
		}
		backend.ServeHTTP(w, r)
	})
}

// Lagging serves what a sender asks of the node at host:port as a node would that is always some blocks behind it.
func Lagging(t testing.TB, address string, blocks int64) http.Handler {
	l := lagging{RPC(t, address), blocks}
	mux := http.NewServeMux()
	rpcserver.RegisterRPCFuncs(mux, map[string]*rpcserver.RPCFunc{
		"abci_info":     rpcserver.NewRPCFunc(l.info, ""),
		"abci_query":    rpcserver.NewRPCFunc(l.query, "path,data,height,prove"),
		"blockchain":    rpcserver.NewRPCFunc(l.headers, "minHeight,maxHeight"),
		"commit":        rpcserver.NewRPCFunc(l.commit, "height"),
		"block_results": rpcserver.NewRPCFunc(l.results, "height"),
		"tx":            rpcserver.NewRPCFunc(l.tx, "hash,prove"),
	}, cmtlog.NewNopLogger())
	return mux
}

type lagging struct {
	node   *rpchttp.HTTP
	blocks int64
}

func (l lagging) info(ctx *rpctypes.Context) (*coretypes.ResultABCIInfo, error) {
	info, err := l.node.ABCIInfo(ctx.Context())
	if err == nil {
		info.Response.LastBlockHeight -= l.blocks
	}
	return info, err
}

// resolve turns the height 0 into the latest, and refuses one above that.
func (l lagging) resolve(ctx *rpctypes.Context, height int64) (resolved, latest int64, err error) {
	info, err := l.info(ctx)
	if err != nil {
		return 0, 0, err
	}
	latest = info.Response.LastBlockHeight
	if height > latest {
		return 0, 0, fmt.Errorf("height %d must be less than or equal to the current blockchain height %d", height, latest)
	}
	return cmp.Or(height, latest), latest, nil
}

func (l lagging) query(ctx *rpctypes.Context, path string, data cmtbytes.HexBytes, height int64, prove bool) (*coretypes.ResultABCIQuery, error) {
	height, _, err := l.resolve(ctx, height)
	if err != nil {
		return nil, err
	}
	return l.node.ABCIQueryWithOptions(ctx.Context(), path, data, rpcclient.ABCIQueryOptions{Height: height, Prove: prove})
}

func (l lagging) headers(ctx *rpctypes.Context, lowest, highest int64) (*coretypes.ResultBlockchainInfo, error) {
	highest, _, err := l.resolve(ctx, highest)
	if err != nil {
		return nil, err
	}
	return l.node.BlockchainInfo(ctx.Context(), lowest, highest)
}

func (l lagging) commit(ctx *rpctypes.Context, height int64) (*coretypes.ResultCommit, error) {
	height, latest, err := l.resolve(ctx, height)
	if err != nil {
		return nil, err
	}
	commit, err := l.node.Commit(ctx.Context(), &height)
	if err == nil {
		commit.CanonicalCommit = height < latest
	}
	return commit, err
}

func (l lagging) results(ctx *rpctypes.Context, height int64) (*coretypes.ResultBlockResults, error) {
	height, _, err := l.resolve(ctx, height)
	if err != nil {
		return nil, err
	}
	return l.node.BlockResults(ctx.Context(), &height)
}

func (l lagging) tx(ctx *rpctypes.Context, hash []byte, prove bool) (*coretypes.ResultTx, error) {
	tx, err := l.node.Tx(ctx.Context(), hash, prove)
	if err != nil {
		return nil, err
	}
	if _, _, err := l.resolve(ctx, tx.Height); err != nil {
		return nil, fmt.Errorf("tx (%X) not found", hash)
	}
	return tx, nil
}
