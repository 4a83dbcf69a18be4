package dataset

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dsa/dsa/dataset/internal/cells"
)

// A column of amounts or times is numbers if it has one unit throughout.

// amountTally is what a survey has seen of them.
type amountTally struct {
	unit, otherUnit string   // of these two cells; empty for a cell that has none
	first, other    sighting // the latter is the first whose unit differs
	misfit          [len(cells.Marks)]sighting
	doubtful        [len(cells.Marks)]sighting // by the mark in the cell, which could also group thousands
}

// isOpen reports whether the column may yet have one unit.
func (a *amountTally) isOpen() bool { return a.first.count == 0 || a.unit != "" && a.other.count == 0 }

func (a *amountTally) seeUnit(at place, text, unit []byte) {
	switch {
	case a.first.count == 0:
		a.unit = string(unit)
		a.first.see(at.piece, at.line, text)
	case a.other.count == 0 && a.unit != string(unit):
		a.otherUnit = string(unit)
		a.other.see(at.piece, at.line, text)
	}
}

func (a *amountTally) see(at place, text []byte, q *cells.Quantity) {
	a.seeUnit(at, text, q.Unit)
	for m, fits := range q.Fits {
		if !fits {
			a.misfit[m].see(at.piece, at.line, text)
		}
		if q.InDoubt() && slices.Contains(text, cells.Marks[m]) {
			a.doubtful[m].see(at.piece, at.line, text)
		}
	}
}

func (a *amountTally) merge(b amountTally) {
	if b.first.isBefore(a.first) {
		*a, b = b, *a
	}
	if b.unit != a.unit {
		b.other, b.otherUnit = b.first, b.unit
	}
	if b.other.isBefore(a.other) {
		a.other, a.otherUnit = b.other, b.otherUnit
	}
	for m := range a.misfit {
		a.misfit[m].add(b.misfit[m])
		a.doubtful[m].add(b.doubtful[m])
	}
}

// amountFinding is the part that ranks add up.
type amountFinding struct {
	Units            []string // the first two of each rank
	Misfit, Doubtful [len(cells.Marks)]bool
}

func (a *amountTally) finding() (f amountFinding) {
	f.Units = []string{a.unit, a.otherUnit}[:min(a.first.count, 1)+min(a.other.count, 1)]
	for m := range a.misfit {
		f.Misfit[m], f.Doubtful[m] = a.misfit[m].count > 0, a.doubtful[m].count > 0
	}
	return f
}

func (f *amountFinding) merge(other *amountFinding) {
	f.Units = slices.Compact(slices.Sorted(slices.Values(slices.Concat(f.Units, other.Units))))
	for m := range f.Misfit {
		f.Misfit[m], f.Doubtful[m] = f.Misfit[m] || other.Misfit[m], f.Doubtful[m] || other.Doubtful[m]
	}
}

// unit is empty unless all cells have the same.
func (f *amountFinding) unit() string {
	if len(f.Units) != 1 {
		return ""
	}
	return f.Units[0]
}

// settleAmounts takes a column that has so many numbers, with a unit or without.
func (t *table) settleAmounts(in *input, numbers int) columnFault {
	own, unit := &in.own.amounts, in.all.Amounts.unit()
	switch measured := in.all.Counts[cells.Measured]; {
	case measured == 0:
		if in.Unit == "%" && !t.areFractions(in, t.set.Format) {
			return columnFault{text: `has plain numbers, but had "%" in training, where 12% was 0.12`, mayBeNumbers: true}
		}
		return columnFault{}
	case unit == "":
		return own.mixed()
	case measured < numbers:
		return faultAt(own.first, fmt.Sprintf("has %s among plain numbers", quote(own.first.raw)))
	case in.Unit != "" && in.Unit != unit:
		return faultAt(own.first, fmt.Sprintf("has %s, but its unit in training was %s", quote(own.first.raw), quote(in.Unit)))
	case t.Like == nil || in == &t.target:
		in.Unit = unit
	case in.Unit == "" && unit == cells.TimeUnit:
		t.note(fmt.Sprintf("read the times in %s as seconds", t.brief(in.column)))
	case in.Unit == "" && unit == "%" && !t.areFractions(in, t.Like.Format):
		fault := faultAt(own.first, fmt.Sprintf("has %s, but had plain numbers in training, which may have been 12 or 0.12 for 12%% (here it is 0.12)", quote(own.first.raw)))
		fault.mayBeNumbers = true
		return fault
	case in.Unit == "":
		t.note(fmt.Sprintf("%s had plain numbers in training, and its cells such as %s are taken to be in the same unit", t.describe(in.column), quote(own.first.raw)))
	}
	return t.settleAmountMark(in)
}

// areFractions is for a column that has % in only one of training and this file, and plain numbers in the other,
// whose format is given. A format that stores numbers cannot keep the sign, so there the sizes decide: they
// agree if 12% is stored as 0.12, and are a hundred times apart if as 12.
func (t *table) areFractions(in *input, format string) bool {
	const alike = 10
	size := math.Sqrt(t.momentsOf(slices.Index(t.features, in.column)).squares / float64(max(t.set.Total, 1)))
	switch s := t.Like; {
	case in.numeric || size == 0:
		return true
	case format == formatCSV || !s.hasMeans() || len(s.Deviations) != s.Features:
		return false
	case in.Unit == "%":
		return size <= alike*math.Hypot(s.Means[in.first], s.Deviations[in.first])
	default:
		return alike*size >= math.Hypot(s.Means[in.first], s.Deviations[in.first])
	}
}

// mixed is the fault of a column with several units.
func (a *amountTally) mixed() columnFault {
	if a.other.count == 0 {
		return faultAt(a.first, fmt.Sprintf("has %s, and another rank has another unit", quote(a.first.raw)))
	}
	return faultAt(a.other, fmt.Sprintf("has %s, which is not of one kind and unit with %s", quote(a.other.raw), quote(a.first.raw)))
}

// settleAmountMark goes by the options, the amounts themselves, the model, and then the
// other numbers of the file.
func (t *table) settleAmountMark(in *input) columnFault {
	const point, comma = 0, 1
	own, f := &in.own.amounts, &in.all.Amounts
	doubt := own.doubtful[point]
	doubt.add(own.doubtful[comma])
	switch given := strings.IndexByte(cells.Marks, t.mark); {
	case given >= 0 && f.Misfit[given]:
		return faultAt(own.misfit[given], "has "+needsMark(quote(own.misfit[given].raw), cells.Marks[1-given]))
	case f.Misfit[point] && f.Misfit[comma]:
		s := own.misfit[point]
		return faultAt(s, fmt.Sprintf("has decimal commas, as in %s, and decimal points too", quote(s.raw)))
	case !slices.Contains(f.Misfit[:], true) && !slices.Contains(f.Doubtful[:], true):
		return columnFault{}
	case given >= 0:
		in.mark = given
	case f.Misfit[point] != f.Misfit[comma]:
		in.mark = slices.Index(f.Misfit[:], false)
	case in.Decimal != "":
		in.mark = strings.IndexByte(cells.Marks, marks[in.Decimal])
	case t.sureMarks[point] != t.sureMarks[comma]:
		in.mark = slices.Index(t.sureMarks[:], true)
	case !f.Doubtful[point] && strings.ContainsAny(f.unit(), "$£¥₹"): // no such price has three decimals after a comma
		in.mark = point
	case !f.Doubtful[comma] && !t.mayGroup && !cells.HasCurrency(f.unit()): // as for plain numbers
		in.mark = point
	default:
		return faultAt(doubt, fmt.Sprintf("has %s, whose mark could part decimals or thousands unless you set --decimal point or --decimal comma", quote(doubt.raw)))
	}
	if t.Like == nil {
		in.Decimal = markNames[cells.Marks[in.mark]]
	}
	return columnFault{}
}
