// Package survey decides, from what the ingresses and the node have said, which vote height to ask for,
// at what price, and on whose room. It does no I/O and reads no clock: times come in as durations.
//
// Any one ingress may lie, so a claim about the chain counts only if more than the hostile share makes it.
package survey

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/odds"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// maxPriceBits keeps a price's arithmetic from overflowing, and maxHeight does the same for a height.
const (
	maxPriceBits = 128
	maxHeight    = 1 << 60
)

// ErrUnregistered is the answer of a lane owner that has no ingress.
var ErrUnregistered = errors.New("it has registered no ingress")

// Answer is what one ingress has said of itself.
type Answer struct {
	// Info is nil if Err says why there is none. It must have passed Check.
	Info *types.InfoResponse
	Err  error
	// RoundTrip is how long the question took on an open connection, and Age how long ago the answer came.
	RoundTrip, Age time.Duration
}

// Check returns why an ingress's answer cannot be used for a validator on a chain. The chain id may be empty.
func Check(info *types.InfoResponse, chainID, operator string) error {
	switch {
	case chainID != "" && info.ChainID != chainID:
		return fmt.Errorf("it serves chain %+.60q", info.ChainID)
	case !strings.EqualFold(sdk.ValAddress(info.Operator).String(), operator):
		return errors.New("its node does not vote for this validator")
	}
	return checkHeights(info)
}

func checkHeights(info *types.InfoResponse) error {
	switch {
	case info.NextHeight < 1 || info.NextHeight > maxHeight:
		return types.ErrMalformed.Wrapf("it names height %d", info.NextHeight)
	case !isPrice(info.BytePrice):
		return types.ErrMalformed.Wrap("it names no price")
	}
	for _, open := range info.Heights {
		if !isPrice(open.BytePrice) {
			return types.ErrMalformed.Wrapf("it names no price for height %d", open.Height)
		}
	}
	return nil
}

func isPrice(price sdk.DecCoin) bool {
	return !price.Amount.IsNil() && price.Amount.BigInt().BitLen() <= maxPriceBits && sdk.ValidateDenom(price.Denom) == nil
}

// Survey is a lane table with its ingresses' answers. Lists are by position in Owners.
type Survey struct {
	Owners  []types.LaneOwner
	Answers []Answer
	// NodeHeight is the last block that the sender's own node has, and Pace that node's last intervals.
	NodeHeight int64
	Pace       Pace
	// HostileShare is the sender's, as in plan.Goal.
	HostileShare float64
	// Deposit is what the payer has locked. It may be nil.
	Deposit sdk.Coins

	// gasBytes is how many bytes cost as much as a blind transaction's gas.
	gasBytes int
}

// Powers are the owners'.
func (s Survey) Powers() odds.Powers {
	powers := make(odds.Powers, len(s.Owners))
	for v, owner := range s.Owners {
		powers[v] = owner.Power
	}
	return powers
}

// vouched is the greatest claim that an honest ingress makes or exceeds. A sender that assumes
// fewer hostile validators than the default does not let them move its slot for that.
func (s Survey) vouched(claim func(Answer) int64) (int64, bool) {
	claims := map[int]int64{}
	for v, answer := range s.Answers {
		if answer.Info != nil {
			claims[v] = claim(answer)
		}
	}
	powers := s.Powers()
	hostile := max(powers.Share(s.HostileShare).Hostile, powers.Share(plan.AutoHostileShare).Hostile)
	return powers.Vouched(claims, hostile)
}

// Height is the last height that has been voted on. It is above the node's if that lags.
func (s Survey) Height() int64 {
	voted, _ := s.vouched(func(a Answer) int64 { return a.Info.NextHeight - 1 })
	return max(voted, s.NodeHeight)
}

// SinceVote is how long ago that was, as far as the ingresses tell.
func (s Survey) SinceVote() time.Duration {
	height := s.Height()
	millis, _ := s.vouched(func(a Answer) int64 {
		if a.Info.NextHeight <= height {
			return 0 // it is stuck, and the chain is not
		}
		return int64(a.Info.VoteAgeMillis)
	})
	return time.Duration(millis) * time.Millisecond
}

// Aged returns the survey as it stands some time later.
func (s Survey) Aged(by time.Duration) Survey {
	s.Answers = slices.Clone(s.Answers)
	for v := range s.Answers {
		s.Answers[v].Age += by
	}
	return s
}

// Hoping returns the survey as it would be at best, if the ingresses that failed for a cause were idle.
func (s Survey) Hoping(cause error, price sdk.DecCoin) Survey {
	s.Answers = slices.Clone(s.Answers)
	for v, answer := range s.Answers {
		if errors.Is(answer.Err, cause) {
			budget := s.Owners[v].Budget
			s.Answers[v] = Answer{Info: &types.InfoResponse{NextHeight: s.NodeHeight + 1, Capacity: budget, MaxRequestBytes: budget, BytePrice: price}}
		}
	}
	return s
}

// ChainTime is about the time that the next block will have, from the last one and its votes by consensus address.
// A block bears the time of the votes before it, so just after a halt only its own votes show the present.
func ChainTime(owners []types.LaneOwner, votedAt map[string]time.Time, blockTime time.Time) time.Time {
	claims := map[int]int64{}
	for v, owner := range owners {
		if at, voted := votedAt[string(owner.ConsensusAddress)]; voted {
			claims[v] = int64(at.Sub(blockTime))
		}
	}
	powers := Survey{Owners: owners}.Powers()
	// CometBFT too takes the median by power.
	ahead, _ := powers.Vouched(claims, powers.Total()/2)
	return blockTime.Add(time.Duration(max(ahead, 0)))
}

// LatePower is the most power, among the ingresses that have answered, that one of some commits lacks.
// A commit is the set of consensus addresses that it has votes of.
func (s Survey) LatePower(commits []map[string]bool) (greatest int64) {
	for _, voted := range commits {
		var late int64
		for v, owner := range s.Owners {
			// A node of the first release names no consensus address.
			if s.Answers[v].Info != nil && len(owner.ConsensusAddress) > 0 && !voted[string(owner.ConsensusAddress)] {
				late += owner.Power
			}
		}
		greatest = max(greatest, late)
	}
	return greatest
}
