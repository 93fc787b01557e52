package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/testnet"
)

func theSDKsFlagsKeepTheirMeaning(t *testing.T, n *network) {
	u, to := n.newUser(t), stranger()
	send := func(args ...string) []string {
		return append([]string{"tx", "bank", "send", u.name, to.String(), "1stake", "--sedna", "-y", "--patience", "20s"}, args...)
	}
	out := n.Try("", send("--dry-run")...)
	require.NoError(t, out.Err, out.Stderr)
	require.Contains(t, out.Stderr, "gas estimate: ")
	n.Refuses(t, "insufficient funds", "tx", "bank", "send", u.name, to.String(), "9999999999stake", "--sedna", "--dry-run")
	n.Refuses(t, "another account number", send("--account-number", "12345")...)
	n.Refuses(t, "shorten --timeout-duration", send("--unordered", "--timeout-duration", "1h")...)
	require.EqualValues(t, funds, n.balance(t, u.address))

	n.Refuses(t, "its sequence is 99 ahead", send("--sequence", "99")...)
	n.Run(t, send("--sequence", "0")...)
	n.Run(t, send("--unordered=false", "--timeout-duration", "2m")...)
	n.Run(t, send("--unordered", "--timeout-duration", "2m")...)
	require.Contains(t, n.Run(t, "query", "auth", "account", u.name), `sequence: "2"`)
	n.Run(t, send("--sign-mode", "textual")...)
	require.EqualValues(t, 4, n.balance(t, to))
}

func broadcastSendsASignedFile(t *testing.T, n *network) {
	u, to := n.newUser(t), stranger()
	unsigned := testnet.File(t, n.Run(t, "tx", "bank", "send", u.name, to.String(), "1stake", "--generate-only"))
	n.Refuses(t, "is not signed", "tx", "broadcast", unsigned, "--sedna")
	n.Refuses(t, "times out at 1", "tx", "sedna", "send", unsigned, "--from", u.name, "--timeout-height", "1")
	signed := testnet.File(t, n.Run(t, "tx", "sign", unsigned, "--from", u.name))
	n.Refuses(t, "--timeout-height cannot change it", "tx", "broadcast", signed, "--sedna", "--timeout-height", "1")
	require.Equal(t, u.address.String(), n.Send(t, "broadcast", signed).Payer)
	require.EqualValues(t, 1, n.balance(t, to))
}

func aSendFitsInFifteenLines(t *testing.T, n *network) {
	u := n.newUser(t)
	proposal := testnet.File(t, fmt.Sprintf(`{"messages": [], "metadata": "m", "deposit": "1stake", "title": "t", "summary": %q}`, strings.Repeat("x", 9000)))
	out := n.Try("y\n", "tx", "gov", "submit-proposal", proposal, "--from", u.name, "--gas", "2000000", "--sedna", "--sequence", "0", "--patience", "20s")
	require.Contains(t, out.Stdout, "status: failed", out.Stderr)
	require.Contains(t, out.Stderr, "minimum deposit is too small")
	// The terminal would echo the answer's line feed.
	require.Less(t, strings.Count(out.Stderr+out.Stdout, "\n"), 15, out.Stderr+out.Stdout)
	require.Less(t, len(out.Stderr+out.Stdout), 2000)
}
