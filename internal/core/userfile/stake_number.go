package userfile

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	wholeNumber = regexp.MustCompile(`^\+?(\d+)(\.00?)?$`)
	// withUnit is a number and what an explorer writes after it, such as a denom or its share in percent.
	withUnit = regexp.MustCompile(`^(\+?\d[\d.,' _]*?) ?(%|\pL{3,12})?(?: *\([\d.,]+ ?%\)| +[\d.,]+%)?$`)
	// rounded is a number whose last digits a spreadsheet or an explorer has dropped.
	rounded = regexp.MustCompile(`^[\d.,]+ ?([eE]\+?\d+|[kKmMbB])\b`)
)

// notation is a way to write numbers.
type notation struct {
	form    *regexp.Regexp
	group   string
	decimal string
}

var notations = []notation{
	{regexp.MustCompile(`^(\d+|\d{1,3}(,\d{3})+)(\.\d+)?$`), ",", "."},
	{regexp.MustCompile(`^(\d+|\d{1,3}(\.\d{3})+)(,\d+)?$`), ".", ","},
}

// otherGroups are the marks between thousands that are no decimal point anywhere.
var otherGroups = regexp.MustCompile(`^\d{1,3}([' _]\d{3})+([.,]\d+)?$`)

// parsePowers reads a column. Fractions and units count only in one that is headed as the power or the stake.
func parsePowers(rows []row, column int, headed bool) ([]int64, error) {
	powers := make([]int64, len(rows))
	for i, r := range rows {
		match := wholeNumber.FindStringSubmatch(r.fields[column])
		if match == nil {
			return parseFormatted(rows, column, headed)
		}
		var err error
		powers[i], err = strconv.ParseInt(match[1], 10, 64)
		if err != nil {
			return parseFormatted(rows, column, headed)
		}
	}
	return powers, nil
}

func notAPower(r row, column int) error {
	field := r.fields[column]
	if rounded.MatchString(field) {
		return fmt.Errorf("line %d: %.40q has been rounded; save the column with all its digits", r.line, field)
	}
	return fmt.Errorf("line %d: %.40q is not a voting power; write it as a whole number below 2^63, or start the line with \"# \" if it is a title", r.line, field)
}

// parseFormatted reads numbers as a spreadsheet or an explorer shows them. All must have one unit and one notation.
func parseFormatted(rows []row, column int, headed bool) ([]int64, error) {
	numbers := make([]string, len(rows))
	var unit string
	for i, r := range rows {
		match := withUnit.FindStringSubmatch(r.fields[column])
		if match == nil || match[2] != "" && !headed {
			return nil, notAPower(r, column)
		}
		if i > 0 && match[2] != unit {
			return nil, fmt.Errorf("line %d has the unit %q and line %d has %q", r.line, match[2], rows[0].line, unit)
		}
		numbers[i], unit = strings.TrimPrefix(match[1], "+"), match[2]
		if otherGroups.MatchString(numbers[i]) {
			numbers[i] = strings.NewReplacer("'", "", " ", "", "_", "").Replace(numbers[i])
		}
	}
	var readings [][]int64
	furthest := 0
	for _, n := range notations {
		if rows[0].byCommas && n.decimal == "," {
			continue
		}
		powers, failed := n.read(numbers, headed)
		if powers != nil && !headed && !rows[0].byCommas {
			powers, failed = n.refuseLoneGroups(numbers, powers)
		}
		if powers != nil {
			readings = append(readings, powers)
		}
		furthest = max(furthest, failed)
	}
	switch {
	case len(readings) == 0:
		return nil, notAPower(rows[furthest], column)
	case len(readings) == 2 && !slices.Equal(readings[0], readings[1]):
		at := slices.IndexFunc(numbers, func(number string) bool { return strings.ContainsAny(number, ".,") })
		return nil, fmt.Errorf("line %d: %q could be thousands or a fraction; write the column with no separators", rows[at].line, rows[at].fields[column])
	}
	return readings[0], nil
}

// read returns nil and the position of the first number that is not in the notation. Only the powers'
// ratios matter, so fractions are scaled to whole numbers.
func (n notation) read(numbers []string, fractions bool) (powers []int64, failed int) {
	wholes, parts := make([]string, len(numbers)), make([]string, len(numbers))
	decimals := 0
	for i, number := range numbers {
		wholes[i], parts[i], _ = strings.Cut(strings.ReplaceAll(number, n.group, ""), n.decimal)
		parts[i] = strings.TrimRight(parts[i], "0")
		if !n.form.MatchString(number) || parts[i] != "" && !fractions {
			return nil, i
		}
		decimals = max(decimals, len(parts[i]))
	}
	powers = make([]int64, len(numbers))
	for i := range numbers {
		var err error
		powers[i], err = strconv.ParseInt(wholes[i]+parts[i]+strings.Repeat("0", decimals-len(parts[i])), 10, 64)
		if err != nil {
			return nil, i
		}
	}
	return powers, 0
}

// refuseLoneGroups is as read. With no header, 1.500 may well be a fraction, unless another number shows what the mark is for.
func (n notation) refuseLoneGroups(numbers []string, read []int64) (powers []int64, failed int) {
	marked := slices.IndexFunc(numbers, func(number string) bool { return strings.Contains(number, n.group) })
	if marked < 0 || slices.ContainsFunc(numbers, func(number string) bool { return strings.Count(number, n.group) > 1 }) {
		return read, 0
	}
	return nil, marked
}
