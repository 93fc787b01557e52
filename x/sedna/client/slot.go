package client

import (
	"context"
	"slices"
	"time"

	cmttypes "github.com/cometbft/cometbft/types"
	sdkclient "github.com/cosmos/cosmos-sdk/client"
)

// cadence is when validators vote.
type cadence struct {
	// voted is when they precommitted the latest block.
	voted time.Time
	// interval is the shortest time between the votes of the last few heights.
	interval time.Duration
}

// readCadence takes the latest blocks, newest first. Each bears the time of the votes on the one
// before, so only the newest's commit tells when the last votes were cast.
func readCadence(ctx context.Context, node sdkclient.CometRPC, blocks []*cmttypes.BlockMeta) (cadence, error) {
	commit, err := node.Commit(ctx, &blocks[0].Header.Height)
	// CometBFT answers with nothing for a height that it has just pruned.
	if err != nil || commit == nil || commit.Commit == nil {
		return cadence{}, err
	}
	return newCadence(commit.Commit, blocks), nil
}

func newCadence(commit *cmttypes.Commit, blocks []*cmttypes.BlockMeta) cadence {
	var times []time.Time
	for _, vote := range commit.Signatures {
		if vote.BlockIDFlag == cmttypes.BlockIDFlagCommit {
			times = append(times, vote.Timestamp)
		}
	}
	if len(times) == 0 {
		return cadence{}
	}
	slices.SortFunc(times, time.Time.Compare)
	c := cadence{voted: times[(len(times)-1)/2]}
	c.interval = c.voted.Sub(blocks[0].Header.Time)
	for i, earlier := range blocks[1:] {
		c.interval = min(c.interval, blocks[i].Header.Time.Sub(earlier.Header.Time))
	}
	return c
}

// ahead is how far past the latest block the first vote height lies that every validator is likely
// still to extend. Bundles that arrive while some have voted and some have not come out over two
// heights, which can reveal a payload, so the last quarter of an interval is given up.
func (c cadence) ahead(now time.Time) int64 {
	if now.Sub(c.voted) > c.interval-c.interval/4 {
		return 2
	}
	return 1
}
