package client

import (
	"testing"
	"time"

	cmttypes "github.com/cometbft/cometbft/types"
	"github.com/stretchr/testify/require"
)

func TestTheLastQuarterOfTheShortestIntervalIsGivenUp(t *testing.T) {
	at := func(ms int64) time.Time { return time.UnixMilli(1_700_000_000_000 + ms) }
	var blocks []*cmttypes.BlockMeta
	for _, ms := range []int64{2200, 1000, 0} {
		blocks = append(blocks, &cmttypes.BlockMeta{Header: cmttypes.Header{Time: at(ms)}})
	}
	// One validator's clock is far off, and one is absent.
	commit := &cmttypes.Commit{Signatures: []cmttypes.CommitSig{cmttypes.NewCommitSigAbsent()}}
	for _, ms := range []int64{3600, 90_000, 3590} {
		commit.Signatures = append(commit.Signatures, cmttypes.CommitSig{BlockIDFlag: cmttypes.BlockIDFlagCommit, Timestamp: at(ms)})
	}
	c := newCadence(commit, blocks)
	require.EqualValues(t, 1, c.ahead(at(3600+750)))
	require.EqualValues(t, 2, c.ahead(at(3600+751)))
	require.EqualValues(t, 2, newCadence(&cmttypes.Commit{}, blocks).ahead(at(3600)), "with no votes to go by, the safer slot is taken")
}
