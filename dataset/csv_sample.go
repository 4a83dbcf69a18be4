package dataset

import (
	"bytes"
	"math"
	"slices"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/dataset/internal/parsenum"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/textfile"
)

// record is one of the first records of a table, kept to infer its layout.
type record struct {
	cells     [][]byte
	values    []float64 // NaN where a cell is no number
	line      int
	start     int // offset in the file
	end, last int // the offset and the number of the line where it ends

	filled, numbers int
	flawed          bool
	quoted          bool // its first cell is
}

// value is NaN if cell c is absent or no number.
func (r *record) value(c int) float64 {
	if c < len(r.values) {
		return r.values[c]
	}
	return math.NaN()
}

func (r *record) isNumber(c int) bool { return !math.IsNaN(r.value(c)) }
func (r *record) has(c int) bool      { return c < len(r.cells) && len(r.cells[c]) > 0 }
func (r *record) isComment() bool {
	return r.has(0) && r.cells[0][0] == '#' && !isUsualMarker(r.cells[0])
}

func isUsualMarker(cell []byte) bool { return (*cells.Markers)(nil).Has(cell) }

// checkHeadFits is for lines of millions of cells, which take far more room than their text.
func checkHeadFits(head []byte) error {
	const aCell, small = 3 * (24 + 8), 1 << 20 // bytes: a slice and a value, in a list that grows
	if len(head) <= small {
		return nil
	}
	most := 0
	for _, d := range []byte(usualDelimiters) {
		most = max(most, bytes.Count(head, []byte{d}))
	}
	return mem.Check("the cells of the first lines", aCell*float64(most))
}

const usualDelimiters = "\t;,| "

// sampleRecords splits the head of a file from an offset on line 1 or 2.
func sampleRecords(head []byte, from int, delimiter byte) []record {
	const most = 100
	var records []record
	readers := []parsenum.Local{{}, {Mark: '.'}, {Mark: ','}}
	s := textfile.Scanner{Text: head, Delimiter: delimiter, At: from, Lines: min(from, 1)}
	for len(records) < most && s.Next() {
		r := record{cells: slices.Clone(s.Cells), line: s.Line, start: s.Start, end: s.At, last: s.Lines, flawed: s.Flaw != "", quoted: head[s.Start] == '"'}
		r.values = make([]float64, len(r.cells))
		for c, cell := range r.cells {
			r.values[c] = math.NaN()
			if len(cell) == 0 {
				continue
			}
			r.filled++
			for i := range readers {
				if v, ok := readers[i].Float(cell); ok {
					r.values[c] = v
					r.numbers++
					break
				}
			}
		}
		records = append(records, r)
	}
	return records
}

// inferDelimiter picks the one that cuts out the greatest share of numbers, which
// tells 1,5;2,5 from 1,5,2,5. Spaces also occur in text, so they count for less.
// Text may hold numbers between any of them, so an even cut comes first.
func inferDelimiter(head []byte, orSpace bool) byte {
	const anyCut = 1e-3 // breaks the tie in a table with no numbers
	best, most, anyEven := byte(','), 0.0, false
	for _, d := range []byte(usualDelimiters) {
		if bytes.IndexByte(head, d) < 0 || d == ' ' && !orSpace {
			continue
		}
		records, score := sampleRecords(head, 0, d), 0.0
		even := len(records) > 1
		for _, r := range records {
			if len(r.cells) > 1 && (d != ' ' || r.filled > 1) {
				score += anyCut + float64(r.numbers)/float64(max(r.filled, 1))
			}
			even = even && len(r.cells) > 1 && len(r.cells) == len(records[0].cells) && !r.flawed
		}
		switch {
		case d == ' ' && anyEven && !even:
			continue
		case d == ' ':
			score /= 4
		case even && records[0].numbers == 0: // a header, and rows to match
			score += float64(len(records))
		}
		if anyEven = anyEven || even; score > most {
			best, most = d, score
		}
	}
	return best
}

// profile is what most of the sampled records look like.
type profile struct {
	width      int
	used       []bool // by column: some record fills it
	numeric    []bool // by column: most records have a number there
	fractional []bool // by column: some number is not whole
}

// profileOf looks at the later half, which is past any title and header.
func profileOf(records []record) profile {
	if first := slices.IndexFunc(records, func(r record) bool { return !r.isComment() }); first > 0 {
		records = records[first:]
	}
	body := records[len(records)/2:]
	if len(records) > 1 && len(body) < 3 {
		body = records[max(1, len(records)-3):]
	}
	var p profile
	widths := map[int]int{}
	for _, r := range body {
		n := textfile.Trimmed(r.cells)
		if widths[n]++; widths[n] > widths[p.width] || (widths[n] == widths[p.width] && n > p.width) {
			p.width = n
		}
	}
	p.used, p.numeric, p.fractional = make([]bool, p.width), make([]bool, p.width), make([]bool, p.width)
	for c := range p.width {
		numbers := 0
		for _, r := range body {
			p.used[c] = p.used[c] || r.has(c)
			if r.isNumber(c) {
				numbers++
				p.fractional[c] = p.fractional[c] || r.values[c] != math.Trunc(r.values[c])
			}
		}
		p.numeric[c] = 2*numbers >= len(body)
	}
	return p
}

// spans reports whether r reaches across the table, as a header or a row does.
// The first column may lack a name.
func (p *profile) spans(r *record) bool {
	for c := 1; c < p.width; c++ {
		if p.used[c] && !r.has(c) {
			return false
		}
	}
	return true
}

// unnamed counts the empty cells that start r, if it has words in all other columns.
func (p *profile) unnamed(r *record) int {
	n := p.width - r.filled
	if r.numbers > 0 || n < 0 || textfile.Trimmed(r.cells) != p.width || textfile.Trimmed(r.cells[:n]) > 0 {
		return 0
	}
	return n
}
