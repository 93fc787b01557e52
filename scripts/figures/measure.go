package main

import (
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"

	sednalanes "github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

var (
	key   = secp256k1.GenPrivKeyFromSecret(nil)
	payer = parcel.Payer{Key: key.PubKey().Bytes(), Sign: key.Sign}
)

func paper(r plan.PaperRequest) plan.PaperPlan { return must(plan.Paper(r)) }

// overhead sends a payload in the paper's setting: one lane a validator, no budget and no early-decode
// bound. It returns the bytes of the extensions and of the merged transaction, for each payload byte.
func overhead(r plan.PaperRequest) (inLanes, inBlock float64, ok bool) {
	params := types.DefaultParams()
	order := parcel.OnStakes(slices.Repeat([]int64{1}, r.Lanes), params)
	for v := range order.Validators {
		order.Validators[v].Room = 1 << 30
	}
	order.Size, order.Rand = int(r.Size), rand.New(rand.NewPCG(0, 0))
	order.Goal = plan.Goal{Variant: r.Variant, Guarantee: plan.Sampled, HostileShare: float64(r.Censors) / float64(r.Lanes), Delta: r.Delta, EarlyDecode: 1}
	quote, err := order.Quote()
	if errors.Is(err, plan.ErrNoPlan) {
		return 0, 0, false
	}
	check(err)
	p := must(parcel.Seal("figures", quote.Header, make([]byte, r.Size), payer))
	bundles := must(p.Bundles(quote.Plan.Runs(), order.Lanes))
	for _, bundle := range bundles {
		inLanes += float64(len(sednalanes.Encode([]types.Group{p.Request(0, bundle).Group}, nil)))
	}
	return inLanes / float64(r.Size), float64(len(sednalanes.BundlesTx(p.Request(0, bundles...).Group))) / float64(r.Size), true
}

// trials draws lanes many times, and returns how often the real decoder opens the payload from the honest
// ones, and from the censors'. Each lane gets perLane symbols, of which threshold are needed.
func trials(n, hostile, addressed, perLane, threshold int) (success, early float64) {
	const count = 400
	shape, r := coding.Shape{Threshold: threshold, SymbolSize: 64}, rand.New(rand.NewPCG(uint64(addressed), 0))
	sealed, commitment, err := coding.Seal(coding.Secret{1}, nil, shape)
	check(err)
	values := slices.Collect(slices.Chunk(must(coding.Encode(sealed, shape, 0, addressed*perLane)), shape.SymbolSize))
	opens := func(symbols []coding.Symbol) float64 {
		decoded, err := coding.Decode(shape, symbols)
		if errors.Is(err, coding.ErrRank) {
			return 0
		}
		must(coding.Open(must(decoded, err), commitment))
		return 1.0 / count
	}
	for range count {
		held := map[bool][]coding.Symbol{}
		for i, lane := range r.Perm(n)[:addressed] {
			for j := i * perLane; j < (i+1)*perLane; j++ {
				held[lane < hostile] = append(held[lane < hostile], coding.Symbol{Index: uint32(j), Value: values[j]})
			}
		}
		success, early = success+opens(held[false]), early+opens(held[true])
	}
	return success, early
}
