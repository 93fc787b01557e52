// Package e2e tests sednachaind as real processes on loopback.
package e2e

import (
	"flag"
	"fmt"
	"os"
	"testing"

	"github.com/cosmos-sedna/sedna/internal/tooling/node"
	"github.com/cosmos-sedna/sedna/tests/rogue"
	"github.com/cosmos-sedna/sedna/tests/testnet"
)

// asRogue makes this test binary a node that can misbehave.
const asRogue = "SEDNA_TEST_ROGUE"

var (
	mode   = flag.String("mode", "mixed", "optimistic: every node executes optimistically; mempool: every other node has an app-side mempool; mixed: one node each")
	binary string
	wiring node.Wiring
)

func TestMain(m *testing.M) {
	if os.Getenv(asRogue) != "" {
		node.Main(rogue.NewApp)
		return
	}
	if err := run(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(m *testing.M) error {
	dir, err := os.MkdirTemp("", "sedna-e2e")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	binary, err = testnet.Build(dir, "../../cmd/sednachaind", "sednachaind")
	if err != nil {
		return err
	}
	wiring, err = node.Wire()
	if err != nil {
		return err
	}
	// Subtests mostly wait for blocks.
	if err := flag.Set("test.parallel", "16"); err != nil {
		return err
	}
	m.Run()
	return nil
}
