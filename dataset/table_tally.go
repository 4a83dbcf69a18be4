package dataset

import (
	"bytes"
	"cmp"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/dataset/internal/distinct"
	"github.com/dsa/dsa/dataset/internal/lexicon"
)

// firstRoom is how many spellings of a column are kept before it is known to hold no ids.
const firstRoom = 1 << 16

// tally is what a survey has seen in a column. Numbers are counted only where they are
// not expected.
type tally struct {
	seen    [cells.Classes]sighting
	dates   dateTally
	amounts amountTally
	padded  sighting // whole numbers with a leading zero
	dotted  int      // cells such as .a, which are missing among numbers and otherwise words
	digits  int      // in each number; −1 if they differ, or some is not plain digits

	// Of a column that is read as text.
	spellings     []string      // those that several workers saw come several times
	uses          []use         // of each
	places        lexicon.Table // of each among them
	full          bool          // some spellings found no room
	fraction      bool
	values, words distinct.Sketch
}

// use is what a spelling holds, and in how many rows.
type use struct {
	class cells.Class
	rows  int
}

func (t *tally) seeDigits(at place, number []byte) {
	if !cells.IsDigits(number) {
		t.digits = -1
		return
	}
	if t.digits = sameDigits(t.digits, len(number)); cells.HasLeadingZero(number) {
		t.padded.see(at.piece, at.line, number)
	}
}

// sameDigits takes 0 for no numbers.
func sameDigits(a, b int) int {
	if a == b || a == 0 || b == 0 {
		return cmp.Or(a, b)
	}
	return -1
}

// seeText is for a spelling that the column has not had, or has no room for.
func (t *tally) seeText(r *cells.Reader, at place, text []byte, room int) {
	class, level := r.Level(text)
	t.seen[class].see(at.piece, at.line, text)
	if t.full = len(t.spellings) == room; !t.full {
		t.places.Put(text, int32(len(t.spellings)))
		t.spellings, t.uses = append(t.spellings, string(text)), append(t.uses, use{class, 1})
	}
	switch class {
	case cells.Missing:
		return
	case cells.Number:
		t.fraction = t.fraction || bytes.ContainsAny(level, ".,")
		t.seeDigits(at, text)
		fallthrough
	case cells.Date:
		t.values.Add(level)
	default:
		t.words.Add(level)
	}
	if t.amounts.isOpen() {
		var unit []byte
		if class >= cells.Word {
			unit = r.UnitOf(text)
		}
		t.amounts.seeUnit(at, text, unit)
	}
}

func (t *tally) merge(other *tally) {
	for class := range t.seen {
		t.seen[class].add(other.seen[class])
	}
	t.dates.merge(&other.dates)
	t.amounts.merge(other.amounts)
	t.padded.add(other.padded)
	t.dotted += other.dotted
	t.digits = sameDigits(t.digits, other.digits)
	t.spellings, t.uses = append(t.spellings, other.spellings...), append(t.uses, other.uses...)
	t.full, t.fraction = t.full || other.full, t.fraction || other.fraction
	t.values.Merge(&other.values)
	t.words.Merge(&other.words)
}

// finding is the part of a tally that ranks add up.
type finding struct {
	Counts                 [cells.Classes]int
	Dates                  dateFinding
	Amounts                amountFinding
	Digits, Dotted         int
	Padded, Full, Fraction bool
	Values, Words          distinct.Sketch
}

func (t *tally) finding() *finding {
	f := &finding{
		Dates: t.dates.finding(), Amounts: t.amounts.finding(), Digits: t.digits, Dotted: t.dotted, Padded: t.padded.count > 0,
		Full: t.full, Fraction: t.fraction, Values: t.values, Words: t.words,
	}
	for class := range t.seen {
		f.Counts[class] = t.seen[class].count
	}
	return f
}

func (f *finding) merge(other *finding) {
	for class, n := range other.Counts {
		f.Counts[class] += n
	}
	f.Dotted += other.Dotted
	f.Dates.merge(&other.Dates)
	f.Amounts.merge(&other.Amounts)
	f.Digits, f.Padded = sameDigits(f.Digits, other.Digits), f.Padded || other.Padded
	f.Full, f.Fraction = f.Full || other.Full, f.Fraction || other.Fraction
	f.Values.Merge(&other.Values)
	f.Words.Merge(&other.Words)
}

func (f *finding) words() int {
	return f.Counts[cells.Word] + f.Counts[cells.Amount] + f.Counts[cells.Counted]
}

// filled counts the cells that are not missing, in a column of so many rows.
func (f *finding) filled(rows int) int { return rows - f.Counts[cells.Missing] }

func (f *finding) numbers(rows int) int {
	return f.filled(rows) - f.words() - f.Counts[cells.Boolean] - f.Counts[cells.Date]
}

// isMixed reports whether the cells are not all numbers, all booleans or all dates.
func (f *finding) isMixed(rows int) bool {
	return max(f.numbers(rows), f.Counts[cells.Boolean], f.Counts[cells.Date]) < f.filled(rows)
}

// mayBeText reports whether the column must be read as text to be judged.
func (f *finding) mayBeText(rows int) bool { return f.Padded || f.isMixed(rows) }

// levels counts the different cells of a column that was read as text.
func (f *finding) levels() int { return f.Values.Count() + f.Words.Count() }
