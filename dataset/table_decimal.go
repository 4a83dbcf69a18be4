package dataset

import (
	"fmt"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/dataset/internal/parsenum"
)

// The survey reads a point or a comma as a decimal mark and tallies which it saw.
// That stands only if the whole file agrees on one.

type markUse struct {
	sighting
	certain bool // at least once it cannot have grouped thousands
}

type markTally struct{ point, comma markUse }

func (m *markTally) see(p *piece, line int, number []byte) {
	mark, ambiguous := parsenum.MarkOf(number)
	if mark == 0 {
		return
	}
	use := &m.point
	if mark == ',' {
		use = &m.comma
	}
	use.see(p, line, number)
	use.certain = use.certain || !ambiguous
}

func (u *markUse) merge(later markUse) {
	u.add(later.sighting)
	u.certain = u.certain || later.certain
}

func (t *table) markUses() (point, comma markUse) {
	for i := range t.pieces {
		p := &t.pieces[i]
		point.merge(p.marks.point)
		comma.merge(p.marks.comma)
	}
	return point, comma
}

// findSureMarks tells which marks some number or amount shows to be decimal.
func (t *table) findSureMarks() [len(cells.Marks)]bool {
	point, comma := t.markUses()
	sure := [...]bool{point.certain && t.set.Format != formatXLSX, comma.certain} // a sheet's points are ours
	for k := range t.inputs {
		for m, s := range t.inputs[k].own.amounts.misfit {
			sure[1-m] = sure[1-m] || s.count > 0
		}
	}
	return sure
}

func (t *table) settleMark() error {
	if t.mark != 0 {
		return nil
	}
	point, comma := t.markUses()
	switch {
	case point.count > 0 && comma.count > 0:
		return fault(max(point.fileLine(), comma.fileLine()), fmt.Sprintf("numbers have both points (%s, line %d) and commas (%s, line %d); if one groups thousands, name the other with --decimal point or --decimal comma",
			quote(point.raw), point.fileLine(), quote(comma.raw), comma.fileLine()))
	case comma.count > 0 && !comma.certain:
		return fault(comma.fileLine(), fmt.Sprintf("the comma in %s could mark decimals or group thousands; set --decimal comma or --decimal point", quote(comma.raw)))
	case comma.count > 0:
		t.note("numbers have decimal commas")
		t.set.Reading.Decimal = markNames[',']
	case point.count == 0 || point.certain || !t.mayGroup || t.sureMarks[0]:
	case t.sureMarks[1] || t.set.Reading.Delimiter == ";" && t.past.Delimiter != ";" || t.looksGrouped():
		return fault(point.fileLine(), fmt.Sprintf("the point in %s could mark decimals or group thousands; set --decimal point or --decimal comma", quote(point.raw)))
	default:
		t.note(fmt.Sprintf("the point in %s (line %d) is read as a decimal mark; --decimal comma makes it group thousands", quote(point.raw), point.fileLine()))
	}
	return nil
}

// looksGrouped reports whether a column starts with numbers such as 950 and 1.200. A program that prints
// decimals either gives three to all, or drops final zeros.
func (t *table) looksGrouped() (grouped bool) {
	bare, padded, used := make([]bool, t.width), make([]bool, t.width), t.used()
	t.sample(firstRows, func(r *cells.Reader, row *cells.Row) bool {
		for _, c := range used {
			if v, ok := r.Number(row, c); ok && v != 0 {
				text := row.Text[c]
				mark, _ := parsenum.MarkOf(text)
				bare[c], padded[c] = bare[c] || mark == 0, padded[c] || mark != 0 && text[len(text)-1] == '0'
				grouped = grouped || bare[c] && padded[c]
			}
		}
		return !grouped
	})
	return grouped
}
