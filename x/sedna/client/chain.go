package client

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	errorsmod "cosmossdk.io/errors"
	rpcclient "github.com/cometbft/cometbft/rpc/client"
	sdkclient "github.com/cosmos/cosmos-sdk/client"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/cosmos/cosmos-sdk/types/query"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	pollInterval = 100 * time.Millisecond
	queryTimeout = 20 * time.Second
)

// chain reads the node's state. Concurrent sends share one poll of the height, and each answer for that height.
type chain struct {
	client sdkclient.Context

	mu     sync.Mutex
	latest *state
	polled time.Time
}

// state is the chain after one block.
type state struct {
	node    sdkclient.CometRPC
	height  int64
	time    time.Time
	cadence cadence
	answers sync.Map
}

func (c *chain) now(ctx context.Context) (*state, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if time.Since(c.polled) < pollInterval {
		return c.latest, ctx.Err()
	}
	node, err := c.client.GetNode()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	// The app's height, since the block store's runs ahead of what can be queried.
	info, err := node.ABCIInfo(ctx)
	if err != nil {
		return nil, fmt.Errorf("the node at %s does not answer: %w", c.client.NodeURI, err)
	}
	if height := info.Response.LastBlockHeight; c.latest == nil || height > c.latest.height {
		latest, err := c.read(ctx, node, height)
		if err != nil {
			return nil, err
		}
		c.latest = latest
	}
	c.polled = time.Now()
	return c.latest, nil
}

func (c *chain) read(ctx context.Context, node sdkclient.CometRPC, height int64) (*state, error) {
	const recent = 4
	blocks, err := node.BlockchainInfo(ctx, max(1, height-recent), max(1, height))
	if height == 0 || err == nil && len(blocks.BlockMetas) == 0 {
		return nil, types.ErrNotReady.Wrap("the node has no block yet")
	} else if err != nil {
		return nil, err
	}
	newest := blocks.BlockMetas[0].Header
	if c.client.ChainID != "" && c.client.ChainID != newest.ChainID {
		return nil, fmt.Errorf("%w: the chain id is %q and the node is on %q", ErrOptions, c.client.ChainID, newest.ChainID)
	}
	cadence, err := readCadence(ctx, node, blocks.BlockMetas)
	if err != nil {
		return nil, err
	}
	return &state{node: node, height: height, time: newest.Time, cadence: cadence}, nil
}

// after waits for a block above height. It outlasts a restart of the node.
func (c *chain) after(ctx context.Context, height int64) (*state, error) {
	const outage = 2 * time.Minute
	for answered := time.Now(); ; {
		state, err := c.now(ctx)
		if err == nil && state.height > height {
			return state, nil
		} else if err == nil {
			answered = time.Now()
		} else if time.Since(answered) > outage {
			return nil, err
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(pollInterval):
		}
	}
}

type (
	request  interface{ Marshal() ([]byte, error) }
	response interface{ Unmarshal([]byte) error }
)

// query stands in for the SDK's own client, which ignores its context.
func (s *state) query(ctx context.Context, path string, req request, res response) error {
	data, err := req.Marshal()
	if err != nil {
		return err
	}
	key := path + string(data)
	if answer, ok := s.answers.Load(key); ok {
		return res.Unmarshal(answer.([]byte))
	}
	answer, err := s.ask(ctx, path, data)
	if err != nil {
		return err
	}
	s.answers.Store(key, answer)
	return res.Unmarshal(answer)
}

func (s *state) ask(ctx context.Context, path string, data []byte) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	result, err := s.node.ABCIQueryWithOptions(ctx, path, data, rpcclient.ABCIQueryOptions{Height: s.height})
	if err != nil {
		return nil, err
	}
	switch res := result.Response; {
	case res.IsOK():
		return res.Value, nil
	case res.Codespace == sdkerrors.RootCodespace && res.Code == sdkerrors.ErrKeyNotFound.ABCICode():
		_, text, _ := strings.Cut(res.Log, "desc = ")
		return nil, fmt.Errorf("%w: %s", ErrNotFound, strings.TrimSuffix(text, ": key not found"))
	case strings.HasPrefix(path, "/sedna.") && strings.Contains(res.Log, "unknown query path"):
		return nil, types.ErrLanesOff.Wrap("this chain does not have x/sedna")
	default:
		return nil, remoteError(res.Codespace, res.Code, res.Log)
	}
}

// remoteError rebuilds a registered error, whose log ends in its description already.
func remoteError(codespace string, code uint32, log string) error {
	return loggedError{errorsmod.ABCIError(codespace, code, ""), log}
}

type loggedError struct {
	registered error
	log        string
}

func (e loggedError) Error() string { return e.log }
func (e loggedError) Unwrap() error { return e.registered }

// lanes returns the whole lane table.
func (s *state) lanes(ctx context.Context) (*types.QueryLanesResponse, error) {
	var owners []types.LaneOwner
	for key := []byte(nil); ; {
		var page types.QueryLanesResponse
		req := &types.QueryLanesRequest{Pagination: &query.PageRequest{Key: key, Limit: 1000}}
		if err := s.query(ctx, "/sedna.v1.Query/Lanes", req, &page); err != nil {
			return nil, err
		}
		if owners, key = append(owners, page.Validators...), page.Pagination.GetNextKey(); len(key) == 0 {
			page.Validators = owners
			return &page, page.Params.Validate()
		}
	}
}

func (s *state) receipt(ctx context.Context, txID types.Hash) (types.Receipt, error) {
	var res types.QueryReceiptResponse
	err := s.query(ctx, "/sedna.v1.Query/Receipt", &types.QueryReceiptRequest{TxId: txID.String()}, &res)
	return res.Receipt, err
}

func (s *state) receiptByPayload(ctx context.Context, hash types.Hash) (types.Receipt, error) {
	var res types.QueryReceiptResponse
	err := s.query(ctx, "/sedna.v1.Query/ReceiptByPayload", &types.QueryReceiptByPayloadRequest{PayloadHash: hash.String()}, &res)
	return res.Receipt, err
}

func (s *state) account(ctx context.Context, address sdk.AccAddress) (*authtypes.BaseAccount, error) {
	res := authtypes.QueryAccountInfoResponse{Info: &authtypes.BaseAccount{}}
	err := s.query(ctx, "/cosmos.auth.v1beta1.Query/AccountInfo", &authtypes.QueryAccountInfoRequest{Address: address.String()}, &res)
	return res.Info, err
}

// afford returns the SDK's ErrInsufficientFunds if an account cannot spend the coins.
func (s *state) afford(ctx context.Context, address sdk.AccAddress, coins sdk.Coins, purpose string) error {
	for _, coin := range coins {
		zero := sdk.NewInt64Coin(coin.Denom, 0)
		res := banktypes.QuerySpendableBalanceByDenomResponse{Balance: &zero}
		req := &banktypes.QuerySpendableBalanceByDenomRequest{Address: address.String(), Denom: coin.Denom}
		if err := s.query(ctx, "/cosmos.bank.v1beta1.Query/SpendableBalanceByDenom", req, &res); err != nil {
			return err
		}
		if res.Balance.Amount.LT(coin.Amount) {
			return sdkerrors.ErrInsufficientFunds.Wrapf("%s can spend %s and needs %s for %s", address, res.Balance, coin, purpose)
		}
	}
	return nil
}
