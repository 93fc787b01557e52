package remote

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	cmttypes "github.com/cometbft/cometbft/types"
	sdkclient "github.com/cosmos/cosmos-sdk/client"

	"github.com/cosmos-sedna/sedna/internal/core/survey"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// recentCommits is how many commits show who votes late.
const recentCommits = 4

// Head is what the latest block headers tell.
type Head struct {
	ChainID string
	Height  int64
	// Time is the newest block's. VotedAt has the times of the votes on it by consensus address, if the node tells.
	Time    time.Time
	VotedAt map[string]time.Time
	Pace    survey.Pace
}

// Head reads the last twenty headers.
func (n *Node) Head(ctx context.Context) (Head, error) {
	return n.heads.get(ctx, "", always, func(ctx context.Context) (Head, error) {
		rpc, err := n.client.GetNode()
		if err != nil {
			return Head{}, err
		}
		votes := make(chan map[string]time.Time, 1)
		go func() { votes <- lastVotes(ctx, rpc) }()
		blocks, err := Retry(ctx, func() (*coretypes.ResultBlockchainInfo, error) { return rpc.BlockchainInfo(ctx, 0, 0) })
		if err != nil {
			return Head{}, fmt.Errorf("%w; start it, or name another with --node", n.silent(err))
		}
		var times []time.Time
		for _, block := range blocks.BlockMetas {
			if block != nil { // it is nil if it was pruned just now
				times = append(times, block.Header.Time)
			}
		}
		if len(times) == 0 || blocks.BlockMetas[0] == nil {
			return Head{}, types.ErrNotReady.Wrap("the node has no block yet")
		}
		newest := blocks.BlockMetas[0].Header
		return Head{ChainID: newest.ChainID, Height: newest.Height, Time: times[0], VotedAt: <-votes, Pace: survey.PaceOf(times)}, nil
	})
}

func lastVotes(ctx context.Context, rpc sdkclient.CometRPC) map[string]time.Time {
	result, err := rpc.Commit(ctx, nil)
	if err != nil || result == nil || result.Commit == nil {
		return nil
	}
	return voteTimes(result.Commit)
}

func voteTimes(commit *cmttypes.Commit) map[string]time.Time {
	times := map[string]time.Time{}
	for _, vote := range commit.Signatures {
		if vote.BlockIDFlag == cmttypes.BlockIDFlagCommit && len(vote.ValidatorAddress) > 0 {
			times[string(vote.ValidatorAddress)] = vote.Timestamp
		}
	}
	return times
}

// Commits returns the consensus addresses whose votes the last blocks up to a height hold, one set a block.
// It leaves out those that the node cannot give.
func (n *Node) Commits(ctx context.Context, height int64) []map[string]bool {
	commits := make([]map[string]bool, min(recentCommits, max(height-1, 0)))
	var group sync.WaitGroup
	for i := range commits {
		group.Go(func() {
			voteHeight := height - 1 - int64(i)
			commits[i], _ = n.commits.get(ctx, fmt.Sprint(voteHeight), always, func(ctx context.Context) (map[string]bool, error) {
				return Retry(ctx, func() (map[string]bool, error) { return n.voters(ctx, voteHeight) })
			})
		})
	}
	group.Wait()
	return slices.DeleteFunc(commits, func(voted map[string]bool) bool { return voted == nil })
}

func (n *Node) voters(ctx context.Context, height int64) (map[string]bool, error) {
	rpc, err := n.client.GetNode()
	if err != nil {
		return nil, err
	}
	result, err := rpc.Commit(ctx, &height)
	if err != nil {
		if notThereYet(err) {
			return nil, ErrNotFound // a send does not wait for a node to catch up
		}
		return nil, err
	}
	// Until the next block, a node has only the votes that it had seen when it committed.
	if result == nil || result.Commit == nil || !result.CanonicalCommit {
		return nil, ErrNotFound
	}
	voted := map[string]bool{}
	for address := range voteTimes(result.Commit) {
		voted[address] = true
	}
	return voted, nil
}
