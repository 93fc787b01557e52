package main

import (
	"errors"
	"fmt"

	"github.com/cosmos-sedna/sedna/internal/core/userfile"
	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// senderCost draws what the sender quotes on the voting powers in a file, with the default params.
func senderCost(stakes string) chart {
	powers := must(userfile.Stakes(must(userfile.Read(stakes, nil))))
	title := fmt.Sprintf("What the sender pays on the stake of %d validators\ndefault params and options; a line ends where the lanes have no room for a plan", len(powers))
	c := newChart(title, "payload size", "bytes paid for, per payload byte")
	for i, way := range []struct {
		name   string
		choose func(*client.Options)
	}{
		{"whole copies (--variant naive)", func(o *client.Options) { o.Variant = plan.Naive }},
		{"--sedna --guarantee certain", func(o *client.Options) { o.Guarantee = plan.Certain }},
		{"--sedna --guarantee sampled", func(o *client.Options) { o.Guarantee = plan.Sampled }},
		{"--blind", func(o *client.Options) { o.Blind = true }},
	} {
		options := client.DefaultOptions()
		way.choose(&options)
		curve := over(sizes, func(size float64) (float64, bool) {
			quote, err := client.QuoteStakes(powers, types.DefaultParams(), min(int(size), 1<<20), options)
			if errors.Is(err, plan.ErrNoPlan) {
				return 0, false
			}
			check(err)
			return quote.MeanBytesPublished / size, true
		})
		c.series(i, way.name, curve, nil)
	}
	logarithmic(&c.X, size, markedSizes...)
	logarithmic(&c.Y, number, 1, 2, 3, 5, 10, 20, 30)
	return c
}
