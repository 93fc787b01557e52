package settings

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const document = "# top\r\nlisten = \"a # b\" # why\r\n\r\n[sedna]\r\nenable = true\r\nlisten = 'c'\r\nlabels = [\r\n  1,\r\n]\r\nstreams = 8"

func TestSetChangesOneValueAndNothingElse(t *testing.T) {
	for _, c := range []struct{ key, text, was, is string }{
		{"listen", `x "y"`, `"a # b"`, `"x \"y\""`},
		{"sedna.listen", "0.0.0.0:1", "'c'", `"0.0.0.0:1"`},
		{"sedna.enable", "false", "true", "false"},
		{"sedna.labels", "[2]", "[\r\n  1,\r\n]", "[2]"},
		{"sedna.streams", "64", "= 8", "= 64"},
	} {
		edited, err := set([]byte(document), c.key, c.text)
		require.NoError(t, err)
		require.Equal(t, strings.Replace(document, c.was, c.is, 1), string(edited))
	}
}

func TestSetRefusesWhatWouldSpoilTheFile(t *testing.T) {
	for words, change := range map[string][2]string{
		"has no key streams":         {"streams", "1"},
		"is a section":               {"sedna", "1"},
		`"many" is no value`:         {"sedna.streams", "many"},
		`"1" is no value`:            {"sedna.enable", "1"},
		`"1\nother = 2" is no value`: {"sedna.streams", "1\nother = 2"},
	} {
		_, err := set([]byte(document), change[0], change[1])
		require.ErrorContains(t, err, words)
	}
}
