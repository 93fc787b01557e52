//go:build compat

// Package compat builds each release from git history, and tests today's code against it.
// It only reads the checkout. Its chains are real processes on loopback.
package compat

import (
	"bytes"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/app"
)

// releases are all that today's code must work with. A new release adds a line.
var releases = []release{
	{commit: "9e05cfe", upgrade: app.UpgradeV2},
}

// checkout is the root of today's source.
const checkout = "../.."

type release struct {
	commit string
	// upgrade names the handler that takes the release's chain to today's binary.
	upgrade string
}

// extract writes the release's source to a temporary directory, and returns that.
func (r release) extract(t *testing.T) string {
	t.Helper()
	lookup := exec.CommandContext(t.Context(), "git", "-C", checkout, "cat-file", "-e", r.commit+"^{commit}")
	if output, err := lookup.CombinedOutput(); err != nil {
		t.Fatalf("the release %s is not in git's history here; in a shallow clone, run `git fetch --unshallow`: %v\n%s", r.commit, err, output)
	}
	archive := filepath.Join(t.TempDir(), "release.tar")
	run(t, checkout, "git", "archive", "--output", archive, r.commit)
	source := t.TempDir()
	run(t, source, "tar", "-xf", archive)
	// With today's versions of its libraries, as a program that updates would have them, none is compiled twice.
	run(t, checkout, "cp", "go.mod", "go.sum", source)
	return source
}

// build compiles the chain's binary from a source tree. A compiler flag here would rebuild every dependency.
func build(t *testing.T, source string) string {
	t.Helper()
	binary := filepath.Join(t.TempDir(), "sednachaind")
	run(t, source, "go", "build", "-ldflags=-s -w", "-o", binary, "./cmd/sednachaind")
	return binary
}

// run runs a program that must succeed in a directory, and returns its trimmed output.
func run(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir = dir
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	require.NoError(t, err, "%s %v in %s\n%s", program, args, dir, &stderr)
	return strings.TrimSpace(string(stdout))
}
