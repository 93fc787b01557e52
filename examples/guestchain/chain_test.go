package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"example.com/guestchain/guestbook"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/testnet"
)

var (
	sources   = []string{"app.go", "main.go"}
	sednaLine = regexp.MustCompile(`(?m)^\t+(\S.*?) +// sedna(?:, in place of (.*))?$`)
)

func read(t *testing.T, path string) string {
	content, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(content)
}

func TestTheGuideShowsEveryLineAndThereAreFew(t *testing.T) {
	guide := read(t, "../../docs/embedding.md")
	var lines []string
	for _, file := range sources {
		for _, match := range sednaLine.FindAllStringSubmatch(read(t, file), -1) {
			lines = append(lines, match[1])
		}
	}
	_, snippet, _ := strings.Cut(guide, "## Wiring by hand")
	_, snippet, _ = strings.Cut(snippet, "```go\n")
	snippet, _, _ = strings.Cut(snippet, "```")
	var shown []string
	for line := range strings.Lines(snippet) {
		if code, _, _ := strings.Cut(line, "// "); strings.TrimSpace(code) != "" {
			shown = append(shown, strings.TrimSpace(code))
		}
	}
	require.Equal(t, lines, shown)
	require.LessOrEqual(t, len(lines), 20)
	require.Contains(t, guide, fmt.Sprint(len(lines), " lines"))
}

// buildWithout builds the chain with Sedna's lines taken out.
func buildWithout(t *testing.T) string {
	replace := map[string]string{}
	for _, file := range sources {
		replace[file] = testnet.File(t, sednaLine.ReplaceAllStringFunc(read(t, file), func(line string) string {
			if was := sednaLine.FindStringSubmatch(line)[2]; was != "" {
				_, arguments, _ := strings.Cut(line, "(")
				return was + "(" + arguments
			}
			return ""
		}))
	}
	overlay, err := json.Marshal(struct{ Replace map[string]string }{replace})
	require.NoError(t, err)
	binary, err := testnet.Build(t.TempDir(), ".", "guestchain", "-overlay", testnet.File(t, string(overlay)))
	require.NoError(t, err)
	return binary
}

func stored(t *testing.T, n testnet.ByHand, key string) []byte {
	res, err := testnet.RPC(t, n.RPC).ABCIQuery(t.Context(), "/store/"+guestbook.Name+"/key", []byte(key))
	require.NoError(t, err)
	return res.Response.Value
}

// requireSednaWorks sends the host's own message, and sees each of the host's handlers at work.
func requireSednaWorks(t *testing.T, n testnet.ByHand) {
	n.Broadcast(t, "sedna", "register-ingress", n.Ingress, "--from", "operator")
	visits := sdk.BigEndianToUint64(stored(t, n, guestbook.Visits))
	sent := n.Send(t, "guestbook", "write", "hello", "--from", "operator", "--gas", "auto")
	require.Contains(t, n.Run(t, "query", "wait-tx", sent.TxHash), "text: hello")
	require.Equal(t, "hello", string(stored(t, n, n.Run(t, "keys", "show", "operator", "--address"))))
	require.Equal(t, visits+1, sdk.BigEndianToUint64(stored(t, n, guestbook.Visits)), "the post handler sees payloads, and no lane transaction")
	require.Equal(t, "sunny", string(stored(t, n, guestbook.Weather)))

	out := n.Try("", "tx", "guestbook", "write", "hello!", "--from", "operator", "--sedna", "-y")
	require.Error(t, out.Err)
	require.Contains(t, out.Stdout, "status: rejected")
	require.Contains(t, out.Stderr, "no shouting")
	require.Contains(t, out.Stderr, "uses a sequence")
}

func TestEmbedding(t *testing.T) {
	const chainID = "guests"
	with := guestchain(t)

	t.Run("from genesis", func(t *testing.T) {
		n := testnet.Init(t, with, chainID)
		n.Set(t, "app.toml", "sedna", "listen", strconv.Quote(n.Ingress))
		n.Found(t, chainID)
		n.RequireCleanExits(t)
		node := n.Start(t, nil)
		testnet.AwaitHeight(t, testnet.RPC(t, n.RPC), 2)
		requireSednaWorks(t, n)
		require.Contains(t, node.Tail(10_000), "unordered transactions are off")
	})

	without := buildWithout(t)
	for _, enableHeight := range []string{"0", "1"} {
		t.Run("by upgrade, with the enable height at "+enableHeight, func(t *testing.T) {
			n := testnet.Init(t, without, chainID)
			n.Found(t, chainID)
			require.NotContains(t, read(t, filepath.Join(n.Home, "config", "genesis.json")), "sedna")
			n.SetGenesis(t, "consensus.params.abci.vote_extensions_enable_height", strconv.Quote(enableHeight))
			n.SetGenesis(t, "app_state.gov.params.voting_period", `"1s"`)
			n.SetGenesis(t, "app_state.gov.params.expedited_voting_period", `"0.5s"`)
			node, rpc := n.Start(t, nil), testnet.RPC(t, n.RPC)
			height := testnet.AwaitHeight(t, rpc, 2) + 24
			proposal := n.Run(t, "tx", "upgrade", "software-upgrade", "sedna", "--upgrade-height", fmt.Sprint(height), "--no-validate",
				"--title", "Sedna", "--summary", "Sedna", "--deposit", "10000000stake", "--gas", "400000", "--from", "operator", "--generate-only")
			n.ProposeAndVote(t, proposal, 1, "operator")
			testnet.Eventually(t, "the halt", func() error {
				if !strings.Contains(node.Tail(200), `UPGRADE "sedna" NEEDED`) {
					return errors.New("it runs on")
				}
				return nil
			})
			testnet.Kill(node)

			n.Binary = with
			path := filepath.Join(n.Home, "config", "app.toml")
			require.NoError(t, os.WriteFile(path, fmt.Appendf([]byte(read(t, path)), "\n[sedna]\nlisten = %q\n", n.Ingress), 0o600))
			n.Start(t, nil)
			testnet.AwaitHeight(t, rpc, height+2)
			requireSednaWorks(t, n)
		})
	}
}
