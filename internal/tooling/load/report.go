package load

import (
	"math"
	"slices"
	"time"
)

// Report is what a load measured. Latency and bytes are those of executed transactions.
type Report struct {
	Variant           string      `json:"variant"`
	Sent              int         `json:"sent"`
	Executed          int         `json:"executed"`
	ExecutedPerSecond float64     `json:"executed_per_second"`
	LatencyBlocks     Percentiles `json:"latency_blocks"`
	LatencySeconds    Percentiles `json:"latency_seconds"`
	// BytesPerPayloadByte counts what was paid for in lanes. It is 1 for ordinary transactions, whose gossip is not counted.
	BytesPerPayloadByte float64 `json:"bytes_per_payload_byte"`
	// Straddled counts those that lanes acknowledged for more than one vote height.
	Straddled  int    `json:"straddled"`
	FirstError string `json:"first_error,omitempty"`
}

// Percentiles are by nearest rank.
type Percentiles struct {
	P50 float64 `json:"p50"`
	P90 float64 `json:"p90"`
	P99 float64 `json:"p99"`
}

func percentiles(values []float64) Percentiles {
	slices.Sort(values)
	at := func(share float64) float64 { return round(values[int(math.Ceil(share*float64(len(values))))-1]) }
	return Percentiles{at(0.5), at(0.9), at(0.99)}
}

func round(value float64) float64 { return math.Round(value*100) / 100 }

func summarize(outcomes []outcome, elapsed time.Duration) Report {
	r := Report{Sent: len(outcomes)}
	var blocks, seconds []float64
	var size, paid int
	for _, o := range outcomes {
		if o.err == nil {
			blocks, seconds = append(blocks, float64(o.blocks)), append(seconds, o.took.Seconds())
			size, paid = size+o.size, paid+o.paidSize
			if o.straddled {
				r.Straddled++
			}
		} else if r.FirstError == "" {
			r.FirstError = o.err.Error()
		}
	}
	r.Executed = len(blocks)
	if r.Executed > 0 {
		r.ExecutedPerSecond, r.BytesPerPayloadByte = round(float64(r.Executed)/elapsed.Seconds()), round(float64(paid)/float64(size))
		r.LatencyBlocks, r.LatencySeconds = percentiles(blocks), percentiles(seconds)
	}
	return r
}
