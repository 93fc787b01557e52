// Package blind holds the arithmetic of blind transactions that sender, ingress and consensus share:
// the hostile power, the gas budget and the price. It reads no state, and all of it is consensus code.
package blind

import (
	"cmp"
	"slices"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/odds"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// PlaceBytes bounds what a placed payload adds to a block beside itself: its framing and its entry in the manifest.
const PlaceBytes = 80

// defaults stand in for the params that a table made on an older store lacks.
var defaults = types.DefaultParams()

// Hostile is the chain's c in voting power: hostile_share, or the largest validator if that is more and below a third.
func Hostile(params types.Params, powers odds.Powers) int64 {
	total := powers.Total()
	if total <= 0 {
		return 0
	}
	share := math.LegacyMustNewDecFromStr(cmp.Or(params.HostileShare, defaults.HostileShare)) // params are valid
	hostile := share.MulInt64(total).TruncateInt64()
	if largest := slices.Max(powers); largest*3 < total {
		return max(hostile, largest)
	}
	return hostile
}

// Reach is the chain's T. A placed payload's carriers hold more.
func Reach(params types.Params, powers odds.Powers) int64 {
	return odds.Reach(powers.Total(), Hostile(params, powers))
}

// Block is what a block has for its head.
type Block struct {
	// MaxGas is not positive if there is no limit.
	MaxGas int64
	// LaneBytes is what full lanes take of it, and SpareBytes what they leave.
	LaneBytes, SpareBytes int64
}

// Unbound is each validator's budget in a block that has room for any head.
func Unbound(params types.Params) types.BlindBudget {
	return types.BlindBudget{Gas: cmp.Or(params.MaxBlindGas, defaults.MaxBlindGas)}
}

// Budget is what each validator may reserve, so that every head fits a block. Each placed payload is
// reserved by more than T of the power P, so a head is at most the budget × P/(T+1).
func Budget(params types.Params, powers odds.Powers, block Block) types.BlindBudget {
	budget := Unbound(params)
	total := powers.Total()
	if total <= 0 {
		return budget
	}
	carriers := Reach(params, powers) + 1
	each := func(whole int64) uint64 {
		return math.NewInt(max(whole, 0)).MulRaw(carriers).QuoRaw(total).Uint64()
	}
	if block.MaxGas > 0 {
		budget.Gas = min(budget.Gas, each(block.MaxGas-1))
	}
	// A head is never larger than the bundles that it was decoded from.
	if block.SpareBytes < block.LaneBytes {
		budget.Bytes = each(block.SpareBytes)
		if budget.Bytes == 0 {
			budget.Gas = 0
		}
	}
	return budget
}

// LeastGas is what a header must reserve for a sealed package of so many bytes. Where a block's bytes
// are scarce, gas stands for them too, so that one budget bounds both.
func LeastGas(budget types.BlindBudget, packageBytes int) uint64 {
	if budget.Bytes == 0 {
		return types.MinBlindGas
	}
	bytes := math.NewIntFromUint64(budget.Bytes)
	gas := math.NewIntFromUint64(budget.Gas).MulRaw(int64(packageBytes + PlaceBytes)).Add(bytes).SubRaw(1).Quo(bytes)
	// Anything over the budget is refused alike.
	return max(types.MinBlindGas, math.MinInt(gas, math.NewIntFromUint64(budget.Gas+1)).Uint64())
}

// CheckHeader returns why the votes of a height cannot carry a well-formed blind header.
func CheckHeader(params types.Params, budget types.BlindBudget, header *types.Header, terms types.Terms, voteHeight int64) error {
	if header.VoteHeight() != voteHeight {
		return types.ErrExpiry.Wrapf("a blind header for vote height %d is not valid at %d", header.VoteHeight(), voteHeight)
	}
	if header.GasLimit > budget.Gas {
		return types.ErrTooLarge.Wrapf("it reserves %d gas, and a validator has %d for all blind transactions", header.GasLimit, budget.Gas)
	}
	if least := LeastGas(budget, header.Shape().Size()); header.GasLimit < least {
		return types.ErrTooLarge.Wrapf("a blind payload of this size must reserve %d gas", least)
	}
	return params.CheckAccounting(header, terms, voteHeight+1)
}

// GasBytes is how many bytes cost as much as reserving some gas.
func GasBytes(params types.Params, gas uint64) int {
	perByte := uint64(cmp.Or(params.BlindGasPerByte, defaults.BlindGasPerByte))
	return int((gas + perByte - 1) / perByte)
}

// Cost is what a blind header's flat price must cover: its reserved gas, and bundles of these sizes.
func Cost(params types.Params, bytePrice sdk.DecCoin, gas uint64, bundleBytes []int) math.Int {
	cost := types.Fee(bytePrice, GasBytes(params, gas))
	for _, bytes := range bundleBytes {
		cost = cost.Add(types.Fee(bytePrice, bytes))
	}
	return cost
}
