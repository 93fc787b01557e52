package userfile

import (
	"errors"
	"fmt"
	"regexp"
)

// MaxValidators is CometBFT's limit on the votes in a commit.
const MaxValidators = 10_000

var (
	jsonStart  = regexp.MustCompile(`^\s*(\{|\[\s*[\[{"\d\]])`)
	decoration = regexp.MustCompile("(?m)^[ \t]*(#|//|```).*$")
	yamlKey    = regexp.MustCompile(`(?m)^\s*(- )?(validators:|(voting_power|tokens|power): +["']?\d)`)
)

// Stakes returns the voting powers in a file, in its order. The file is a table with one validator a line,
// or a list of validators in JSON or YAML, as a node, a genesis or an explorer has it.
func Stakes(data []byte) ([]int64, error) {
	content, _, err := text(data)
	if err != nil {
		return nil, err
	}
	content = spaces.Replace(content)
	// JSON and YAML are often pasted under a comment, or in a Markdown fence.
	bare := decoration.ReplaceAllString(content, "")
	read := stakesFromTable
	if jsonStart.MatchString(bare) {
		read, content = stakesFromJSON, bare
	} else if yamlKey.MatchString(bare) {
		read, content = stakesFromYAML, bare
	}
	powers, err := read(content)
	switch {
	case err != nil:
		return nil, err
	case len(powers) == 0:
		return nil, errors.New("it holds no voting power")
	case len(powers) > MaxValidators:
		return nil, fmt.Errorf("it has %d validators, and a chain has at most %d", len(powers), MaxValidators)
	}
	return powers, nil
}

// inactive matches the status of a validator that does not vote. The SDK's JSON may give it as a number.
var inactive = regexp.MustCompile(`(?i)^(bond_status_)?(unbonded|unbonding|inactive|jailed|tombstoned|1|2)$`)
