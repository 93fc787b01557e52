package driver

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	abci "github.com/cometbft/cometbft/abci/types"
	cmtbytes "github.com/cometbft/cometbft/libs/bytes"
	rpcclient "github.com/cometbft/cometbft/rpc/client"
	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	rpctypes "github.com/cometbft/cometbft/rpc/jsonrpc/types"
	cmttypes "github.com/cometbft/cometbft/types"
	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	"github.com/stretchr/testify/require"
)

// RPC is the part of CometBFT's RPC that a real sender needs of a driven chain. A method that it lacks panics.
type RPC struct {
	sdkclient.CometRPC
	Chain *Chain
	// Mutex is held for each answer. Whoever steps the chain while senders run must hold it too.
	sync.Mutex
	// NoIndex makes it a node without a transaction index. Late has the validators whose votes its commits lack.
	NoIndex bool
	Late    []*Validator
}

// Client is the context of a sender that has an account's key and talks to a node.
func (c *Chain) Client(node sdkclient.CometRPC, account *Account) sdkclient.Context {
	keys := keyring.NewInMemory(c.App.AppCodec())
	require.NoError(c.T, keys.ImportPrivKeyHex("user", fmt.Sprintf("%x", account.Key.Key), "secp256k1"))
	return sdkclient.Context{}.
		WithClient(node).
		WithChainID(ChainID).
		WithTxConfig(c.App.TxConfig()).
		WithInterfaceRegistry(c.App.AppCodec().InterfaceRegistry()).
		WithKeyring(keys).
		WithFromName("user")
}

// ABCIInfo gives the last height.
func (r *RPC) ABCIInfo(context.Context) (*coretypes.ResultABCIInfo, error) {
	r.Lock()
	defer r.Unlock()
	return &coretypes.ResultABCIInfo{Response: abci.ResponseInfo{LastBlockHeight: r.Chain.Height}}, nil
}

// ABCIQueryWithOptions asks the app.
func (r *RPC) ABCIQueryWithOptions(ctx context.Context, path string, data cmtbytes.HexBytes, options rpcclient.ABCIQueryOptions) (*coretypes.ResultABCIQuery, error) {
	r.Lock()
	defer r.Unlock()
	res, err := r.Chain.App.Query(ctx, &abci.RequestQuery{Path: path, Data: data, Height: options.Height})
	return &coretypes.ResultABCIQuery{Response: *res}, err
}

// BlockchainInfo has only the last block, so a sender knows no pace.
func (r *RPC) BlockchainInfo(context.Context, int64, int64) (*coretypes.ResultBlockchainInfo, error) {
	r.Lock()
	defer r.Unlock()
	header := cmttypes.Header{ChainID: ChainID, Height: r.Chain.Height, Time: r.Chain.Time}
	return &coretypes.ResultBlockchainInfo{BlockMetas: []*cmttypes.BlockMeta{{Header: header}}}, nil
}

// Commit is the same at every height.
func (r *RPC) Commit(context.Context, *int64) (*coretypes.ResultCommit, error) {
	commit := &cmttypes.Commit{}
	for _, v := range r.Chain.Validators {
		if !slices.Contains(r.Late, v) {
			signature := cmttypes.CommitSig{BlockIDFlag: cmttypes.BlockIDFlagCommit, ValidatorAddress: v.Key.PubKey().Address()}
			commit.Signatures = append(commit.Signatures, signature)
		}
	}
	return &coretypes.ResultCommit{SignedHeader: cmttypes.SignedHeader{Commit: commit}, CanonicalCommit: true}, nil
}

// Tx finds nothing.
func (r *RPC) Tx(_ context.Context, hash []byte, _ bool) (*coretypes.ResultTx, error) {
	if r.NoIndex {
		return nil, errors.New("transaction indexing is disabled")
	}
	return nil, fmt.Errorf("tx (%X) not found", hash)
}

// BlockResults fails, as on a node that discards them.
func (*RPC) BlockResults(context.Context, *int64) (*coretypes.ResultBlockResults, error) {
	return nil, &rpctypes.RPCError{Data: "node is not persisting finalize block responses"}
}
