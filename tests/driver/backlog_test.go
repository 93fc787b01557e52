package driver_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/tests/driver"
)

func TestThousandsAtOneHeightAreWorkedOffInOrder(t *testing.T) {
	const each = 1000
	c := driver.New(t, driver.Equal(4), func(g *driver.Genesis) {
		g.Params.MaxLaneBundles, g.Params.MaxBlockGas, g.Params.MaxBlockClosings, g.Params.MaxBlockPrunings, g.Params.ReceiptRetention = 12, 3_000_000, 150, 100, 1
		g.Ingress.MaxBacklogBlocks = 3
	})
	var whole, short []string
	var probe *parcel.Parcel
	for i := range 2 * each {
		p := c.Seal(c.Users[0], c.Transfer(c.Users[0], sink, 1), 2)
		c.Inject(p, driver.Bundle(p, c.Lane(i%4), 0, 1+i%2))
		if i%2 == 1 {
			whole, probe = append(whole, p.ID.String()), p
		} else {
			short = append(short, p.ID.String())
		}
	}
	c.Step()
	included := c.Height + 1
	var decided []string
	for len(decided) < 2*each {
		now := driver.Decided(c.Step().Events)
		require.LessOrEqual(t, len(now), 3_000_000/35_000+1+150)
		require.Less(t, c.Height, included+50)
		decided = append(decided, now...)
		if c.Height == included+5 {
			late := c.Seal(c.Users[1], nil, 2)
			_, err := c.Submit(late.Request(0, driver.Bundle(late, c.Lane(0), 0, 2)))
			require.ErrorContains(t, err, "blocks behind")
			require.Equal(t, included, c.Receipt(probe.ID).InclusionHeight)
		}
	}
	for _, kind := range [][]string{whole, short} {
		slices.Sort(kind)
		require.Equal(t, kind, slices.DeleteFunc(slices.Clone(decided), func(id string) bool { _, found := slices.BinarySearch(kind, id); return !found }))
	}
	require.EqualValues(t, each, c.Balance(sink), "expiry does not apply once symbols are in")
	c.CheckBooks()
	c.Steps(25)
	require.Empty(t, c.Export().Transactions)
}
