package userfile

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// MaxValidators is CometBFT's limit on the votes in a commit.
const MaxValidators = 10_000

var (
	numberLike  = regexp.MustCompile(`^[-+]?[.,]?\d[\d.,' _]*([eE][-+]?\d+)?%?$`)
	wholeNumber = regexp.MustCompile(`^\+?(\d+)(\.00?)?$`)
	powerName   = regexp.MustCompile(`(?i)^(voting[ _-]?)?power$|^(stake|tokens)$`)
	totalName   = regexp.MustCompile(`(?i)^(grand )?(total|sum):?$`)
	// noValue is what a spreadsheet or a script writes in place of a number, or digits of another script.
	noValue = regexp.MustCompile(`(?i)^(nan|[-+]?inf(inity)?|n/?a|null|none|-+|\?+|#\S+|\p{Nd}+)$`)
)

// Stakes returns the voting powers in a file, in its order. The file has one power a line, with
// any title, header or other columns, or is a node's answer to /validators.
func Stakes(data []byte) ([]int64, error) {
	content, _, err := text(data)
	if err != nil {
		return nil, err
	}
	read := stakesFromTable
	if trimmed := strings.TrimSpace(content); trimmed[0] == '{' {
		read = stakesFromJSON
	}
	powers, err := read(spaces.Replace(content))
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

func parsePower(field string) (int64, error) {
	if match := wholeNumber.FindStringSubmatch(field); match != nil {
		if power, err := strconv.ParseInt(match[1], 10, 64); err == nil {
			return power, nil
		}
	}
	return 0, fmt.Errorf("%.40q is not a voting power: a whole number below 2^63, with no separators", field)
}

type validatorSet struct {
	Validators []struct {
		VotingPower json.Number `json:"voting_power"`
	} `json:"validators"`
	Total      json.Number `json:"total"`
	Pagination struct {
		Total json.Number `json:"total"`
	} `json:"pagination"`
	Result *validatorSet `json:"result"`
}

func stakesFromJSON(content string) ([]int64, error) {
	set := &validatorSet{}
	if err := json.Unmarshal([]byte(content), set); err != nil {
		return nil, fmt.Errorf("it is not one answer to /validators: %w", err)
	}
	if set.Result != nil {
		set = set.Result
	}
	if total, err := (set.Total + set.Pagination.Total).Int64(); err == nil && total > int64(len(set.Validators)) {
		return nil, fmt.Errorf("it is one page, with %d of %d validators; ask with per_page=100, or list all powers one a line", len(set.Validators), total)
	}
	powers := make([]int64, len(set.Validators))
	for i, validator := range set.Validators {
		var err error
		if powers[i], err = parsePower(validator.VotingPower.String()); err != nil {
			return nil, fmt.Errorf("the voting_power of validator %d: %w", i+1, err)
		}
	}
	return powers, nil
}

type row struct {
	line   int
	fields []string
}

func stakesFromTable(content string) ([]int64, error) {
	rows, err := split(content)
	if err != nil {
		return nil, err
	}
	// Titles and the header come first and hold no number. A mistyped power is one word that starts with a digit.
	first := slices.IndexFunc(rows, func(r row) bool {
		return slices.ContainsFunc(r.fields, func(f string) bool {
			return numberLike.MatchString(f) || f != "" && f[0] >= '0' && f[0] <= '9' && !strings.Contains(f, " ")
		})
	})
	if first < 0 {
		return nil, nil
	}
	first = dataStart(rows[:first], len(rows[first].fields))
	column, err := powerColumn(rows[:first], rows[first:])
	if err != nil {
		return nil, err
	}
	var powers []int64
	for _, r := range rows[first:] {
		if slices.ContainsFunc(r.fields, totalName.MatchString) {
			return nil, fmt.Errorf("line %d looks like a total, not a validator; remove or rename it", r.line)
		}
		power, err := parsePower(r.fields[column])
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", r.line, err)
		}
		powers = append(powers, power)
	}
	return powers, nil
}

// dataStart finds the validators among the rows before the first number, so that one whose power
// is missing or garbled gets an error and is not taken for a title.
func dataStart(heading []row, width int) int {
	for i, r := range slices.Backward(heading) {
		if len(r.fields) == width && slices.ContainsFunc(r.fields, powerName.MatchString) {
			return i + 1
		}
	}
	if at := slices.IndexFunc(heading, func(r row) bool { return slices.ContainsFunc(r.fields, noValue.MatchString) }); at >= 0 {
		return at
	}
	return len(heading)
}

func powerColumn(heading, rows []row) (int, error) {
	width := len(rows[0].fields)
	for _, r := range rows {
		if len(r.fields) != width {
			return 0, fmt.Errorf("line %d has %d columns and line %d has %d", rows[0].line, width, r.line, len(r.fields))
		}
	}
	columns := func(match func(column int) bool) (found []int) {
		for column := range width {
			if match(column) {
				found = append(found, column)
			}
		}
		return found
	}
	if len(heading) > 0 {
		names := heading[len(heading)-1].fields
		named := columns(func(c int) bool { return len(names) == width && powerName.MatchString(names[c]) })
		if len(named) == 1 {
			return named[0], nil
		}
	}
	numeric := columns(func(c int) bool {
		count := 0
		for _, r := range rows {
			if numberLike.MatchString(r.fields[c]) {
				count++
			}
		}
		return 2*count >= len(rows) || width == 1
	})
	if len(numeric) != 1 {
		return 0, fmt.Errorf("%d columns hold numbers; head the one to use voting_power, and write it with no thousands separators", len(numeric))
	}
	return numeric[0], nil
}

// split cuts lines into fields, at the separator that the last line uses.
func split(content string) ([]row, error) {
	var rows []row
	var lines []string
	for i, line := range strings.Split(content, "\n") {
		if bare := strings.Trim(line, " \t,;"); bare != "" && !strings.HasPrefix(bare, "# ") {
			rows, lines = append(rows, row{line: i + 1}), append(lines, line)
		}
	}
	if len(lines) == 0 {
		return nil, nil
	}
	last := strings.TrimSpace(lines[len(lines)-1])
	separators := []rune{'\t', ';', ','}
	at := slices.IndexFunc(separators, func(r rune) bool { return strings.ContainsRune(last, r) })
	for i, line := range lines {
		fields := []string{line}
		if at >= 0 {
			reader := csv.NewReader(strings.NewReader(line))
			reader.Comma, reader.LazyQuotes, reader.TrimLeadingSpace = separators[at], true, separators[at] != '\t'
			var err error
			if fields, err = reader.Read(); err != nil {
				return nil, fmt.Errorf("line %d: %w", rows[i].line, err)
			}
		} else if len(strings.Fields(last)) > 1 {
			fields = strings.Fields(line)
		}
		for f := range fields {
			fields[f] = strings.Trim(fields[f], " \t\"")
		}
		for len(fields) > 1 && fields[len(fields)-1] == "" && strings.Count(last, string(separators[max(at, 0)])) < len(fields)-1 {
			fields = fields[:len(fields)-1]
		}
		rows[i].fields = fields
	}
	return rows, nil
}
