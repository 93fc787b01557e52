package testnet

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Set changes one key of a config file, such as ("app.toml", "sedna", "listen", `"127.0.0.1:1"`).
// The section is empty for a key at the top.
func (c CLI) Set(t testing.TB, file, section, key, value string) {
	t.Helper()
	path := filepath.Join(c.Home, "config", file)
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	start := 0
	if section != "" {
		start = strings.Index(string(content), "\n["+section+"]\n")
		require.Positive(t, start, "%s has no [%s]", file, section)
	}
	line := regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(key) + ` = .*$`).FindIndex(content[start:])
	require.NotNil(t, line, "%s has no %s", file, key)
	edited := string(content[:start+line[0]]) + key + " = " + value + string(content[start+line[1]:])
	require.NoError(t, os.WriteFile(path, []byte(edited), 0o600))
}

// SetGenesis changes the JSON value at a dotted path in the home's genesis.
func (c CLI) SetGenesis(t testing.TB, path, value string) {
	t.Helper()
	file := filepath.Join(c.Home, "config", "genesis.json")
	content, err := os.ReadFile(file)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(file, setJSON(t, content, strings.Split(path, "."), value), 0o600))
}

func setJSON(t testing.TB, document []byte, path []string, value string) []byte {
	t.Helper()
	if len(path) == 0 {
		return []byte(value)
	}
	object := Decode[map[string]json.RawMessage](t, string(document))
	require.Contains(t, object, path[0])
	object[path[0]] = setJSON(t, object[path[0]], path[1:], value)
	encoded, err := json.Marshal(object)
	require.NoError(t, err)
	return encoded
}

// ByHand is a node's home made as the operator's guide says, on its own ports and with quick blocks.
type ByHand struct {
	CLI
	RPC, P2P, Ingress string
}

// Init runs `init` for a chain, and makes a key called operator.
func Init(t testing.TB, binary, chainID string) ByHand {
	t.Helper()
	first := Ports(3)
	address := func(i int) string { return fmt.Sprintf("127.0.0.1:%d", first+i) }
	n := ByHand{CLI{binary, t.TempDir()}, address(0), address(1), address(2)}
	n.Run(t, "init", "node", "--chain-id", chainID)
	for _, setting := range [][4]string{
		{"config.toml", "rpc", "laddr", `"tcp://` + n.RPC + `"`},
		{"config.toml", "rpc", "pprof_laddr", `""`},
		{"config.toml", "p2p", "laddr", `"tcp://` + n.P2P + `"`},
		{"config.toml", "p2p", "allow_duplicate_ip", "true"},
		{"config.toml", "p2p", "addr_book_strict", "false"},
		{"config.toml", "consensus", "timeout_commit", `"400ms"`},
		{"app.toml", "grpc", "enable", "false"},
		{"client.toml", "", "chain-id", `"` + chainID + `"`},
		{"client.toml", "", "keyring-backend", `"test"`},
		{"client.toml", "", "node", `"tcp://` + n.RPC + `"`},
	} {
		n.Set(t, setting[0], setting[1], setting[2], setting[3])
	}
	n.Run(t, "keys", "add", "operator")
	return n
}

// Found makes the node the one validator of its genesis.
func (n ByHand) Found(t testing.TB, chainID string) {
	t.Helper()
	n.Run(t, "genesis", "add-genesis-account", "operator", "1000000000000stake")
	n.Run(t, "genesis", "gentx", "operator", "1000000000stake", "--chain-id", chainID, "--ip", "127.0.0.1")
	n.Run(t, "genesis", "collect-gentxs")
}
