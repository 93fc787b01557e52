package bench

import (
	"testing"

	"cosmossdk.io/store"
	abci "github.com/cometbft/cometbft/abci/types"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/baseapp"
	serverconfig "github.com/cosmos/cosmos-sdk/server/config"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/app"
	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/tests/driver"
)

// follower is a validator that has seen nothing of a chain but its blocks and votes, on the node's own database.
type follower struct {
	b *testing.B
	*app.App
	history []*driver.Block
}

func follow(b *testing.B, c *driver.Chain, upTo int64) *follower {
	db, err := dbm.NewDB("application", dbm.PebbleDBBackend, b.TempDir())
	require.NoError(b, err)
	treeCache := baseapp.SetIAVLCacheSize(int(serverconfig.DefaultConfig().IAVLCacheSize))
	node := driver.NewApp(b, db, baseapp.SetInterBlockCache(store.NewCommitKVStoreCacheManager()), treeCache)
	f := &follower{b, node, c.History}
	b.Cleanup(func() { require.NoError(b, f.Close()) })
	_, err = f.InitChain(c.Genesis)
	require.NoError(b, err)
	for f.LastBlockHeight() < upTo {
		f.apply(f.next())
	}
	return f
}

func (f *follower) next() *driver.Block { return f.history[f.LastBlockHeight()] }

func (f *follower) apply(block *driver.Block) {
	require.Equal(f.b, block.AppHash, driver.Apply(f.b, f.App, block.Request).AppHash)
}

// advance takes the next height through CheckTx, ProcessProposal, VerifyVoteExtension, FinalizeBlock and Commit.
func (f *follower) advance() {
	block := f.next()
	_, ordinary := lanes.Split(block.Request.Txs)
	for _, tx := range ordinary {
		res, err := f.CheckTx(&abci.RequestCheckTx{Tx: tx})
		require.NoError(f.b, err)
		require.Zero(f.b, res.Code, res.Log)
	}
	require.True(f.b, driver.Accepts(f.b, f.App, block.Request))
	for _, vote := range block.Votes {
		if vote.ExtensionSignature != nil {
			require.True(f.b, driver.Verifies(f.b, f.App, block.Request.Height, vote.Validator.Address, vote.VoteExtension))
		}
	}
	f.apply(block)
}

// span is how many heights one measurement covers. The last two let coded transactions land and settle.
const span = 10

func (f *follower) measureSpan(name string) usage {
	return measureCPU(func() {
		labelled(name, func() {
			for range span {
				f.advance()
			}
		})
	})
}
