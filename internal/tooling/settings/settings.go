// Package settings is the `config` command, which reads and changes one value of a home's TOML files.
package settings

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
)

// set returns a TOML document with one existing value changed, and all else as it was. The key is dotted.
// The text is taken as a string where the old value is one, and otherwise as TOML of the old value's kind.
func set(document []byte, key, text string) ([]byte, error) {
	old, err := get(document, key)
	if err != nil {
		return nil, err
	}
	literal := text
	if _, isString := old.(string); isString {
		quoted, _ := json.Marshal(text) // a JSON string is a TOML string, and always encodes
		literal = string(quoted)
	}
	start, end, found := locate(document, key)
	if !found {
		return nil, fmt.Errorf("%s is not written as `key = value` under its section, so edit the file by hand", key)
	}
	edited := slices.Concat(document[:start], []byte(literal), document[end:])
	value, err := get(edited, key)
	if err != nil || reflect.TypeOf(value) != reflect.TypeOf(old) || strings.ContainsAny(literal, "\r\n") {
		return nil, fmt.Errorf("%s is now %s, and %q is no value of that kind", key, document[start:end], text)
	}
	return edited, nil
}

// get returns the value at a dotted key, as the TOML library types it.
func get(document []byte, key string) (value any, err error) {
	if err := toml.Unmarshal(bytes.TrimPrefix(document, []byte("\ufeff")), &value); err != nil {
		return nil, fmt.Errorf("it is no valid TOML: %w", err)
	}
	for name := range strings.SplitSeq(key, ".") {
		table, _ := value.(map[string]any)
		value = table[name]
		if value == nil {
			return nil, fmt.Errorf("it has no key %s; a key under a section is written as sedna.listen", key)
		}
	}
	if _, isTable := value.(map[string]any); isTable {
		return nil, fmt.Errorf("%s is a section; name a key under it", key)
	}
	return value, nil
}

var (
	sectionLine = regexp.MustCompile(`^\s*\[\s*([\w.-]+)\s*\]`)
	keyLine     = regexp.MustCompile(`^\x{feff}?\s*([\w.-]+)\s*=\s*`)
)

// locate returns where the value of a dotted key lies in a valid document.
func locate(document []byte, key string) (start, end int, found bool) {
	prefix := ""
	for line := range bytes.Lines(document) {
		if section := sectionLine.FindSubmatch(line); section != nil {
			prefix = string(section[1]) + "."
		} else if match := keyLine.FindSubmatch(line); match != nil && prefix+string(match[1]) == key {
			start += len(match[0])
			return start, start + valueLength(document[start:]), true
		}
		start += len(line)
	}
	return 0, 0, false
}

// valueLength is that of the shortest value at the start of some TOML that a space or a comment follows.
func valueLength(rest []byte) int {
	for length := 1; length < len(rest); length++ {
		var parsed any
		if bytes.ContainsAny(rest[length:length+1], " \t\r\n#") && toml.Unmarshal(append([]byte("v = "), rest[:length]...), &parsed) == nil {
			return length
		}
	}
	return len(rest)
}
