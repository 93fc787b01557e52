//go:build compat

package compat

import (
	"flag"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/testnet"
)

var apidiff = flag.String("apidiff", "apidiff", "the apidiff program: an absolute path, or a name on PATH")

// modules are the directories of the repository's Go modules.
var modules = []string{".", "examples/guestchain"}

func TestTheGoAPIHasNoIncompatibleChange(t *testing.T) {
	for _, r := range releases {
		t.Run(r.commit, func(t *testing.T) {
			source := r.extract(t)
			followInternalMoves(t, source)
			for _, module := range modules {
				released := writeAPI(t, filepath.Join(source, module))
				today := writeAPI(t, filepath.Join(checkout, module))
				// apidiff exits with 0 whatever it finds.
				if changes := run(t, ".", *apidiff, "-m", "-incompatible", released, today); changes != "" {
					t.Errorf("the module in %q has incompatible changes since %s:\n%s", module, r.commit, changes)
				}
			}
		})
	}
}

// writeAPI describes every package of the module in a directory, and returns the file.
func writeAPI(t *testing.T, dir string) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "api")
	run(t, dir, *apidiff, "-m", "-w", file, modulePath(t, dir))
	return file
}

func modulePath(t *testing.T, dir string) string {
	t.Helper()
	// `go list -m` would name every module of a workspace.
	goMod := run(t, dir, "go", "mod", "edit", "-json")
	return testnet.Decode[struct{ Module struct{ Path string } }](t, goMod).Module.Path
}

// followInternalMoves puts a release's internal packages where they are today.
// Exported signatures name their types, and apidiff takes a new path for a new type.
// No outside program can import such a path, so the move breaks none.
func followInternalMoves(t *testing.T, source string) {
	t.Helper()
	module := modulePath(t, source)
	var imports []string
	for from, to := range internalMoves(t, source) {
		t.Logf("%s is now %s", from, to)
		require.NoError(t, os.MkdirAll(filepath.Join(source, path.Dir(to)), 0o700))
		require.NoError(t, os.Rename(filepath.Join(source, from), filepath.Join(source, to)))
		imports = append(imports, strconv.Quote(path.Join(module, from)), strconv.Quote(path.Join(module, to)))
	}
	replacer := strings.NewReplacer(imports...)
	for _, name := range goFiles(t, source) {
		file := filepath.Join(source, name)
		content, err := os.ReadFile(file)
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(file, []byte(replacer.Replace(string(content))), 0o600))
	}
}

// internalMoves maps each internal package that has gone since a release to the one new internal package of its name.
// One with no such match stays where it is, so apidiff reports each signature that names it.
func internalMoves(t *testing.T, source string) map[string]string {
	t.Helper()
	released := internalPackages(t, source)
	today := internalPackages(t, checkout)
	added := map[string][]string{}
	for _, dir := range today {
		if !slices.Contains(released, dir) {
			name := path.Base(dir)
			added[name] = append(added[name], dir)
		}
	}
	moves := map[string]string{}
	for _, dir := range released {
		matches := added[path.Base(dir)]
		if !slices.Contains(today, dir) && len(matches) == 1 {
			moves[dir] = matches[0]
		}
	}
	return moves
}

// internalPackages returns the directories of a source tree's internal packages, relative to it.
func internalPackages(t *testing.T, source string) []string {
	t.Helper()
	prefix := modulePath(t, source) + "/"
	var dirs []string
	for importPath := range strings.FieldsSeq(run(t, source, "go", "list", "-find", "./...")) {
		dir := strings.TrimPrefix(importPath, prefix)
		if slices.Contains(strings.Split(dir, "/"), "internal") {
			dirs = append(dirs, dir)
		}
	}
	return dirs
}

// goFiles returns the Go files of a source tree, relative to it.
func goFiles(t *testing.T, source string) []string {
	t.Helper()
	var names []string
	err := fs.WalkDir(os.DirFS(source), ".", func(name string, _ fs.DirEntry, err error) error {
		if path.Ext(name) == ".go" {
			names = append(names, name)
		}
		return err
	})
	require.NoError(t, err)
	return names
}
