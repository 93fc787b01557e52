// Package bench measures each performance target beside its baseline. `make bench` runs it.
package bench

import (
	"flag"
	"fmt"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/userfile"
	"github.com/cosmos-sedna/sedna/tests/driver"
)

// runs is how often each pair is measured, in turns.
const runs = 5

var (
	stakes = flag.String("stakes", "", "a file of voting powers, in place of a made-up set of 100")
	sink   = driver.NewAccount("sink", 0).Address
)

func TestMain(m *testing.M) {
	switch {
	case os.Getenv(coldStart) != "":
		measureColdStart()
	case os.Getenv(outsider) != "":
		playOutsider()
	default:
		m.Run()
		printRows()
	}
}

func printRows() {
	if len(rows) > 0 {
		fmt.Printf("\n| what | ours | baseline | ratio: median (range) | target | |\n|---|---|---|---|---|---|\n")
	}
	for _, row := range rows {
		fmt.Println(row)
	}
}

func powers(b testing.TB) []int64 {
	if *stakes == "" {
		return driver.Skewed(100)
	}
	data, err := userfile.Read(*stakes, nil)
	require.NoError(b, err)
	powers, err := userfile.Stakes(data)
	require.NoError(b, err)
	return powers
}
