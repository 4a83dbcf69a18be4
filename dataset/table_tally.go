package dataset

import (
	"bytes"
	"unicode/utf8"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/dataset/internal/date"
	"github.com/dsa/dsa/dataset/internal/distinct"
	"github.com/dsa/dsa/dataset/internal/lexicon"
)

// firstRoom is how many spellings of a column are kept before it is known to hold no ids.
const firstRoom = 1 << 16

// tally is what a survey has seen in a column. Numbers are counted only where they are
// not expected.
type tally struct {
	seen     [cells.Classes]sighting
	misfit   [date.Orders]sighting // dates that an order cannot read
	doubtful sighting              // dates that two orders read differently

	// Of a column that is read as text.
	spellings     []string      // those that several workers saw come several times
	classes       lexicon.Table // of each spelling
	full          bool          // some spellings found no room
	fraction      bool
	legacy        bool // some spelling is not UTF-8
	values, words distinct.Sketch
}

func (t *tally) seeDate(d *date.Date, at place, text []byte) {
	for o, fits := range d.Fits {
		if !fits {
			t.misfit[o].see(at.piece, at.line, text)
		}
	}
	if d.InDoubt() {
		t.doubtful.see(at.piece, at.line, text)
	}
}

func (t *tally) seeText(r *cells.Reader, at place, text []byte, room int) {
	if !t.full {
		if class, ok := t.classes.Get(text); ok {
			t.seen[class].count++
			return
		}
	}
	class, level := r.Level(text)
	t.seen[class].see(at.piece, at.line, text)
	if t.full = len(t.spellings) == room; !t.full {
		t.spellings, t.legacy = append(t.spellings, string(text)), t.legacy || !utf8.Valid(text)
		t.classes.Put(text, int32(class))
	}
	switch class {
	case cells.Missing:
	case cells.Number, cells.Date:
		t.values.Add(level)
		t.fraction = t.fraction || class == cells.Number && bytes.ContainsAny(level, ".,")
	default:
		t.words.Add(level)
	}
}

func (t *tally) merge(other *tally) {
	for class := range t.seen {
		t.seen[class].add(other.seen[class])
	}
	for o := range t.misfit {
		t.misfit[o].add(other.misfit[o])
	}
	t.doubtful.add(other.doubtful)
	t.spellings = append(t.spellings, other.spellings...)
	t.full, t.fraction, t.legacy = t.full || other.full, t.fraction || other.fraction, t.legacy || other.legacy
	t.values.Merge(&other.values)
	t.words.Merge(&other.words)
}

// finding is the part of a tally that ranks add up.
type finding struct {
	Counts                   [cells.Classes]int
	Misfit                   [date.Orders]bool
	Doubtful, Full, Fraction bool
	Values, Words            distinct.Sketch
}

func (t *tally) finding() *finding {
	f := &finding{Doubtful: t.doubtful.count > 0, Full: t.full, Fraction: t.fraction, Values: t.values, Words: t.words}
	for class := range t.seen {
		f.Counts[class] = t.seen[class].count
	}
	for o := range t.misfit {
		f.Misfit[o] = t.misfit[o].count > 0
	}
	return f
}

func (f *finding) merge(other *finding) {
	for class, n := range other.Counts {
		f.Counts[class] += n
	}
	for o, misfit := range other.Misfit {
		f.Misfit[o] = f.Misfit[o] || misfit
	}
	f.Doubtful, f.Full, f.Fraction = f.Doubtful || other.Doubtful, f.Full || other.Full, f.Fraction || other.Fraction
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

// levels counts the different cells of a column that was read as text.
func (f *finding) levels() int { return f.Values.Count() + f.Words.Count() }
