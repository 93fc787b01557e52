package e2e

import (
	"errors"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/testnet"
)

// founded is the one validator of a chain, not yet started.
func founded(t *testing.T) testnet.ByHand {
	n := testnet.Init(t, binary, "alone")
	n.Set(t, "app.toml", "sedna", "listen", strconv.Quote(n.Ingress))
	n.Found(t, "alone")
	return n
}

// failedChecks runs `sedna check`, which must fail, and returns the detail of each failure by its name.
func failedChecks(t *testing.T, n testnet.ByHand) map[string]string {
	out := n.Try("", "sedna", "check", "--output", "json")
	require.Error(t, out.Err)
	report := testnet.Decode[struct {
		OK     bool
		Checks []struct{ Name, Verdict, Detail string }
	}](t, out.Stdout)
	require.False(t, report.OK)
	failed := map[string]string{}
	for _, check := range report.Checks {
		if check.Verdict == "fail" {
			failed[check.Name] = check.Detail
		}
	}
	return failed
}

func TestANodeExitsCleanly(t *testing.T) {
	t.Parallel()
	founded(t).RequireCleanExits(t)
}

func TestAMisspeltSettingStopsTheStart(t *testing.T) {
	t.Parallel()
	n := founded(t)
	n.Set(t, "app.toml", "sedna", "enable", "true\nenabled = false")
	n.FailsToStart(t, "sedna.enabled is no setting; the nearest is sedna.enable")
	require.Contains(t, failedChecks(t, n)["config"], "sedna.enabled is no setting")
}

func TestTheCheckFailsForACapThatTakesNoTransfer(t *testing.T) {
	t.Parallel()
	n := founded(t)
	n.Set(t, "app.toml", "sedna", "max-extension-bytes", "1")
	n.Start(t, nil)
	testnet.AwaitHeight(t, testnet.RPC(t, n.RPC), 2)
	n.Broadcast(t, "sedna", "register-ingress", n.Ingress, "--from", "operator")
	failed := failedChecks(t, n)
	require.Contains(t, failed["cap"], "raise max-extension-bytes")
	require.Contains(t, failed, "plan")
}

func TestAPriceInACoinWithNoSupplyIsNamed(t *testing.T) {
	t.Parallel()
	const words = `min_byte_price is in "typo", which has no supply`
	n := founded(t)
	n.SetGenesis(t, "app_state.sedna.params.min_byte_price.denom", `"typo"`)
	n.Refuses(t, words, "genesis", "validate")

	node := n.Start(t, nil)
	testnet.Eventually(t, "the warning", func() error {
		if !strings.Contains(node.Tail(1000), "no sender can pay") {
			return errors.New("the log has none")
		}
		return nil
	})
	require.Contains(t, failedChecks(t, n)["denom"], words)
}
