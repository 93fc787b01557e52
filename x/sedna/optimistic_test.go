package sedna_test

import (
	"testing"

	abci "github.com/cometbft/cometbft/abci/types"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/baseapp"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/driver"
)

// One round proposes A, the next proposes a block that is rejected, and A is decided.
func TestOptimisticExecutionSurvivesARejectedProposal(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	node := driver.NewApp(t, dbm.NewMemDB(), baseapp.SetOptimisticExecution())
	_, err := node.InitChain(c.Genesis)
	require.NoError(t, err)
	for _, block := range c.History {
		driver.Apply(t, node, block.Request)
	}
	// With many transfers A is still running when the rejection comes, and with none it may be done.
	for _, transfers := range []int{0, 1, 50} {
		for rejections := 1; rejections <= 2; rejections++ {
			var txs [][]byte
			for range transfers {
				txs = append(txs, c.Transfer(c.Users[0], c.Users[1].Address, 1))
			}
			a := c.Step(txs...)
			accepts := func(hash []byte, txs [][]byte) bool {
				res, err := node.ProcessProposal(&abci.RequestProcessProposal{
					Height:             a.Request.Height,
					Time:               a.Request.Time,
					ProposedLastCommit: a.Request.DecidedLastCommit,
					ProposerAddress:    a.Request.ProposerAddress,
					Hash:               hash,
					Txs:                txs,
				})
				require.NoError(t, err)
				return res.IsAccepted()
			}
			require.True(t, accepts(a.Request.Hash, a.Request.Txs))
			for range rejections {
				require.False(t, accepts([]byte("B"), nil))
			}
			require.Equal(t, a.AppHash, driver.Apply(t, node, a.Request).AppHash, "%d transfers, %d rejections", transfers, rejections)
		}
	}
}
