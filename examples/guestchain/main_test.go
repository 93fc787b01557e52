package main

import (
	"os"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/testnet"
)

var (
	buildDir string
	build    = sync.OnceValues(func() (string, error) { return testnet.Build(buildDir, ".", "guestchain") })
)

func TestMain(m *testing.M) {
	if os.Getenv(asBot) != "" {
		run(createHelper)
		return
	}
	var err error
	buildDir, err = os.MkdirTemp("", "guestchain")
	must(err)
	defer os.RemoveAll(buildDir)
	m.Run()
}

// guestchain is the chain's binary, as it is released.
func guestchain(t *testing.T) string {
	binary, err := build()
	require.NoError(t, err)
	return binary
}
