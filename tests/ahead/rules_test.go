package ahead

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/testnet"
)

// ruleSwitch is an edit of today's source, in which OFF is true while the rule is switched off.
type ruleSwitch struct{ file, right, switched, breach string }

var switches = map[string]ruleSwitch{
	"2: doors close at the proposal": {
		file:     "x/sedna/abci/process.go",
		right:    "h.pool.CloseDoors(req.Height)",
		switched: "if !OFF { h.pool.CloseDoors(req.Height) }",
		breach:   "ran ahead through a blind one",
	},
	"3: no set with T holds k symbols": {
		file:     "x/sedna/plan/blind.go",
		right:    "p.Blind = true",
		switched: "p.Blind = true; if OFF { p.Shape.Threshold = m.coalitionHolds(p.Symbols, m.hostile) + 1; p.Shape.SymbolSize = m.Size }",
		breach:   "ran ahead through the block of a later round",
	},
	"4: the carriers hold more than T": {
		file:     "internal/core/head/head.go",
		right:    "case c.carriers(powers) <= reach:",
		switched: "case !OFF && c.carriers(powers) <= reach:",
		breach:   "ran ahead through its own extension",
	},
	"4: the round is 0 or 1": {
		file:     "internal/core/head/head.go",
		right:    "case r.Commit.Round > lastRound:",
		switched: "case !OFF && r.Commit.Round > lastRound:",
		breach:   "ran ahead through the block of a later round",
	},
	"4: ProcessProposal rejects any other head": {
		file:     "x/sedna/abci/process.go",
		right:    "\t\tif err != nil {\n\t\t\tmetrics",
		switched: "\t\tif err != nil && !OFF {\n\t\t\tmetrics",
		breach:   "ran ahead through its own proposal",
	},
	"5: no one else can land a missed payload": {
		file:     "x/sedna/ante/ante.go",
		right:    "return k.AdmitPlaced(ctx, feeTx, host, refusal)",
		switched: "if after, err := k.AdmitPlaced(ctx, feeTx, host, refusal); !OFF || err != refusal { return after, err }; return host(ctx, tx, simulate)",
		breach:   "a missed payload ran",
	},
	"6: a payer that falls short loses all": {
		file:     "x/sedna/keeper/charge_blind.go",
		right:    "collected := k.collect(",
		switched: "if OFF && k.Spendable(ctx, payer, denom).LT(blind.Prices(dues)) { return nil }; collected := k.collect(",
		breach:   "a guess cost less than its price",
	},
	"6: the queue's bundles come after the head": {
		file:     "internal/core/lanes/layout.go",
		right:    "return slices.Concat(blindTxs,",
		switched: "if OFF { blindTxs, queued = append(queued, blindTxs...), nil }; return slices.Concat(blindTxs,",
		breach:   "a guess cost less than its price",
	},
}

const switchVariable = "SEDNA_TEST_RULE_OFF"

// buildSwitched compiles this package's tests once, against source that has every switch.
func buildSwitched(t *testing.T) string {
	sources := map[string]string{}
	for name, s := range switches {
		path, err := filepath.Abs(filepath.Join("../..", s.file))
		require.NoError(t, err)
		if sources[path] == "" {
			source, err := os.ReadFile(path)
			require.NoError(t, err)
			sources[path] = strings.Replace(string(source), "\nimport ", "\nimport switchos \"os\"\nimport ", 1)
		}
		require.Contains(t, sources[path], s.right, "the source has changed, so edit the switch %q to match", name)
		off := fmt.Sprintf("(switchos.Getenv(%q) == %q)", switchVariable, name)
		sources[path] = strings.Replace(sources[path], s.right, strings.ReplaceAll(s.switched, "OFF", off), 1)
	}
	replace := map[string]string{}
	for path, source := range sources {
		replace[path] = testnet.File(t, source)
	}
	overlay, err := json.Marshal(struct{ Replace map[string]string }{replace})
	require.NoError(t, err)
	binary := filepath.Join(t.TempDir(), "switched.test")
	build := exec.CommandContext(t.Context(), "go", "test", "-c", "-vet", "off", "-ldflags=-s -w", "-overlay", testnet.File(t, string(overlay)), "-o", binary, ".")
	output, err := build.CombinedOutput()
	require.NoError(t, err, "%s", output)
	return binary
}

func TestEachRuleStopsSomeAttack(t *testing.T) {
	binary := buildSwitched(t)
	play := func(off string) (string, error) {
		cmd := exec.CommandContext(t.Context(), binary, "-test.run", "TestNothingMadeAfterReading", "-swaps", "15")
		cmd.Env = append(os.Environ(), switchVariable+"="+off)
		output, err := cmd.CombinedOutput()
		return string(output), err
	}
	output, err := play("")
	require.NoError(t, err, output)
	for name, s := range switches {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			output, err := play(name)
			require.Error(t, err)
			require.Contains(t, output, s.breach)
		})
	}
}
