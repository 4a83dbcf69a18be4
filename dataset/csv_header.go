package dataset

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/textfile"
)

// recordKind is what a record at the top of a table is.
type recordKind int

const (
	isData recordKind = iota
	isHeader
	isUnclear
)

// classify compares a record with those below it.
func (j *job) classify(r *record, p *profile, below []record) recordKind {
	if j.Like != nil {
		if names := j.modelNames(); names != nil && hasNames(r, names) {
			return isHeader
		}
		if r.numbers == 0 && hasLevel(r, j.Like) {
			return isData
		}
	}
	if len(below) == 0 && r.numbers == 0 {
		return isHeader
	}
	var words, run, fractional int
	next := -1.0 // the number that continues the count
	for c := range r.cells {
		switch v := r.value(c); {
		case r.isNumber(c):
			if v == next || (next < 0 && (v == 0 || v == 1)) {
				run, next = run+1, v+1
				if c < p.width && p.fractional[c] {
					fractional++
				}
			} else {
				next = 0.5 // ends the run
			}
		case r.has(c) && c < p.width && p.numeric[c] && !j.markers.Has(r.cells[c]) && !cells.IsInfinite(r.cells[c]):
			words++
		}
	}
	// pandas numbers its columns from 0, and a label joined on starts again.
	counts := next != 0.5 && run >= 2 || run >= 3 && run == r.numbers-1
	switch {
	case words > 0 && recurring(r, below) >= words:
		return isUnclear
	case r.numbers == 0 && words > 0:
		return isHeader
	case r.numbers == 0 && (!slices.Contains(p.numeric, true) || p.unnamed(r) > 0 && !slices.Contains(p.numeric[p.unnamed(r):], true)):
		return classifyWords(r, below)
	case counts && (words > 0 || (run >= 3 && 2*fractional > run)):
		return isHeader
	case words > r.numbers:
		return isHeader
	case counts && len(below) > 0, words > 0, isScale(r, p), namesLevels(r, p, below):
		return isUnclear
	}
	return isData
}

// classifyWords is for a table with no numbers. A column's name is not among its cells.
func classifyWords(r *record, below []record) recordKind {
	alike := 0
	for c := range r.cells {
		if isLikeCells(r, c, below) {
			alike++
		}
	}
	switch {
	case alike == 0:
		return isHeader
	case 2*alike >= r.filled:
		return isData
	}
	return isUnclear
}

// isLikeCells reports whether cell c of r comes again in its column, or is a date, a boolean
// or an amount above another.
func isLikeCells(r *record, c int, below []record) bool {
	if !r.has(c) {
		return false
	}
	var reader cells.Reader
	class, _ := reader.Read(r.cells[c])
	return slices.ContainsFunc(below, func(row record) bool {
		if !row.has(c) {
			return false
		}
		if class == cells.Date || class == cells.Boolean || class == cells.Amount || class == cells.Counted {
			other, _ := reader.Read(row.cells[c])
			return other == class
		}
		return bytes.Equal(r.cells[c], row.cells[c])
	})
}

// namesLevels reports whether r has a word of its own above each of several columns that have
// few levels, as a header with years or other numbers for names does.
func namesLevels(r *record, p *profile, below []record) bool {
	const leastColumns, rowsALevel = 2, 4
	found := 0
	for c := range min(len(r.cells), p.width) {
		if p.numeric[c] || !r.has(c) || isUsualMarker(r.cells[c]) {
			continue
		}
		if isLikeCells(r, c, below) {
			return false
		}
		levels := map[string]bool{}
		for i := range below {
			if below[i].has(c) {
				levels[string(below[i].cells[c])] = true
			}
		}
		if len(levels) > 0 && rowsALevel*len(levels) <= len(below) {
			found++
		}
	}
	return found >= leastColumns
}

// hasLevel reports whether r holds a level that a model knows.
func hasLevel(r *record, like *Schema) bool {
	return slices.ContainsFunc(r.cells, func(cell []byte) bool {
		level := textfile.Clean(string(cell))
		return level != "" && slices.ContainsFunc(like.Variables, func(v Variable) bool {
			_, found := slices.BinarySearch(v.Levels, level)
			return found
		})
	})
}

// isScale reports whether r rises in equal whole steps, as years or wavelengths
// do, above columns that mostly hold fractions. The last cell may be a label's.
func isScale(r *record, p *profile) bool {
	step := r.value(1) - r.value(0)
	run, fractional := 0, 0
	for ; run < p.width && r.value(run) == math.Trunc(r.value(0))+float64(run)*math.Trunc(step); run++ {
		if p.fractional[run] {
			fractional++
		}
	}
	return step > 0 && run >= max(3, p.width-1) && 2*fractional > run
}

// recurring counts the texts in r that are also values of their columns.
func recurring(r *record, below []record) (n int) {
	for c, cell := range r.cells {
		if slices.ContainsFunc(below, func(row record) bool {
			return row.numbers > 0 && row.has(c) && !row.isNumber(c) && bytes.Equal(cell, row.cells[c])
		}) {
			n++
		}
	}
	return n
}

// hasNames reports whether r has all these names, and not by the chance that a
// few small numbers would.
func hasNames(r *record, names []string) bool {
	have := make(map[string]bool, len(r.cells))
	for _, cell := range r.cells {
		have[textfile.Clean(string(cell))] = true
	}
	if r.numbers == r.filled && (len(names) < 3 || len(have) < r.filled) {
		return false
	}
	return !slices.ContainsFunc(names, func(name string) bool { return !have[name] })
}

// findHeader passes over titles and comments. It returns the index of the first
// record of the table, and whether that is a header.
func (j *job) findHeader(records []record, p *profile) (top int, header bool, err error) {
	top = max(0, slices.IndexFunc(records, func(r record) bool {
		return !r.isComment() && (p.spans(&r) || 2*r.numbers > r.filled)
	}))
	v := j.classify(&records[top], p, records[top+1:])
	if k := slices.IndexFunc(records[:top], func(r record) bool { return p.unnamed(&r) > 1 && r.filled > 1 }); k >= 0 && v != isHeader && j.Header != "no" {
		if j.classify(&records[k], p, records[k+1:]) == isHeader { // above the levels of an index
			return k, true, nil
		}
	}
	for ; v == isData && top > 0; top-- { // rows of words may have gaps
		if r := &records[top-1]; r.numbers > 0 || len(r.cells) < p.width || r.isComment() || classifyWords(r, records[top:]) != isData {
			break
		}
	}
	if v == isData && top > 0 && j.Header != "no" {
		// A header may have gaps, be too short, or be a comment as NumPy writes it.
		above := &records[top-1]
		if above.filled > 1 && (!above.isComment() || textfile.Trimmed(above.cells) == p.width) && j.classify(above, p, records[top:]) == isHeader {
			return top - 1, true, nil
		}
	}
	switch {
	case j.Header == "yes", j.Header == "" && v == isHeader:
		return top, true, nil
	case j.Header == "" && v == isUnclear && j.past.Header != "":
		j.note("the first row is read with --header " + j.past.Header + ", as in training")
		return top, j.past.Header == "yes", nil
	case j.Header == "" && v == isUnclear:
		return 0, false, fault(records[top].line, "this could be column names or a row of data; set --header yes or --header no")
	}
	// With no header to end the title, whatever has a number may be a broken row.
	if i := slices.IndexFunc(records[:top], func(r record) bool { return r.numbers > 0 && r.filled > 1 && !r.isComment() }); i >= 0 {
		top = i
	}
	return top, false, nil
}

// columnNames reads a header. The table is as wide as the result.
func (j *job) columnNames(r *record, p *profile, below []record) ([]string, error) {
	n := max(textfile.Trimmed(r.cells), min(len(r.cells), p.width))
	names := make([]string, n, n+1)
	for c := range names {
		names[c] = textfile.Clean(strings.ReplaceAll(string(r.cells[c]), lineBreak, "\n"))
	}
	if n > 0 && r.isComment() && names[0] != "#" {
		names[0] = strings.TrimLeft(names[0], "# ")
	}
	switch {
	case n == p.width-1 && haveRowNames(below, p): // as R's write.table leaves it
		names = slices.Insert(names, 0, "")
	case n < p.width || n == 0:
		return nil, fault(r.line, fmt.Sprintf("the header has %s but the rows have %s; check --delimiter, quote numbers with decimal commas, or if this is a title set --header no",
			plural(n, "name"), plural(p.width, "cell")))
	}
	return names, nil
}

// haveRowNames reports whether the first cells could name the rows: they count up, are words that
// change from row to row, or all differ and are quoted or whole. Else the rows may be long
// because of a bare decimal comma.
func haveRowNames(rows []record, p *profile) bool {
	const manyRows = 20 // whose first numbers seldom all differ by chance
	seen, steps, quoted, whole, rising := map[string]bool{}, true, true, true, true
	for i := range rows {
		r := &rows[i]
		if !r.has(0) {
			return false
		}
		seen[string(r.cells[0])], quoted, whole = true, quoted && r.quoted, whole && cells.IsDigits(r.cells[0])
		if i > 0 {
			last := &rows[i-1]
			rising = rising && r.value(0) > last.value(0)
			steps = steps && (r.value(0) == last.value(0)+1 || !p.numeric[0] && !bytes.Equal(r.cells[0], last.cells[0]))
		}
	}
	differ := len(seen) == len(rows)
	return len(rows) > 1 && (differ && quoted || p.width > 2 && (steps || differ && whole && (rising || len(rows) >= manyRows)))
}
