package finder

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	rpchttp "github.com/cometbft/cometbft/rpc/client/http"
	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	cmttypes "github.com/cometbft/cometbft/types"
	"github.com/cosmos/cosmos-sdk/client"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	txtypes "github.com/cosmos/cosmos-sdk/types/tx"
	authtx "github.com/cosmos/cosmos-sdk/x/auth/tx"

	"github.com/cosmos-sedna/sedna/internal/core/remote"
	"github.com/cosmos-sedna/sedna/internal/core/results"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const pollInterval = 200 * time.Millisecond

// Wanted is a transaction to wait for.
type Wanted struct {
	Hash types.Hash
	// TxID is that of its send through Sedna, or nil if that is not known.
	TxID *types.Hash
}

type answer struct {
	found *sdk.TxResponse
	err   error
}

// Wait returns a transaction or a payload once a block has it. The context must be wrapped.
func Wait(ctx context.Context, clientCtx client.Context, wanted Wanted) (*sdk.TxResponse, error) {
	announced, unsubscribe := subscribe(ctx, clientCtx.NodeURI, wanted.Hash)
	defer unsubscribe()
	answers := make(chan answer, 1)
	ask := func() { answers <- wanted.ask(ctx, clientCtx) }
	go ask()
	last := answer{err: errors.New("the node does not answer")}
	for {
		select {
		case <-ctx.Done():
			return nil, sdkerrors.ErrLogic.Wrapf("timed out waiting for transaction %s to be included in a block: %v", wanted.Hash, last.err)
		case event := <-announced:
			if tx, ok := event.Data.(cmttypes.EventDataTx); ok {
				if found := respond(clientCtx, tx.TxResult); wanted.settles(ctx, clientCtx, found) {
					return found, nil
				}
			}
		case last = <-answers:
			if last.err == nil {
				return last.found, nil
			}
			// With no subscription and no answer of the node's own, there is nothing to wait for.
			if announced == nil && !notFound(last.err) {
				return nil, last.err
			}
			time.AfterFunc(pollInterval, ask)
		}
	}
}

// ask outlasts the failures of a balancer's bad nodes.
func (w Wanted) ask(ctx context.Context, clientCtx client.Context) answer {
	last, _ := remote.Retry(ctx, func() (answer, error) {
		found, err := authtx.QueryTx(clientCtx, w.Hash.String())
		if err == nil || notFound(err) {
			return answer{found, err}, nil
		}
		return answer{err: err}, err
	})
	if last.err == nil && !w.settles(ctx, clientCtx, last.found) {
		last.err = fmt.Errorf("its own result is not found, and only a copy was refused at height %d", last.found.Height)
	}
	return last
}

// settles reports whether a result is the one that is waited for. A proposer can put a copy of a payload into
// its block to be refused, and an earlier send may have been refused too. So a payload's refusal needs its receipt.
func (w Wanted) settles(ctx context.Context, clientCtx client.Context, found *sdk.TxResponse) bool {
	if ran(abci.ExecTxResult{Code: found.Code, Events: found.Events}) || w.TxID == nil && !bound(found) {
		return true
	}
	lookup, hash := remote.New(clientCtx).ReceiptByPayload, w.Hash
	if w.TxID != nil {
		lookup, hash = remote.New(clientCtx).Receipt, *w.TxID
	}
	receipt, _, err := lookup(ctx, hash, found.Height)
	return err == nil && receipt != nil && receipt.Status == types.StatusRejected &&
		receipt.ExecutionHeight == found.Height && !results.Unbound(receipt.Codespace, receipt.Code)
}

func bound(found *sdk.TxResponse) bool {
	if found.Tx == nil {
		return false
	}
	tx, ok := found.Tx.GetCachedValue().(*txtypes.Tx)
	return ok && slices.ContainsFunc(tx.GetBody().GetNonCriticalExtensionOptions(), func(option *codectypes.Any) bool {
		return option.TypeUrl == sdk.MsgTypeURL(&types.Binding{})
	})
}

// subscribe is quicker than asking, and works on a node with no index. Its channel is nil if the node has no websockets.
func subscribe(ctx context.Context, address string, hash types.Hash) (events <-chan coretypes.ResultEvent, stop func()) {
	node, err := rpchttp.New(address, "/websocket")
	if err != nil || node.Start() != nil {
		return nil, func() {}
	}
	events, _ = node.Subscribe(ctx, "", fmt.Sprintf("%s='%s' AND %s='%s'", cmttypes.EventTypeKey, cmttypes.EventTx, cmttypes.TxHashKey, hash))
	return events, func() { _ = node.Stop() } // it has been started
}

// respond has the transaction's messages if they decode.
func respond(clientCtx client.Context, tx abci.TxResult) *sdk.TxResponse {
	var packed *codectypes.Any
	decoded, _ := clientCtx.TxConfig.TxDecoder()(tx.Tx)
	if packer, ok := decoded.(interface{ AsAny() *codectypes.Any }); ok {
		packed = packer.AsAny()
	}
	return sdk.NewResponseResultTx(&coretypes.ResultTx{Hash: cmttypes.Tx(tx.Tx).Hash(), Height: tx.Height, Index: tx.Index, TxResult: tx.Result}, packed, "")
}
