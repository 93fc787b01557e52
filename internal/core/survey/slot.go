package survey

import (
	"slices"
	"time"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// uploadRate is the bytes a second that a sender's link is taken to carry at least.
const uploadRate = 1 << 20

// UploadTime is how long so many bytes may take to leave.
func UploadTime(bytes int) time.Duration { return time.Duration(bytes) * time.Second / uploadRate }

// Pace is the time between blocks. Its zero value is unknown.
type Pace struct{ Shortest, Typical time.Duration }

// PaceOf takes the times of consecutive blocks, newest first. Only their differences count, so no clock is trusted.
func PaceOf(times []time.Time) Pace {
	var intervals []time.Duration
	for i := 1; i < len(times); i++ {
		if interval := times[i-1].Sub(times[i]); interval > 0 {
			intervals = append(intervals, interval)
		}
	}
	if len(intervals) == 0 {
		return Pace{}
	}
	slices.Sort(intervals)
	return Pace{Shortest: intervals[0], Typical: intervals[(len(intervals)-1)/2]}
}

// Slot is the first vote height that bundles of so many bytes, sent now, reach before the validators vote.
// Bundles that arrive while some have voted and some have not come out over two heights, which can reveal a payload.
func (s Survey) Slot(bytes int) int64 {
	slot, ok := s.vouched(func(a Answer) int64 { return s.reach(a, bytes) })
	if !ok {
		return s.NodeHeight + 2
	}
	return max(slot, s.NodeHeight+1)
}

// reach is the first height that one ingress will still have open when bundles arrive.
func (s Survey) reach(a Answer, bytes int) int64 {
	next, shortest := a.Info.NextHeight, s.Pace.Shortest
	if shortest == 0 {
		return next + 1
	}
	// An ingress that does not tell may be about to vote, and so may one whose vote is overdue.
	sinceVote := shortest
	if a.Info.VoteAgeMillis > 0 {
		sinceVote = min(time.Duration(a.Info.VoteAgeMillis)*time.Millisecond, shortest)
	}
	// The answer's way here and the bundles' way there are one round trip. The margin is another,
	// and half of what the intervals have lately differed by.
	travel := a.Age + a.RoundTrip + UploadTime(bytes)
	margin := a.RoundTrip + (s.Pace.Typical-shortest)/2
	return min(next+int64((sinceVote+travel+margin)/shortest), lastOrdinaryHeight(a.Info))
}

// lastOrdinaryHeight is the last that an ingress reserves at its going price.
func lastOrdinaryHeight(info *types.InfoResponse) int64 {
	// An ingress of the first release lists no heights, and takes three past the next by default.
	const outbidHeights, releasedHeightsAhead = 2, 3
	if len(info.Heights) <= outbidHeights {
		return info.NextHeight + releasedHeightsAhead
	}
	return info.NextHeight + int64(len(info.Heights)-outbidHeights-1)
}
