package graph

import (
	"strings"
	"unicode"

	"github.com/dsa/dsa/internal/textfile"
)

// tidyCells returns the cells up to the last that is filled.
func tidyCells(raw [][]byte) []string {
	cells := make([]string, textfile.Trimmed(raw))
	for k := range cells {
		cell := string(raw[k])
		if strings.ContainsFunc(cell, func(r rune) bool { return r <= ' ' || r > '~' }) {
			cell = strings.Join(strings.Fields(textfile.Clean(cell)), " ") // all blanks look alike
		}
		if len(cell) > 2 && cell[0] == '\'' && cell[len(cell)-1] == '\'' {
			cell = cell[1 : len(cell)-1]
		}
		cells[k] = cell
	}
	return cells
}

const separators = "\t;,| "

// usualSeparator is the one that most of the lines use.
func usualSeparator(lines []string) byte {
	votes, usual := map[byte]int{}, byte(' ')
	for _, line := range lines {
		_, _, separator := trimLine(line, ' ')
		if votes[separator]++; votes[separator] >= votes[usual] {
			usual = separator
		}
	}
	return usual
}

// twoNumbers matches a line whose nodes are set apart by blanks, whatever
// punctuation its later columns hold.
var twoNumbers = textfile.Pattern(`^\s*\d+\s+\d+(\s|$)`)

// trimLine drops a trailing comment, NetworkX's {attributes} and brackets around the whole, and
// picks the separator among those outside quotes and brackets: the usual one, else the first ranked.
func trimLine(line string, usual byte) (trimmed, remark string, separator byte) {
	if isPlain(line, usual) {
		return line, "", usual
	}
	if end := groupEnd(line); end > 0 && strings.Trim(line[end:], ", ") == "" {
		line = line[1 : end-1]
	}
	ranked := separators
	if usual != ' ' {
		ranked = string(rune(usual)) + separators
	}
	rank, quoted, previous, groupTo, cuts := len(ranked)-1, false, ' ', 0, 0
	for at, r := range line {
		cellStart := strings.ContainsRune(separators, previous)
		if r == '"' && (quoted || cellStart || previous == '"') {
			quoted = !quoted
		}
		if cellStart && !quoted && at >= groupTo && groupTo >= 0 && (r == '(' || r == '[') {
			if groupTo = at + groupEnd(line[at:]); groupTo == at {
				groupTo = -1 // or each later bracket would search the line again
			}
		}
		if !quoted && at >= groupTo {
			if cellStart && at > 0 && startsRemark(line[at:], previous, cuts > 1 && (ranked[rank] == ' ' || previous == '\t')) {
				line, remark = line[:at-1], line[at:]
				break
			}
			if k := strings.IndexRune(ranked, r); k >= 0 && (r != '\t' || usual == '\t' || strings.TrimSpace(line[at:]) != "") {
				if rank = min(rank, k); !cellStart {
					cuts++
				}
			}
		}
		previous = r
	}
	switch separator = ranked[rank]; {
	case separator == ' ':
		return strings.Join(strings.Fields(line), " "), remark, ' '
	case twoNumbers().MatchString(line) && (separator != '\t' || strings.Contains(line, " ")):
		return strings.TrimSpace(line), remark, ' '
	}
	return line, remark, separator
}

// isPlain reports whether a line has the separator, and otherwise only digits, letters and points.
func isPlain(line string, separator byte) (plain bool) {
	for _, c := range []byte(line) {
		if c == separator {
			plain = true
		} else if c-'0' >= 10 && c|0x20-'a' >= 26 && c != '.' {
			return false
		}
	}
	return plain
}

// startsRemark reports whether rest, which follows a separator, is no part of an edge. A
// name may well be "#go" or hold "#2", so a comment needs blanks around its mark, or must
// start a cell past the nodes.
func startsRemark(rest string, previous rune, pastNodes bool) bool {
	if rest[0] == '#' || rest[0] == '%' {
		return unicode.IsSpace(previous) && (len(rest) == 1 || rest[1] == ' ' || pastNodes && !strings.ContainsAny(rest, ",;"))
	}
	return strings.HasPrefix(rest, "{'") || strings.HasPrefix(rest, "{}")
}

// quoteGroups puts quotes around a cell in brackets, such as NetworkX's node (0, 1).
func quoteGroups(line string, separator byte) string {
	if !strings.ContainsAny(line, "([") || strings.Contains(line, `"`) {
		return line
	}
	var out strings.Builder
	isEdge := func(c byte) bool { return c == separator || c == ' ' || c == '\t' }
	for line != "" {
		end := groupEnd(line)
		rest := line[end:]
		if separator != ' ' {
			rest = strings.TrimLeft(rest, " ")
		}
		if end > 0 && (rest == "" || isEdge(rest[0])) {
			out.WriteString(`"` + strings.ReplaceAll(line[:end], ", ", ",") + `"`)
			line = rest
		}
		next := strings.IndexFunc(line, func(r rune) bool { return r == rune(separator) || r == '\t' })
		if next < 0 {
			return out.String() + line
		}
		for next++; next < len(line) && line[next] == ' '; {
			next++
		}
		out.WriteString(line[:next])
		line = line[next:]
	}
	return out.String()
}

// groupEnd is the length of the bracketed group that text starts with, or 0.
func groupEnd(text string) int {
	depth := 0
	for at, c := range []byte(text) {
		switch {
		case c == '(' || c == '[':
			depth++
		case depth == 0:
			return 0
		case c == ')' || c == ']':
			if depth--; depth == 0 {
				return at + 1
			}
		}
	}
	return 0
}
