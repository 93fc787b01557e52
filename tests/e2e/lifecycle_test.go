package e2e

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	cmttypes "github.com/cometbft/cometbft/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/internal/tooling/devnet"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/tests/testnet"
	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func TestTheWayOfATransaction(t *testing.T) {
	for _, validators := range []int{1, 4} {
		t.Run(fmt.Sprint(validators, " validators"), func(t *testing.T) {
			n := start(t, validators)
			parallel(t, n, map[string]func(*testing.T, *network){
				"each variant moves the balance once":      eachVariantMovesTheBalanceOnce,
				"symbols over two heights":                 symbolsOverTwoHeightsDecodeAtTheSecond,
				"one height runs in txID order":            oneHeightRunsInTxIDOrder,
				"duplicates pay, and too few expire":       duplicatesPayAndTooFewExpire,
				"a bad commitment is discarded":            aBadCommitmentIsDiscardedAndPays,
				"a failing payload keeps only its gas fee": aFailingPayloadKeepsOnlyItsGasFee,
				"plaintext is in no block or mempool":      plaintextIsInNoBlockOrMempool,
			})
			if validators == 1 {
				return
			}
			n.agree(t, 0, 1, 2, 3)
			testnet.Kill(n.nodes[3])
			to := stranger()
			n.Send(t, "bank", "send", "alice", to.String(), "7stake")
			require.EqualValues(t, 7, n.balance(t, to))
		})
	}
}

func eachVariantMovesTheBalanceOnce(t *testing.T, n *network) {
	u := n.newUser(t)
	for _, variant := range []string{"rateless", "mds", "naive"} {
		to, before := stranger(), n.balance(t, u.address)
		file := testnet.File(t, n.Run(t, "tx", "bank", "send", u.name, to.String(), "5stake", "--generate-only"))
		if variant == "mds" {
			file = testnet.File(t, n.Run(t, "tx", "sign", file, "--from", u.name))
		}
		sent := testnet.Decode[testnet.Receipt](t, n.Run(t, "tx", "sedna", "send", file, "--from", u.name, "--variant", variant, "--output", "json"))
		require.Equal(t, "executed", sent.Status)
		require.Positive(t, sent.GasUsed)
		require.EqualValues(t, 5, n.balance(t, to))
		require.Equal(t, fmt.Sprint(before-n.balance(t, u.address)-5-gasFee, "stake"), sent.FeePaid)
		if variant == "mds" {
			n.Refuses(t, "already run", "tx", "sedna", "send", file, "--from", u.name)
		}
		for _, hash := range []string{sent.TxID, sent.PayloadHash} {
			queried := testnet.Decode[testnet.Receipt](t, n.Run(t, "query", "sedna", "receipt", hash, "--output", "json"))
			queried.Delivery = sent.Delivery
			require.Equal(t, sent, queried)
		}
		require.Contains(t, sent.Events, struct{ Type string }{"transfer"})
		require.Contains(t, n.Run(t, "query", "bank", "balances", to.String()), `amount: "5"`)
	}
}

func symbolsOverTwoHeightsDecodeAtTheSecond(t *testing.T, n *network) {
	bob, to := n.user(t, "bob"), stranger()
	p, first, last := n.seal(t, bob, bob.transfer(t, to, 1), 4, 100), n.owner(t, 0), n.owner(t, n.layout.Validators-1)
	submit(t, first, 0, p, driver.Bundle(p, first.Lanes[0], 1, 3))
	half := n.receipt(t, p.ID, landed)
	require.Equal(t, types.StatusPending, half.Status)
	require.EqualValues(t, 3, half.SymbolsHeld)
	require.Zero(t, n.balance(t, to))

	vote := submit(t, last, 0, p, driver.Bundle(p, last.Lanes[1], 1000, 3))
	whole := n.receipt(t, p.ID, settled)
	require.Equal(t, types.StatusExecuted, whole.Status)
	require.Greater(t, whole.InclusionHeight, vote)
	require.Equal(t, whole.InclusionHeight, whole.ExecutionHeight)
	require.EqualValues(t, 1, n.balance(t, to))
}

func oneHeightRunsInTxIDOrder(t *testing.T, n *network) {
	bob, owner := n.user(t, "bob"), n.owner(t, 0)
	var parcels []*parcel.Parcel
	var txIDs []string
	for range 6 {
		p := n.seal(t, bob, bob.transfer(t, stranger(), 1), 2, 100)
		parcels, txIDs = append(parcels, p), append(txIDs, p.ID.String())
	}
	slices.SortFunc(parcels, func(a, b *parcel.Parcel) int { return bytes.Compare(b.ID[:], a.ID[:]) })
	vote := n.height(t) + 4
	for _, p := range parcels {
		require.Equal(t, vote, submit(t, owner, vote, p, driver.Bundle(p, owner.Lanes[0], 0, 2)))
	}
	height := n.receipt(t, parcels[0].ID, settled).ExecutionHeight
	results, err := n.rpc.BlockResults(t.Context(), &height)
	require.NoError(t, err)
	ran := slices.DeleteFunc(driver.Decided(results.FinalizeBlockEvents), func(txID string) bool { return !slices.Contains(txIDs, txID) })
	require.Equal(t, slices.Sorted(slices.Values(txIDs)), ran)
}

func duplicatesPayAndTooFewExpire(t *testing.T, n *network) {
	u, to := n.newUser(t), stranger()
	p, first, last := n.seal(t, u, u.transfer(t, to, 1), 4, 14), n.owner(t, 0), n.owner(t, n.layout.Validators-1)
	bundles := []types.Bundle{driver.Bundle(p, first.Lanes[0], 0, 3), driver.Bundle(p, last.Lanes[1], 0, 3)}
	submit(t, first, 0, p, bundles[0])
	submit(t, last, 0, p, bundles[1])
	n.receipt(t, p.ID, landed)
	require.EqualValues(t, funds-100_000, n.balance(t, u.address), "max_fee is in escrow")

	receipt, cost := n.receipt(t, p.ID, settled), parcel.CostOf(&p.Header, types.DefaultParams().MinBytePrice, bundles)
	require.Equal(t, types.StatusExpired, receipt.Status)
	require.Equal(t, p.Header.ExpiryHeight, receipt.ExecutionHeight)
	require.EqualValues(t, 3, receipt.SymbolsHeld)
	require.EqualValues(t, cost.InLanes, receipt.BytesPaid)
	require.Equal(t, funds-cost.Fee.Int64(), n.balance(t, u.address))
	require.Zero(t, n.balance(t, to))
}

func aBadCommitmentIsDiscardedAndPays(t *testing.T, n *network) {
	u, to, owner := n.newUser(t), stranger(), n.owner(t, 0)
	p := n.seal(t, u, u.transfer(t, to, 1), 2, 100)
	bundle := driver.Bundle(p, owner.Lanes[0], 0, 2)
	bundle.Symbols[0] ^= 1
	submit(t, owner, 0, p, p.Sign(bundle))
	receipt := n.receipt(t, p.ID, settled)
	require.Equal(t, types.StatusDiscarded, receipt.Status)
	require.True(t, receipt.FeePaid.IsPositive())
	require.Equal(t, funds-receipt.FeePaid.Amount.Int64(), n.balance(t, u.address))
	require.Zero(t, n.balance(t, to))
}

func aFailingPayloadKeepsOnlyItsGasFee(t *testing.T, n *network) {
	u, to := n.newUser(t), stranger()
	result, err := u.Send(t.Context(), u.transfer(t, to, 1, 2*funds), patient())
	require.ErrorIs(t, err, client.ErrNotExecuted)
	require.ErrorIs(t, err, sdkerrors.ErrInsufficientFunds)
	require.Equal(t, types.StatusFailed, result.Receipt.Status)
	require.Equal(t, funds-gasFee-result.Receipt.FeePaid.Amount.Int64(), n.balance(t, u.address))
	require.Zero(t, n.balance(t, to), "the first message is undone")

	out := n.Try("", "tx", "bank", "send", u.name, to.String(), "9999999999stake", "--sedna", "-y", "--output", "json")
	require.Error(t, out.Err)
	require.Equal(t, "failed", testnet.Decode[testnet.Receipt](t, out.Stdout).Status)
}

// The ordinary transfer shows that the search finds plaintext where there is some.
func plaintextIsInNoBlockOrMempool(t *testing.T, n *network) {
	u, coded, ordinary := n.newUser(t), stranger(), stranger()
	var seen bytes.Buffer
	var watching sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	watching.Go(func() {
		for i := 0; ctx.Err() == nil; i++ {
			if pool, err := testnet.RPC(t, n.layout.Address(i%n.layout.Validators, devnet.RPC)).UnconfirmedTxs(ctx, nil); err == nil {
				seen.Write(bytes.Join(cmttypes.Txs(pool.Txs).ToSliceOfBytes(), nil))
			}
			time.Sleep(20 * time.Millisecond)
		}
	})
	for _, variant := range []string{"rateless", "mds", "naive"} {
		n.Send(t, "bank", "send", u.name, coded.String(), "1stake", "--variant", variant)
	}
	stop()
	watching.Wait()
	n.Broadcast(t, "bank", "send", u.name, ordinary.String(), "2stake")
	require.EqualValues(t, 3, n.balance(t, coded))
	require.EqualValues(t, 2, n.balance(t, ordinary))
	for height := n.height(t); height > 0; height-- {
		block, err := n.rpc.Block(t.Context(), &height)
		require.NoError(t, err)
		seen.Write(bytes.Join(block.Block.Txs.ToSliceOfBytes(), nil))
	}
	require.True(t, bytes.Contains(seen.Bytes(), []byte(ordinary.String())))
	require.False(t, bytes.Contains(seen.Bytes(), []byte(coded.String())))
}
