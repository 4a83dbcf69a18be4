package dataset

import (
	"cmp"
	"fmt"

	"github.com/dsa/dsa/dataset/internal/cells"
)

// kindRefused is for a column that the file declares nominal or a date, in a strict reading.
const kindRefused = "refused"

// verdict is what becomes of a column that was read as text.
type verdict int

const (
	keep     verdict = iota
	ids              // nearly all of its cells differ
	strays           // it has numbers or dates, and a few other cells
	amounts          // it has numbers with units, but not one throughout
	measured         // it has one unit
	periods
	plain // it has only numbers, and their leading zeros do not make codes
	tooMany
	mayBeIDs
	mayBeCodes // it has whole numbers of several widths, some with leading zeros
)

const (
	few         = 10 // "a few" is at most one cell in so many, and "nearly all" the rest
	leastIDs    = 5  // fewer cells may all differ by chance
	mostCodes   = 20 // more different numbers than this are measurements
	mostFillers = 10 // different words, such as "none" or "<0.1", that may stand among them
)

func (t *table) judge(in *input) verdict {
	if in.suspicion != unsuspected {
		if v, settled := t.judgeSuspect(in); settled {
			return v
		}
	}
	f := in.all
	filled, levels := f.filled(t.rows), f.levels()
	typed := max(f.numbers(t.rows), f.Counts[cells.Date])
	differ := filled >= leastIDs && levels >= filled-filled/few
	switch others, unit := filled-typed, f.Amounts.unit(); {
	case in.declared:
	case f.numbers(t.rows) == filled && f.Digits <= 0 && f.Padded && !f.Fraction:
		return mayBeCodes
	case f.numbers(t.rows) == filled && f.Digits <= 0:
		return plain
	case f.numbers(t.rows) == filled && !differ: // codes
	case f.numbers(t.rows) == filled:
		return ids
	case unit == cells.PeriodUnit:
		return periods
	case unit == cells.TimeUnit, unit != "" && (f.Counts[cells.Amount] > 0 || levels > mostCodes || differ):
		return measured
	case 2*(f.Counts[cells.Amount]+f.Counts[cells.Counted]) > others && (f.Counts[cells.Amount] > 0 || f.Words.Count() > mostCodes):
		return amounts
	case typed >= others && (others <= max(2, filled/few) || f.Fraction), f.Values.Count() > mostCodes && f.Words.Count() <= mostFillers:
		return strays
	case differ:
		return ids
	case typed >= others && f.Values.Count() > mostCodes:
		return strays
	}
	if levels > maxLevels+maxLevels/few || f.Full && in.room == maxLevels { // the count is an estimate
		return tooMany
	}
	return keep
}

// settleKinds gives each column its kind, or names all that can have none.
func (t *table) settleKinds() error {
	var faults []columnFault
	used := 0
	for k := range t.inputs {
		in := &t.inputs[k]
		var f columnFault
		switch {
		case in.asText && t.Like == nil:
			f = t.settleText(in)
		case in.asText:
			f = t.checkUnseen(in)
		default:
			f = t.settleScalar(in)
		}
		if f.text != "" {
			f.column = in.column
			faults = append(faults, f)
		} else if !in.left {
			used++
		}
	}
	if used == 0 && faults == nil && len(t.inputs) > 0 && !t.mayLackFeatures(&t.columns) {
		return fault(0, "no column is left for features: each is empty, or has words or codes that nearly all differ, as ids and names do")
	}
	return t.columnError(faults, used > 0)
}

func (t *table) settleText(in *input) columnFault {
	in.Kind = kindCategory
	switch own, f := in.own, in.all; t.judge(in) {
	case keep:
		in.left = in.Reference != "" && f.Counts == [cells.Classes]int{} // the reference is not counted
	case ids:
		in.left = true
	case tooMany:
		return tooManyLevels
	case mayBeIDs:
		return doubtOfID(in)
	case mayBeCodes:
		fault := faultAt(own.padded, fmt.Sprintf("has %s, with leading zeros as a code has, among numbers of other widths", quote(own.padded.raw)))
		fault.mayBeLevels, fault.mayBeNumbers = f.levels() <= maxLevels, true
		return fault
	case amounts:
		if own.amounts.unit != "" {
			fault := own.amounts.mixed()
			fault.mayBeLevels = f.levels() <= maxLevels
			return fault
		}
		s := cmp.Or(own.seen[cells.Amount], own.seen[cells.Counted])
		return t.badCell(s, "which is not a plain finite number", f.levels() <= maxLevels)
	case strays:
		expected, what := cells.Number, "among numbers"
		if f.Counts[cells.Date] > f.numbers(t.rows) {
			expected, what = cells.Date, "among dates"
		}
		return t.badCell(own.firstBut(expected), what, f.levels() <= maxLevels)
	}
	return columnFault{}
}

var tooManyLevels = columnFault{text: fmt.Sprintf("has more levels than the limit of %d", maxLevels)}

// scalars are what the cells of the kinds other than a category hold.
var scalars = map[string]struct {
	class cells.Class
	name  string
}{kindNumber: {cells.Number, "a plain finite number"}, kindBoolean: {cells.Boolean, "TRUE or FALSE"}, kindDate: {cells.Date, "a date"}}

func (t *table) settleScalar(in *input) columnFault {
	own, f := in.own, in.all
	switch in.KeepCase = false; {
	case in.Kind == kindRefused:
		return columnFault{text: "is nominal or a date, but features must be numbers", mayBeLevels: true}
	case t.infers() && !in.chosen && f.Counts[cells.Boolean] == max(f.filled(t.rows), 1): // R declares them numeric in ARFF
		in.Kind = kindBoolean
	case in.declared:
	case t.Mixed && f.Counts[cells.Date] > 0:
		in.Kind = kindDate
	default:
		in.Kind = kindNumber
	}
	odd, missing := own.firstBut(scalars[in.Kind].class), own.seen[cells.Missing]
	canFill := t.infers() || t.Like != nil && in.filler*0 == 0
	switch {
	case missing.count > 0 && !canFill && !odd.isBefore(missing):
		return t.missingCell(missing)
	case !in.declared && f.Counts[cells.Word] == t.rows:
		fault := faultAt(odd, fmt.Sprintf("has the text %s, but features must be numbers", quote(odd.raw)))
		fault.mayBeLabel = t.Label == "" && t.label >= 0 && len(t.labels.words) == 0
		return fault
	case odd.count > 0:
		fault := t.badCell(odd, "which is not "+scalars[in.Kind].name, false)
		fault.mayBeNumbers = in.compact && f.words() == 0
		return fault
	case t.Like == nil:
		in.Marked, in.left = f.Counts[cells.Missing] > 0, f.filled(t.rows) == 0
	}
	switch s := own.padded; {
	case in.Kind == kindDate:
		fault := t.settleDates(in)
		fault.mayBeNumbers = in.compact
		return fault
	case s.count > 0 && !in.declared:
		t.note(fmt.Sprintf("%s is read as numbers, though %s on %s %d has leading zeros; if they are codes, add --categorical %s",
			t.describe(in.column), quote(s.raw), t.unit(), s.fileLine(), t.flagValue(in.column)))
	}
	return t.settleAmounts(in, f.numbers(t.rows))
}

// firstBut is the first cell that is neither missing nor of this class.
func (t *tally) firstBut(expected cells.Class) (first sighting) {
	for class, s := range t.seen {
		if cells.Class(class) != expected && cells.Class(class) != cells.Missing && cells.Class(class) != cells.Measured {
			first.add(s)
		}
	}
	return first
}
