package userfile

import (
	"encoding/csv"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
)

var (
	numberLike       = regexp.MustCompile(`^[-+]?[.,]?\d[\d.,' _]*([eE][-+]?\d+)?%?$`)
	powerName        = regexp.MustCompile(`(?i)^(voting[ _-]?)?power( ?\(\pL+\))?$`)
	stakeName        = regexp.MustCompile(`(?i)^((total|bonded|staked)[ _-]?)?(stake|staked|tokens|bonded)( ?\(\pL+\))?$`)
	validatorAddress = regexp.MustCompile(`^(\w+val(oper|cons)1\w+|[0-9A-F]{40})$`)
	// roughNumber is a power with a mark or a hedge, which must not pass for a title.
	roughNumber = regexp.MustCompile(`(?i)^[^\pL]*\d[^\pL]*\S*$|^(\pL|about|approx|around|ca|circa|over|under)\W*\d[^\pL]*$`)
	// grouped is a line with one number, whose commas part thousands and not columns.
	grouped   = regexp.MustCompile(`^\s*\d{1,3}(,\d{3})*\s*$`)
	totalName = regexp.MustCompile(`(?i)^(grand )?(total|sum):?$`)
	// noValue is what a spreadsheet or a script writes in place of a number, or digits of another script.
	noValue = regexp.MustCompile(`(?i)^(nan|[-+]?inf(inity)?|n/?a|null|none|-+|\?+|#\S+|\p{Nd}+)$`)
)

type row struct {
	line   int
	fields []string
	// byCommas is set if commas part the columns. Where people save files so, a comma is no decimal point.
	byCommas bool
}

func stakesFromTable(content string) ([]int64, error) {
	rows, err := split(content)
	if err != nil {
		return nil, err
	}
	// Titles and the header come first and hold no number.
	first := slices.IndexFunc(rows, func(r row) bool { return slices.ContainsFunc(r.fields, roughNumber.MatchString) })
	if named := slices.IndexFunc(rows, row.namesPower); named >= 0 && named+1 < len(rows) && len(rows[named].fields) == len(rows[len(rows)-1].fields) {
		first = headerEnd(rows, named, first)
	} else if first < 0 {
		return nil, nil
	} else {
		first = dataStart(rows[:first], len(rows[first].fields))
	}
	heading, rows := rows[:first], rows[first:]
	column, headed, err := powerColumn(heading, rows)
	if err != nil {
		return nil, err
	}
	if at := slices.IndexFunc(rows, func(r row) bool { return slices.ContainsFunc(r.fields, totalName.MatchString) }); at >= 0 {
		return nil, fmt.Errorf("line %d looks like a total, not a validator; remove or rename it", rows[at].line)
	}
	if err := checkRepeats(rows); err != nil {
		return nil, err
	}
	if len(heading) > 0 {
		rows = slices.DeleteFunc(rows, func(r row) bool { return r.isInactive(heading[first-1].fields) })
	}
	powers, err := parsePowers(rows, column, headed)
	if err == nil && endsInItsSum(powers) {
		return nil, fmt.Errorf("line %d is the sum of the others, and looks like a total; remove it, or move it up if it is a validator", rows[len(rows)-1].line)
	}
	return powers, err
}

func endsInItsSum(powers []int64) bool {
	const fewest = 4
	if len(powers) < fewest {
		return false
	}
	rest := powers[len(powers)-1]
	for _, power := range powers[:len(powers)-1] {
		rest = max(rest-power, -1)
	}
	return rest == 0
}

// checkRepeats refuses an address that stands in two rows, as where pages overlap.
func checkRepeats(rows []row) error {
	lines := map[string]int{}
	for _, r := range rows {
		for _, field := range r.fields {
			if !validatorAddress.MatchString(field) {
				continue
			}
			if first := lines[field]; first != 0 && first != r.line {
				return fmt.Errorf("lines %d and %d both have %s; remove one", first, r.line, field)
			}
			lines[field] = r.line
		}
	}
	return nil
}

// isInactive reports whether a column marks the row as jailed or not bonded.
func (r row) isInactive(names []string) bool {
	for c, name := range names[:min(len(names), len(r.fields))] {
		value := strings.ToLower(r.fields[c])
		switch strings.ToLower(name) {
		case "status", "state":
			if inactive.MatchString(value) && !numberLike.MatchString(value) {
				return true
			}
		case "jailed", "tombstoned", "inactive":
			if slices.Contains([]string{"true", "yes", "y", "1", "jailed"}, value) {
				return true
			}
		case "active", "bonded":
			if slices.Contains([]string{"false", "no", "n"}, value) {
				return true
			}
		}
	}
	return false
}

func (r row) namesPower() bool {
	return slices.ContainsFunc(r.fields, func(f string) bool { return powerName.MatchString(f) || stakeName.MatchString(f) }) &&
		!slices.ContainsFunc(r.fields, numberLike.MatchString)
}

// headerEnd is the first row after the header. A title may have a number in it, and may be the word "Stake".
func headerEnd(rows []row, named, firstNumber int) int {
	if firstNumber >= 0 && firstNumber < named && len(rows[firstNumber].fields) == len(rows[named].fields) &&
		slices.ContainsFunc(rows[firstNumber].fields, numberLike.MatchString) {
		return firstNumber // the name is in the midst of the data, and gets its error there
	}
	for named+2 < len(rows) && rows[named+1].namesPower() {
		named++
	}
	return named + 1
}

// dataStart finds the validators among the rows before the first number, so that one whose power
// is missing or garbled gets an error and is not taken for a title.
func dataStart(heading []row, width int) int {
	at := slices.IndexFunc(heading, func(r row) bool { return slices.ContainsFunc(r.fields, noValue.MatchString) })
	if at >= 0 {
		return at
	}
	// A title stands above the header, so a name with an empty cell just above the numbers is a validator.
	if last := len(heading) - 1; last >= 0 && width > 1 && len(heading[last].fields) == width && heading[last].fields[width-1] == "" &&
		!strings.Contains(heading[last].fields[0], " ") {
		return last
	}
	return len(heading)
}

// powerColumn also reports whether the header names it.
func powerColumn(heading, rows []row) (column int, headed bool, err error) {
	width := len(rows[0].fields)
	for _, r := range rows {
		if len(r.fields) != width {
			return 0, false, fmt.Errorf("line %d has %d columns and line %d has %d", rows[0].line, width, r.line, len(r.fields))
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
		for _, name := range []*regexp.Regexp{powerName, stakeName} {
			named := columns(func(c int) bool { return len(names) == width && name.MatchString(names[c]) })
			if len(named) == 1 {
				return named[0], true, nil
			}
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
		return 0, false, fmt.Errorf("%d columns hold numbers; head the one to use voting_power", len(numeric))
	}
	return numeric[0], false, nil
}

// split cuts lines into fields, at the separator that the last line uses.
func split(content string) ([]row, error) {
	var rows []row
	var lines []string
	for i, line := range joinQuoted(strings.Split(content, "\n")) {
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
	if isOneGroupedColumn(lines) {
		at = -1
	}
	for i, line := range lines {
		fields := []string{line}
		if at >= 0 {
			reader := csv.NewReader(strings.NewReader(line))
			reader.Comma, reader.LazyQuotes, reader.TrimLeadingSpace = separators[at], true, separators[at] != '\t'
			var err error
			fields, err = reader.Read()
			if err != nil {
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
		rows[i].byCommas = at >= 0 && separators[at] == ','
	}
	return rows, nil
}

// isOneGroupedColumn reports whether lines such as 12,345,678 and 900 are one number each. Columns would be as many in each.
func isOneGroupedColumn(lines []string) bool {
	commas := map[int]bool{}
	for _, line := range lines {
		if grouped.MatchString(line) {
			commas[strings.Count(line, ",")] = true
		} else if len(commas) > 0 {
			return false
		}
	}
	return len(commas) > 1 && slices.Max(slices.Collect(maps.Keys(commas))) > 1
}

// joinQuoted moves the second line of a quoted cell up to the first, and leaves an empty one in its place.
func joinQuoted(lines []string) []string {
	open := func(line string) bool { return strings.Count(line, `"`)%2 == 1 }
	for i := range len(lines) - 1 {
		if open(lines[i]) && open(lines[i+1]) && cellGoesOn.MatchString(lines[i]) && cellEnds.MatchString(lines[i+1]) {
			lines[i], lines[i+1] = lines[i]+" "+lines[i+1], ""
		}
	}
	return lines
}

var (
	cellGoesOn = regexp.MustCompile(`(^|[,;\t])"[^"]*$`)
	cellEnds   = regexp.MustCompile(`^[^"]*"($|[,;\t])`)
)
