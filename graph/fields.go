package graph

import (
	"encoding/csv"
	"errors"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// splitFields cuts a line of an edge list into cells, without a trailing
// comment or trailing empty cells. It prefers the file's usual separator.
func splitFields(line string, usual rune) ([]string, error) {
	line, separator := trimLine(line, usual)
	var fields []string
	switch {
	case strings.Contains(line, `"`):
		if separator == ' ' {
			line = strings.TrimSpace(line)
		}
		r := csv.NewReader(strings.NewReader(line))
		r.Comma, r.TrimLeadingSpace = separator, separator != '\t'
		var err error
		if fields, err = r.Read(); err != nil {
			return nil, errors.New("a double quote is unmatched or inside a cell")
		}
	case separator == ' ':
		fields = strings.Fields(line)
	default:
		fields = strings.Split(line, string(separator))
	}
	for k, field := range fields {
		if strings.ContainsFunc(field, unicode.IsSpace) { // all blanks look alike
			field = strings.Join(strings.Fields(field), " ")
		}
		if len(field) > 2 && field[0] == '\'' && field[len(field)-1] == '\'' {
			field = field[1 : len(field)-1]
		}
		fields[k] = field
	}
	for len(fields) > 0 && fields[len(fields)-1] == "" {
		fields = fields[:len(fields)-1]
	}
	if len(fields) > 2 && slices.Contains([]string{"-", "--", "->", "<->"}, fields[1]) {
		fields = slices.Delete(fields, 1, 2)
	}
	return fields, nil
}

const separators = "\t;,| "

// usualSeparator is the one that most of the lines use.
func usualSeparator(lines []string) rune {
	votes, usual := map[rune]int{}, ' '
	for _, line := range lines {
		_, separator := trimLine(line, ' ')
		if votes[separator]++; votes[separator] >= votes[usual] {
			usual = separator
		}
	}
	return usual
}

// twoNumbers matches a line whose nodes are set apart by blanks, whatever
// punctuation its later columns hold.
var twoNumbers = regexp.MustCompile(`^\s*\d+\s+\d+(\s|$)`)

// trimLine drops a trailing comment or NetworkX's {attributes}, and picks the
// separator among those outside quotes: the usual one, else the first ranked.
func trimLine(line string, usual rune) (trimmed string, separator rune) {
	ranked := separators
	if usual != ' ' {
		ranked = string(usual) + separators
	}
	rank, quoted, previous := len(ranked)-1, false, rune(0)
	for at, r := range line {
		if r == '"' {
			quoted = !quoted
		}
		if !quoted {
			if unicode.IsSpace(previous) && startsRemark(line[at:], ranked[rank] == ' ' || previous == '\t') {
				line = line[:at]
				break
			}
			if k := strings.IndexRune(ranked, r); k >= 0 && (r != '\t' || strings.TrimSpace(line[at:]) != "") {
				rank = min(rank, k)
			}
		}
		previous = r
	}
	if rank < len(ranked)-1 && twoNumbers.MatchString(line) {
		return strings.ReplaceAll(line, "\t", " "), ' '
	}
	return line, rune(ranked[rank])
}

// startsRemark reports whether rest, which follows a blank, is no part of an
// edge. Inside a cell a name may well hold "#2", so a comment needs a blank too.
func startsRemark(rest string, cellStart bool) bool {
	if rest[0] == '#' || rest[0] == '%' {
		return len(rest) == 1 || rest[1] == ' ' || cellStart && !strings.ContainsAny(rest, ",;")
	}
	return strings.HasPrefix(rest, "{'") || strings.HasPrefix(rest, "{}")
}

var (
	decimal   = regexp.MustCompile(`^[-+]?\d+([.,]\d*)?([eE][-+]?\d+)?$`)
	thousands = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
)

// parseID reads a node number. It reports whether the cell is numeric at all,
// and if so any reason that it cannot number a node.
func parseID(cell string) (id int64, numeric bool, fault string) {
	const outOfRange = "is outside 0 to 2^63−1"
	id, err := strconv.ParseInt(cell, 10, 64)
	switch {
	case err == nil && id >= 0:
		return id, true, ""
	case !decimal.MatchString(cell):
		return 0, false, ""
	case !strings.ContainsAny(cell, ".,eE"):
		return 0, true, outOfRange
	case thousands.MatchString(cell):
		return 0, true, "may have a decimal mark or a thousands separator: write it in plain digits"
	}
	v, _ := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64) // too large gives Inf
	switch {
	case v < 0:
		return 0, true, outOfRange
	case v != math.Trunc(v):
		return 0, true, "is not a whole number"
	case v >= 1e10: // spreadsheets round long ids when they show them this way
		return 0, true, "may have been rounded: write it in plain digits"
	}
	return int64(v), true, ""
}

// headings are the usual titles of the two node columns.
var headings = [][2]string{
	{"source", "target"}, {"source", "destination"}, {"source", "dest"}, {"src", "dst"}, {"src", "dest"},
	{"src", "tgt"}, {"src", "trg"}, {"from", "to"}, {"origin", "destination"}, {"node1", "node2"},
	{"nodea", "nodeb"}, {"id1", "id2"}, {"fromnodeid", "tonodeid"}, {"fromnode", "tonode"},
	{"fromid", "toid"}, {"sourceid", "targetid"}, {"sourcenode", "targetnode"}, {"vertex1", "vertex2"},
}

// nodeColumns finds the two node columns in a row of titles.
func nodeColumns(fields []string) (columns [2]int, ok bool) {
	plain := strings.NewReplacer(" ", "", "_", "", "-", "", ".", "")
	titles := make([]string, len(fields))
	for k, field := range fields {
		titles[k] = plain.Replace(strings.ToLower(field))
	}
	for _, pair := range headings {
		if u, v := slices.Index(titles, pair[0]), slices.Index(titles, pair[1]); u >= 0 && v >= 0 {
			return [2]int{u, v}, true
		}
	}
	return columns, false
}
