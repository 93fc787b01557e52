package main

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/klauspost/reedsolomon"

	sednalanes "github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/internal/core/sigs"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// The link is a model: the sender's one uplink, and one delay on the way.
const latencySize, bytesPerMillisecond, delay = 1 << 20, 100e6 / 8 / 1000, 50.0

func latency() chart {
	c := newChart("Time to code and upload 1 MiB, without consensus (20% censors, δ = 1e-9)\nseal, encode, sign, verify and decode are measured; the link is a model of 100 Mbit/s and 50 ms",
		"validators, n", "milliseconds")
	draw := func(i int, name string, variant plan.Variant, link float64) {
		points := over(validatorCounts, func(n float64) (float64, bool) {
			best, bytes := math.Inf(1), 0
			for range 5 {
				start := time.Now()
				bytes = roundTrip(variant, byValidators(variant, n, latencySize))
				best = min(best, float64(time.Since(start))/1e6)
			}
			return best + delay + link*float64(bytes)/bytesPerMillisecond, true
		})
		c.series(i, name, points, points)
	}
	for i, variant := range variants {
		draw(i, string(variant), variant, 1)
	}
	draw(3, "naive, with unlimited bandwidth", plan.Naive, 0)
	logarithmic(&c.X, number, validatorCounts...)
	logarithmic(&c.Y, number, 50, 100, 200, 500, 1000, 2000, 5000)
	return c
}

// roundTrip takes a payload from its sender to its opening, with the censors' bundles lost, and returns the bytes sent.
func roundTrip(variant plan.Variant, best plan.PaperPlan) int {
	addressed, needed := best.LanesAddressed, best.LanesNeeded
	if variant == plan.Rateless && needed > coding.MaxThreshold {
		// Our code has at most 256 source symbols. Four more cover the pseudo-random rows.
		for addressed, needed = coding.MaxThreshold, coding.MaxThreshold; plan.FailureProbability(best.Lanes, best.Censors, addressed, needed+4) > delta; {
			addressed++
		}
	}
	leopard := variant == plan.MDS && addressed > coding.ExactSymbols
	shape := coding.ShapeFor(latencySize, needed)
	if leopard {
		shape = coding.ShapeFor(latencySize, 1)
	}
	header := types.Header{
		Version: types.WireVersion, Threshold: uint32(shape.Threshold), SymbolSize: uint32(shape.SymbolSize),
		Denom: "stake", BytePrice: "1", MaxFee: "1", ExpiryHeight: 1,
	}
	p := must(parcel.Seal("figures", header, make([]byte, latencySize), payer))
	runs, laneOf := make([]plan.Run, addressed), make([]uint32, addressed)
	for i := range runs {
		runs[i], laneOf[i] = (plan.Run{Validator: i, First: uint32(i), Count: 1}), uint32(i)
		if variant == plan.Naive {
			runs[i].First = 0
		}
	}
	var bundles []types.Bundle
	var code reedsolomon.Encoder
	if leopard {
		code = must(reedsolomon.New(needed, addressed-needed, reedsolomon.WithLeopardGF16(true)))
		shares := must(code.Split(must(p.Bundles(runs[:1], laneOf))[0].Symbols))
		check(code.Encode(shares))
		for i, share := range shares {
			bundles = append(bundles, p.Sign(types.Bundle{Lane: uint32(i), FirstIndex: uint32(i), Symbols: share}))
		}
	} else {
		bundles = must(p.Bundles(runs, laneOf))
	}
	sent := parcel.CostOf(&p.Header, types.DefaultParams().MinBytePrice, bundles).InLanes

	draw := rand.New(rand.NewPCG(0, 0)).Perm(best.Lanes)
	bundles = slices.DeleteFunc(bundles, func(b types.Bundle) bool { return draw[b.Lane] < best.Censors })
	group := sednalanes.Checked{Group: &types.Group{Header: p.Header, Bundles: bundles}, ID: p.ID}
	for _, bundle := range bundles {
		group.Digests = append(group.Digests, bundle.Digest(p.ID))
	}
	check(group.Queue(sigs.NewVerifier().Batch()).Verify())
	must(coding.Open(decode(shape, bundles, code, addressed), coding.Commitment(p.Header.Commitment)))
	return sent
}

// decode uses the chain's code, unless it is given Leopard's for so many shares.
func decode(shape coding.Shape, bundles []types.Bundle, leopard reedsolomon.Encoder, count int) []byte {
	shares := make([][]byte, count)
	for _, bundle := range bundles {
		shares[bundle.FirstIndex] = bundle.Symbols
	}
	if leopard != nil {
		check(leopard.ReconstructData(shares))
		return slices.Concat(shares...)[:shape.Size()]
	}
	var symbols []coding.Symbol
	for index, value := range shares {
		if value != nil {
			symbols = append(symbols, coding.Symbol{Index: uint32(index), Value: value})
		}
	}
	return must(coding.Decode(shape, symbols))
}
