// Package remote reads a chain through the sender's node. It decides nothing.
//
// The node may be several behind a balancer, some of them behind the others. So each answer says which
// height it is of, and one that is older than an earlier answer is asked for again.
package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	errorsmod "cosmossdk.io/errors"
	abci "github.com/cometbft/cometbft/abci/types"
	rpcclient "github.com/cometbft/cometbft/rpc/client"
	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	sdkclient "github.com/cosmos/cosmos-sdk/client"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// answerLifetime lets the steps of one send share their answers.
const answerLifetime = 250 * time.Millisecond

// ErrNotFound means that the state has no such thing.
var ErrNotFound = errors.New("not found")

// errNoRoute means that the chain has no such query.
var errNoRoute = errors.New("the chain has no such query")

// Node is one RPC address. It is safe for concurrent use.
type Node struct {
	client sdkclient.Context

	answers shared[abci.ResponseQuery]
	heads   shared[Head]
	commits shared[map[string]bool]
	results shared[*blockEvents]
	feed    feed

	mu sync.Mutex
	// height is the highest that an answer has shown. advanced is closed when it changes.
	height   int64
	advanced chan struct{}
}

// New returns the node of a client context. It connects to nothing yet.
func New(client sdkclient.Context) *Node {
	n := &Node{client: client, advanced: make(chan struct{})}
	n.answers.lifetime = answerLifetime
	n.heads.lifetime = answerLifetime
	// These never change.
	n.commits.lifetime = time.Minute
	n.results.lifetime = 5 * time.Second
	return n
}

// Address is the node's URL, or "" if the client has none, as in the node's own process.
func (n *Node) Address() string {
	if dialled, ok := n.client.Client.(interface{ Remote() string }); ok {
		return dialled.Remote()
	}
	return n.client.NodeURI
}

// Name is the node as errors call it, without any password.
func (n *Node) Name() string {
	address, err := url.Parse(n.Address())
	if err != nil || n.Address() == "" {
		return "the node"
	}
	return "the node at " + address.Redacted()
}

func (n *Node) silent(err error) error { return fmt.Errorf("%s does not answer: %w", n.Name(), err) }

func (n *Node) latest() (height int64, advanced <-chan struct{}) {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.height, n.advanced
}

// saw notes a height that the node has. With back it may be lower than the last.
func (n *Node) saw(height int64, back bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if height > n.height || back {
		n.height = height
		close(n.advanced)
		n.advanced = make(chan struct{})
	}
}

type (
	request  interface{ Marshal() ([]byte, error) }
	response interface{ Unmarshal([]byte) error }
)

// Newest returns the highest height of the nodes behind the address, or 0 if none answers.
func (n *Node) Newest(ctx context.Context) int64 {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	return slices.Max(sample(func() int64 {
		height, _ := n.askHeight(ctx) // the others may answer
		return height
	}))
}

// askHeight gives the app's height, since the block store's runs ahead of what can be queried.
func (n *Node) askHeight(ctx context.Context) (int64, error) {
	rpc, err := n.client.GetNode()
	if err != nil {
		return 0, err
	}
	info, err := rpc.ABCIInfo(ctx)
	if err != nil {
		return 0, n.silent(err)
	}
	n.saw(info.Response.LastBlockHeight, false)
	return info.Response.LastBlockHeight, nil
}

// query returns the height of its answer, also with ErrNotFound. It stands in for the SDK's client, which ignores its context.
func (n *Node) query(ctx context.Context, path string, req request, res response) (height int64, err error) {
	return n.querySince(ctx, 0, path, req, res)
}

// querySince is query for an answer that is of no use below a height. If all are below it, it returns the last.
func (n *Node) querySince(ctx context.Context, since int64, path string, req request, res response) (height int64, err error) {
	data, err := req.Marshal()
	if err != nil {
		return 0, err
	}
	answer, err := n.newAnswer(ctx, since, path, data)
	if err != nil {
		return 0, err
	}
	if err := failure(path, answer); err != nil {
		return answer.Height, err
	}
	return answer.Height, res.Unmarshal(answer.Value)
}

// newAnswer asks a few times for an answer as new as any before it, and many times for one from a height on.
func (n *Node) newAnswer(ctx context.Context, since int64, path string, data []byte) (abci.ResponseQuery, error) {
	current := func(answer abci.ResponseQuery) bool {
		height, _ := n.latest()
		return answer.Height >= max(height, since)
	}
	fetch := func(ctx context.Context) (abci.ResponseQuery, error) { return n.ask(ctx, path, data, 0) }
	for try := 1; ; try++ {
		known, _ := n.latest()
		answer, err := n.answers.get(ctx, path+string(data), current, fetch)
		if err != nil || answer.Height >= max(known, since) {
			return answer, err
		}
		if try >= tries || try >= quickTries && answer.Height >= since {
			// The node may have gone back for good, and later questions should not pay for that again.
			n.saw(answer.Height, answer.Height > 0)
			return answer, nil
		}
		if !pauseAfter(ctx, try) {
			return answer, ctx.Err()
		}
	}
}

// ask puts one question. The height 0 is the latest.
func (n *Node) ask(ctx context.Context, path string, data []byte, height int64) (abci.ResponseQuery, error) {
	rpc, err := n.client.GetNode()
	if err != nil {
		return abci.ResponseQuery{}, err
	}
	result, err := Retry(ctx, func() (*coretypes.ResultABCIQuery, error) {
		return rpc.ABCIQueryWithOptions(ctx, path, data, rpcclient.ABCIQueryOptions{Height: height})
	})
	if err != nil {
		return abci.ResponseQuery{}, n.silent(err)
	}
	n.saw(result.Response.Height, false)
	return result.Response, nil
}

// askAt is ask for a height that one of the nodes behind the address is known to have.
func (n *Node) askAt(ctx context.Context, path string, data []byte, height int64) (abci.ResponseQuery, error) {
	for try := 1; ; try++ {
		answer, err := n.ask(ctx, path, data, height)
		if err != nil || answer.IsOK() || try == tries || !pauseAfter(ctx, try) {
			return answer, err
		}
	}
}

func failure(path string, answer abci.ResponseQuery) error {
	switch {
	case answer.IsOK():
		return nil
	case answer.Codespace == sdkerrors.RootCodespace && answer.Code == sdkerrors.ErrKeyNotFound.ABCICode():
		_, text, _ := strings.Cut(answer.Log, "desc = ")
		return fmt.Errorf("%w: %s", ErrNotFound, strings.TrimSuffix(text, ": key not found"))
	case !strings.Contains(answer.Log, "unknown query path"):
		return Error(answer.Codespace, answer.Code, answer.Log)
	case strings.HasPrefix(path, "/sedna.v1.Query/"):
		return types.ErrLanesOff.Wrap("this chain does not have x/sedna")
	default:
		return errNoRoute
	}
}

// Error rebuilds a registered error, whose log ends in its description already. With no log it has that description.
func Error(codespace string, code uint32, log string) error {
	return loggedError{errorsmod.ABCIError(codespace, code, ""), cmp.Or(log, Describe(codespace, code))}
}

// Describe is the text that a code is registered with in this program.
func Describe(codespace string, code uint32) string {
	text := strings.TrimPrefix(errorsmod.ABCIError(codespace, code, "").Error(), ": ")
	return fmt.Sprintf("%s (code %d of %s)", text, code, codespace)
}

type loggedError struct {
	registered error
	log        string
}

func (e loggedError) Error() string { return e.log }
func (e loggedError) Unwrap() error { return e.registered }
