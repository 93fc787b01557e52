package sender

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// releasedFaults are faults of the first release, as edits of today's source, with what the oracle must say of each.
var releasedFaults = map[string]struct{ file, right, wrong, verdict string }{
	"top-ups have no early-decode bound": {
		file:    "ledger/figures.go",
		right:   "return func() bool { return l.Keeps(l.EarlyRead(0)) }",
		wrong:   "return func() bool { return true }",
		verdict: "the hostile share decoding alone beyond the printed bound",
	},
	"one far acknowledgement moves the slot": {
		file:    "delivery/round.go",
		right:   "Vouched(claims, m.ledger.Hostile)",
		wrong:   "Vouched(claims, 0)",
		verdict: "hostile ingresses moved the slot",
	},
	"a late minority is not in the figure": {
		file:    "delivery/report.go",
		right:   "min(early+failure, 1)",
		wrong:   "early",
		verdict: "an early read, by the figure at delivery beyond the printed bound",
	},
	"late votes are not counted": {
		file:    "survey/survey.go",
		right:   "greatest = max(greatest, late)",
		wrong:   "greatest = min(greatest, late)",
		verdict: "a miss beyond the printed bound",
	},
	"a node with no index says not executed": {
		file:    "delivery/verdict.go",
		right:   "return NonceUsed(receipt) || !f.Receipts || !bound && !f.Index",
		wrong:   "return false",
		verdict: "for a payload that ran",
	},
}

func TestTheOracleCatchesReleasedFaults(t *testing.T) {
	for name, fault := range releasedFaults {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path, err := filepath.Abs(filepath.Join("../../internal/core", fault.file))
			require.NoError(t, err)
			source, err := os.ReadFile(path)
			require.NoError(t, err)
			require.Contains(t, string(source), fault.right, "the source has changed, so edit this fault to match")
			faulty := write(t, strings.Replace(string(source), fault.right, fault.wrong, 1))
			overlay, err := json.Marshal(struct{ Replace map[string]string }{map[string]string{path: faulty}})
			require.NoError(t, err)

			cmd := exec.CommandContext(t.Context(), "go", "test", "-vet", "off", "-ldflags=-s -w", "-overlay", write(t, string(overlay)),
				"-run", "TestNoSendBreaksItsWord", ".", "-runs", "1500")
			output, err := cmd.CombinedOutput()
			require.Error(t, err)
			require.Contains(t, string(output), fault.verdict)
		})
	}
}

func write(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}
