// Package table writes rows of text, for people and as CSV.
package table

import (
	"encoding/csv"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/dsa/dsa/internal/atomicfile"
)

// Table is rows of cells, the first row being the header.
type Table [][]string

// Add appends a row.
func (t *Table) Add(cells ...string) { *t = append(*t, cells) }

// Markdown is a table that also reads well as plain text.
func (t Table) Markdown() string {
	widths := make([]int, len(t[0]))
	for _, row := range t {
		for k, cell := range row {
			widths[k] = max(widths[k], utf8.RuneCountInString(cell))
		}
	}
	var out strings.Builder
	for n, row := range t {
		for k, cell := range row {
			fmt.Fprintf(&out, "| %-*s ", widths[k], cell)
		}
		out.WriteString("|\n")
		if n == 0 {
			for _, width := range widths {
				out.WriteString("|" + strings.Repeat("-", width+2))
			}
			out.WriteString("|\n")
		}
	}
	return out.String()
}

// SaveCSV replaces a file with the table.
func (t Table) SaveCSV(path string) error {
	return atomicfile.Write(path, func(w io.Writer) error { return csv.NewWriter(w).WriteAll(t) })
}

// Text keeps a spreadsheet from taking the user's text for a formula, and a terminal from
// taking it for commands.
func Text(cell string) string {
	cell = Printable(cell)
	if _, err := strconv.ParseFloat(cell, 64); err != nil && strings.IndexAny(strings.TrimSpace(cell), "=+-@") == 0 {
		return "'" + cell
	}
	return cell
}

// Printable writes control codes, what would reorder or break a line, and what XML forbids, as JSON escapes them.
func Printable(text string) string {
	isCode := func(r rune) bool {
		return unicode.IsControl(r) || r == 0xfffe || r == 0xffff || r >= '\u061c' && unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
	}
	if text = strings.ToValidUTF8(text, "\ufffd"); !strings.ContainsFunc(text, isCode) {
		return text
	}
	var out strings.Builder
	for _, r := range text {
		if isCode(r) {
			fmt.Fprintf(&out, `\u%04x`, r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// Exact writes numbers so that they read back the same.
func Exact(values ...float64) []string {
	cells := make([]string, len(values))
	for k, v := range values {
		format := byte('g')
		if v == float64(int64(v)) {
			format = 'f'
		}
		cells[k] = strconv.FormatFloat(v+0, format, -1, 64)
	}
	return cells
}

// Spread writes half the distance between the quartiles, relative to the median.
func Spread(low, median, high float64) string { return fmt.Sprintf("±%.0f%%", 50*(high-low)/median) }
