package dataset

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/textfile"
)

// Beyond those of LIBSVM, a table's labels may be amounts, codes, or both numbers and words.

// labelValues is what a survey has seen of the numbers among them.
type labelValues struct {
	tally
	few []labelValue // in order, and no more once there are too many for classes
}

type labelValue struct {
	value float64
	rows  int
}

func (l *labelValues) add(v labelValue, most int) {
	if len(l.few) > most {
		return
	}
	at, found := slices.BinarySearchFunc(l.few, v, func(a, b labelValue) int { return cmp.Compare(a.value, b.value) })
	if !found {
		l.few = slices.Insert(l.few, at, labelValue{value: v.value})
	}
	l.few[at].rows += v.rows
}

// mostLabelValues is how many numbers may be classes beside words.
func (t *table) mostLabelValues() int {
	const declared = 1000
	if t.target.declared {
		return declared
	}
	return mostCodes
}

func (t *table) tallyLabel(w *worker, p *piece, row *cells.Row) (labelled bool, err error) {
	if t.label < 0 {
		return t.outside == nil || t.outside.Unlabelled == nil || !math.IsNaN(t.outsideLabel(p.row+len(p.sizes))), nil
	}
	r, at, cell := w.readerOf(&t.target), place{p, row.Line}, row.Text[t.label]
	m := &w.moments[len(t.inputs)]
	if s := p.labels.words[string(cell)]; s != nil {
		s.count, p.labels.word.count, m.last = s.count+1, p.labels.word.count+1, math.NaN()
		return true, nil
	}
	label, ok := r.Number(row, t.label)
	switch {
	case ok:
		if w.labels.seeDigits(at, cell); row.Numbers == nil {
			p.marks.see(p, row.Line, cell)
		}
		if w.labels.add(labelValue{label, 1}, t.mostLabelValues()); p.labels.number.count == 0 {
			cell = r.Spelling(row, t.label)
		}
	case r.IsMissing(row, t.label) && (t.target.dotted || !r.Markers.IsDotted(cell)):
		p.labels.absent.see(p, row.Line, r.Spelling(row, t.label))
		return false, nil
	case t.target.amounts && r.ReadQuantity(cell):
		w.labels.seen[cells.Measured].see(p, row.Line, cell)
		w.labels.amounts.see(at, cell, &r.Quantity)
		label, ok = r.Quantity.Guess(t.mark), true
	case cell[len(cell)-1]-'0' < 10 && cell[0] <= '9' && cells.MarkFor(cell) != 0:
		return true, fault(row.Line, t.describe(t.label)+" has "+needsMark(quote(cell), cells.MarkFor(cell)))
	}
	if ok {
		m.add(label)
	} else {
		m.last = math.NaN()
	}
	if err := t.checkCount(row.Line, label); err != nil {
		return true, err
	}
	return true, p.labels.add(p, row.Line, cell, ok)
}

// labelOf is for the fill.
func (t *table) labelOf(w *worker, row *cells.Row) float64 {
	if class, ok := t.labels.class[string(row.Text[t.label])]; ok {
		return class
	}
	r := w.readerOf(&t.target)
	v, ok := r.Number(row, t.label)
	switch {
	case !ok && r.ReadQuantity(row.Text[t.label]):
		return r.Quantity.Values[t.target.mark]
	case t.labels.class != nil:
		return t.classOfNumber[v]
	}
	return v
}

// labelFinding is what ranks add up of the labels.
type labelFinding struct {
	Column                         finding // of their cells, as of any column's
	Values                         []float64
	Declared                       []string
	Numbers, Ranges, Words, Others int // rows; the last have neither a letter nor a digit
}

var rangeLabel = textfile.Pattern(`(?i)^([<>≤≥]=? ?\d+|\d+ ?(\+|[-–] ?\d+|to \d+|(or|and|&) \w+))$`)

func (t *table) findLabels() *labelFinding {
	f := &labelFinding{Column: *t.target.own.finding(), Declared: t.declarationOf(t.label).levels}
	if !t.Regression { // where they would be single rows' values
		for _, v := range t.fewLabels {
			f.Values = append(f.Values, v.value)
		}
	}
	for i := range t.pieces {
		f.Numbers += t.pieces[i].labels.number.count
	}
	for word, s := range t.labels.words {
		if t.markers.IsDotted([]byte(word)) && !t.target.verbatim {
			f.Column.Dotted += s.count
		}
		switch {
		case rangeLabel().MatchString(word):
			f.Ranges += s.count
		case strings.ContainsFunc(word, func(c rune) bool { return unicode.In(c, unicode.Letter, unicode.Number) }):
			f.Words += s.count
		default:
			f.Others += s.count
		}
	}
	return f
}

func (f *labelFinding) merge(other *labelFinding) {
	f.Column.merge(&other.Column)
	f.Declared = append(f.Declared, other.Declared...)
	f.Values = slices.Compact(slices.Sorted(slices.Values(slices.Concat(f.Values, other.Values))))
	f.Numbers, f.Ranges, f.Words, f.Others = f.Numbers+other.Numbers, f.Ranges+other.Ranges, f.Words+other.Words, f.Others+other.Others
}

// settleTableLabels is settleLabels for a table.
func (t *table) settleTableLabels() (labelled bool, err error) {
	f, where := t.allLabels, "the label in "+t.describe(t.label)
	if f.Column.Padded && f.Column.Digits > 0 && !t.target.numeric && !t.Regression {
		t.set.LabelDigits = f.Column.Digits
	}
	words := f.Ranges + f.Words + f.Others
	mayMix := f.Numbers > 0 && words > 0 && t.isLenient() && !t.Regression && !t.target.numeric && len(f.Values) <= t.mostLabelValues()
	whole := !slices.ContainsFunc(f.Values, func(v float64) bool { return v != math.Trunc(v) })
	switch stray := max(2, (f.Numbers+words)/few); {
	case !mayMix:
	case t.target.declared || t.past.MixedLabels:
		t.mixLabels()
	case t.Like != nil || !whole:
	case f.Ranges == words:
		t.mixLabels()
		t.noteOfLabels(where + " has numbers and ranges, and each is a class")
	case f.Others == 0 && min(f.Words, f.Numbers+f.Ranges) > stray:
		t.mixLabels()
		t.noteOfLabels(where + " has numbers and words, and each is a class; if a word means no label, name it with --missing")
	}
	advice := "correct or remove the row"
	if mayMix && t.Like == nil && !t.onlyLabels {
		advice += ", or if it is a class add --categorical " + t.flagValue(t.label)
	}
	t.labels.mayBeHeader = t.names == nil && !t.binary && t.Header == ""
	if t.labels.column = anyLabel; !t.onlyLabels {
		t.labels.column = t.flagValue(t.label)
	}
	if labelled, err = t.settleLabels(where, advice, t.isLenient()); err != nil {
		return false, err
	}
	if f.Declared == nil && t.target.declared && t.set.Classes == nil { // --categorical declares them too
		for _, v := range f.Values {
			f.Declared = append(f.Declared, t.spellLabel(v))
		}
	}
	t.orderClasses(f.Declared)
	t.classOfNumber = map[float64]float64{}
	for _, v := range t.fewLabels {
		t.classOfNumber[v.value] = t.labels.class[t.spellLabel(v.value)]
	}
	if fault := t.settleAmounts(&t.target, f.Numbers); fault.text != "" {
		fault.column = t.label
		return false, t.columnError([]columnFault{fault}, false)
	}
	return labelled, nil
}

// mixLabels makes words of the numbers.
func (t *table) mixLabels() {
	t.labels.mixed, t.set.Reading.MixedLabels = true, true
	for _, v := range t.fewLabels {
		t.labels.words[t.spellLabel(v.value)] = &sighting{count: v.rows}
	}
}

func (t *table) spellLabel(v float64) string {
	text := strconv.FormatFloat(v+0, 'f', -1, 64)
	if t.mark == ',' { // so that it is no word's spelling
		text = strings.Replace(text, ".", ",", 1)
	}
	return fmt.Sprintf("%0*s", t.set.LabelDigits, text)
}
