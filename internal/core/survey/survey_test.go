package survey

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

var minimum = types.DefaultParams().MinBytePrice

func priced(amount string) sdk.DecCoin {
	return sdk.NewDecCoinFromDec(minimum.Denom, math.LegacyMustNewDecFromStr(amount))
}

// idle is eight equal validators that have just voted on height 10, at a block a second and 100 ms away.
func idle() Survey {
	s := Survey{NodeHeight: 10, Pace: Pace{Shortest: time.Second, Typical: time.Second}, HostileShare: plan.AutoHostileShare}
	const budget = 8192
	for v := range uint32(8) {
		info := &types.InfoResponse{NextHeight: 11, VoteAgeMillis: 1, Capacity: budget, MaxRequestBytes: 1 << 20, BytePrice: minimum}
		for height := int64(11); height <= 16; height++ {
			room := types.Room{Bytes: budget, Bundles: 8}
			info.Heights = append(info.Heights, types.OpenHeight{Height: height, BytePrice: minimum, Room: room, RoomWithoutDeposit: room})
		}
		s.Owners = append(s.Owners, types.LaneOwner{Operator: fmt.Sprint(v), Power: 10, Lanes: []uint32{v}, Budget: budget})
		s.Answers = append(s.Answers, Answer{Info: info, RoundTrip: 100 * time.Millisecond})
	}
	return s
}

func (s Survey) with(validators int, change func(*types.InfoResponse)) Survey {
	for _, answer := range s.Answers[:validators] {
		change(answer.Info)
	}
	return s
}

func wish() Wish {
	w := Wish{MaxPrice: minimum, Lifetime: 60}
	w.Goal, w.Size, w.BytePrice = plan.DefaultGoal(), 2000, minimum
	return w
}

func TestTheSlotIsTheFirstThatTwoRoundTripsReach(t *testing.T) {
	aged := func(millis uint32) Survey {
		return idle().with(8, func(info *types.InfoResponse) { info.VoteAgeMillis = millis })
	}
	require.EqualValues(t, 11, aged(799).Slot(0))
	require.EqualValues(t, 12, aged(800).Slot(0))
	require.EqualValues(t, 12, aged(500).Aged(300*time.Millisecond).Slot(0))
	require.EqualValues(t, 12, aged(1).Slot(1<<20), "a mebibyte takes a second to leave")
	require.EqualValues(t, 12, aged(0).Slot(0), "an ingress that does not tell may be about to vote")
	require.EqualValues(t, 12, aged(60_000).Slot(0), "a chain that stands still skips no heights")
	require.EqualValues(t, 14, aged(1).Aged(time.Minute).Slot(0), "no ingress books further at its going price")
}

func TestOnlyMoreThanTheHostileShareMovesTheHeight(t *testing.T) {
	ahead := func(info *types.InfoResponse) { info.NextHeight = 500 }
	require.EqualValues(t, 11, idle().with(1, ahead).Slot(0))
	require.EqualValues(t, 10, idle().with(1, ahead).Height())
	require.EqualValues(t, 499, idle().with(2, ahead).Height())
	require.EqualValues(t, 11, idle().with(6, func(info *types.InfoResponse) { info.NextHeight = 2 }).Slot(0))

	trusting := idle().with(1, ahead)
	trusting.HostileShare = 0
	require.EqualValues(t, 11, trusting.Slot(0))
}

func TestThePaceIgnoresALongGap(t *testing.T) {
	var times []time.Time
	for _, millis := range []int64{90_000, 3300, 2200, 1000, 0} {
		times = append(times, time.UnixMilli(millis))
	}
	require.Equal(t, Pace{Shortest: time.Second, Typical: 1100 * time.Millisecond}, PaceOf(times))
	require.Zero(t, PaceOf(times[:1]))
}

func TestFullLanesArePlannedAround(t *testing.T) {
	fill := func(heights int) func(*types.InfoResponse) {
		return func(info *types.InfoResponse) {
			for i := range heights {
				info.Heights[i].RoomWithoutDeposit = types.Room{}
			}
		}
	}
	choice, err := idle().with(2, fill(6)).Choose(wish())
	require.NoError(t, err)
	require.Equal(t, []int{0, 0}, choice.Plan.Symbols[:2])
	require.ErrorContains(t, choice.Reasons[0], "tx sedna deposit")

	choice, err = idle().with(8, fill(2)).Choose(wish())
	require.NoError(t, err)
	require.EqualValues(t, 13, choice.Slot)
	require.False(t, choice.Crowded)

	full := idle().with(8, fill(6))
	choice, err = full.Choose(wish())
	require.NoError(t, err)
	require.True(t, choice.Crowded)

	full.Deposit = sdk.NewCoins(choice.Deposit)
	choice, err = full.Choose(wish())
	require.NoError(t, err)
	require.False(t, choice.Crowded)
	require.EqualValues(t, 11, choice.Slot)
}

func TestTheLowestPriceWithAPlanIsTaken(t *testing.T) {
	s := idle()
	for v, answer := range s.Answers {
		answer.Info.BytePrice = priced(fmt.Sprintf("0.%d", v+1))
		for i := range answer.Info.Heights {
			answer.Info.Heights[i].BytePrice = answer.Info.BytePrice
		}
	}
	_, err := s.Choose(wish())
	require.ErrorIs(t, err, plan.ErrNoPlan)
	require.ErrorContains(t, err, "the going price is 0.3stake")

	generous := wish()
	generous.MaxPrice = priced("100")
	choice, err := s.Choose(generous)
	require.NoError(t, err)
	require.Equal(t, priced("0.3"), choice.Price, "three validators are the fewest of which two are honest")
}

func TestAnAnswerThatCouldMisleadIsRefused(t *testing.T) {
	operator := sdk.ValAddress("operator")
	for words, change := range map[string]func(*types.InfoResponse){
		"serves chain":         func(info *types.InfoResponse) { info.ChainID = "\x1b[2J" },
		"does not vote":        func(info *types.InfoResponse) { info.Operator = nil },
		"names height":         func(info *types.InfoResponse) { info.NextHeight = 1<<63 - 1 },
		"names no price":       func(info *types.InfoResponse) { info.BytePrice = priced("1" + strings.Repeat("0", 50)) },
		"no price for height ": func(info *types.InfoResponse) { info.Heights[3].BytePrice = sdk.DecCoin{} },
	} {
		info := idle().Answers[0].Info
		info.ChainID, info.Operator = "chain", operator
		require.NoError(t, Check(info, "chain", operator.String()))
		change(info)
		err := Check(info, "chain", operator.String())
		require.ErrorContains(t, err, words)
		require.NotContains(t, err.Error(), "\x1b")
	}
}

func TestStuckValidatorsShowNoHalt(t *testing.T) {
	const hour = 3_600_000
	stuck := idle().with(3, func(info *types.InfoResponse) { info.NextHeight, info.VoteAgeMillis = 5, hour })
	require.Equal(t, time.Millisecond, stuck.SinceVote())
	require.Equal(t, time.Hour, idle().with(3, func(info *types.InfoResponse) { info.VoteAgeMillis = hour }).SinceVote())
}

func TestTheChainsTimeIsThatOfMostOfThePower(t *testing.T) {
	block := time.Unix(1000, 0)
	owners := []types.LaneOwner{{Power: 6, ConsensusAddress: []byte("a")}, {Power: 1, ConsensusAddress: []byte("b")}, {Power: 1, ConsensusAddress: []byte("c")}}
	votedAt := map[string]time.Time{"a": block.Add(time.Hour), "b": block.AddDate(900, 0, 0), "c": block.AddDate(900, 0, 0)}
	require.Equal(t, block.Add(time.Hour), ChainTime(owners, votedAt, block))
	require.Equal(t, block, ChainTime(owners, nil, block))
}
