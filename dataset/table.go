package dataset

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/features"
)

// table makes features of rows of cells, whatever format they come from. The survey
// finds what each column holds, and so its kind; the fill encodes it.
type table struct {
	*job
	columns
	// scan calls f on each row of a piece.
	scan     func(w *worker, p *piece, f func(*cells.Row) error) error
	binary   bool             // it has rows and no lines
	mark     byte             // zero while either may be the decimal mark
	mayGroup bool             // its points could group thousands
	declared []declaration    // by column; nil if the format has none
	factors  map[int][]string // by column: the levels that a Parquet file declares, in its order

	inputs []input // for each of columns.features
	routes []route // the same
	target input   // the label

	// For sparse rows.
	every, loud []int32 // all inputs, and those that have an entry where their cell is left out
	inputOf     []int32 // by column, or −1

	// What the survey found, on all ranks.
	rows         int // that count
	sureMarks    [len(cells.Marks)]bool
	allLabels    *labelFinding
	onlySuspects bool // of being ids

	isTotal       map[place]bool
	fewLabels     []labelValue        // of this file
	classOfNumber map[float64]float64 // if they stand among words
	surveyed      atomic.Int64        // bytes that the rows so far will take
}

func (j *job) newTable() *table {
	return &table{job: j, mark: cmp.Or(marks[j.Decimal], marks[j.past.Decimal])}
}

// read takes a table whose columns are named, and whose pieces are cut.
func (t *table) read(ctx context.Context) error {
	err := t.readRows(ctx)
	if t.binary {
		return byRow(err)
	}
	return err
}

func (t *table) readRows(ctx context.Context) error {
	if t.isUncut() {
		return errNoFeatures()
	}
	if err := t.agreeOnColumns(len(t.features)); err != nil {
		return err
	}
	labelled, err := t.settleWithMark(ctx)
	if err != nil {
		return err
	}
	width, err := t.settleFeatures()
	if err != nil {
		return err
	}
	if err := t.prepare(width, labelled); err != nil {
		return err
	}
	if err := t.fill(ctx); err != nil {
		return err
	}
	t.publish()
	t.summarise(width)
	return nil
}

// isUncut reports whether a table that is only a label may be whole rows, read with the wrong delimiter.
func (t *table) isUncut() bool {
	if t.width > 1 || t.label < 0 || t.set.Format != formatCSV || t.Like != nil || t.onlyLabels || t.named(t.Label) != nil {
		return false
	}
	shared := []byte(",;|:~^/\\*#!&=@\t\x01\x1f")
	keep := func(text []byte) {
		shared = slices.DeleteFunc(shared, func(c byte) bool { return !slices.Contains(text, c) })
	}
	if t.Delimiter != "" { // or else spaces would have been tried
		shared = append(shared, ' ')
	}
	if t.names != nil {
		keep([]byte(t.names[0]))
	}
	t.sample(firstRows, func(r *cells.Reader, row *cells.Row) bool {
		if keep(row.Text[0]); t.names == nil && t.Delimiter == "" && r.ReadQuantity(row.Text[0]) {
			shared = nil
		}
		return len(shared) > 0
	})
	return len(shared) > 0
}

// settleWithMark lets a file overrule the decimal mark of training.
func (t *table) settleWithMark(ctx context.Context) (labelled bool, err error) {
	notes := len(t.set.Notes)
	labelled, err = t.settle(ctx)
	switch recalled := t.Decimal == "" && t.past.Decimal != "" && t.declared == nil; {
	case recalled && err == nil && t.mark != 0 && t.set.Format == formatCSV:
		t.note("numbers are read with --decimal " + t.past.Decimal + ", as in training")
	case recalled && errors.Is(err, ErrParse):
		t.mark, t.set.Notes = 0, t.set.Notes[:notes]
		if labelled, otherwise := t.settle(ctx); otherwise == nil {
			return labelled, nil
		}
	}
	return labelled, err
}

// settle finds what each column is. All ranks have its error.
func (t *table) settle(ctx context.Context) (labelled bool, err error) {
	notes := len(t.set.Notes)
	survey := func() error {
		t.set.Notes = t.set.Notes[:notes]
		if err := t.declareInputs(ctx); err != nil {
			return err
		}
		return t.survey(ctx)
	}
	t.totals, t.isTotal = nil, nil
	if err = survey(); err == nil {
		err = t.findTotals(ctx)
	}
	var found [][]int
	if err == nil {
		found, err = share(t.job, []int{len(t.totals)})
	}
	if slices.ContainsFunc(found, func(theirs []int) bool { return theirs[0] > 0 }) {
		err = survey()
	}
	if err != nil {
		return false, t.agree(err)
	}
	if err := t.agree(t.checkRoles()); err != nil {
		return false, err
	}
	if t.label >= 0 {
		labelled, err = t.settleTableLabels()
	}
	if isAgreed(err) {
		return false, err
	}
	return labelled, t.agree(joinFaults(t.settleKinds(), t.settleMark(), err))
}

// settleFeatures returns how many there are. A model's were placed before the survey.
func (t *table) settleFeatures() (width int, err error) {
	if t.Like != nil {
		return t.Like.Features, nil
	}
	if err := t.settleLevels(); err != nil {
		return 0, err
	}
	if width, err = t.placeFeatures(); err != nil {
		return 0, err
	}
	return width, t.orderLevels()
}

// placeFeatures numbers the features, and returns how many there are.
func (t *table) placeFeatures() (width int, err error) {
	var w worker
	t.prepareReaders(&w)
	for k := range t.inputs {
		in := &t.inputs[k]
		if in.left {
			continue
		}
		if width > maxFeatures-in.width() {
			return 0, fault(0, fmt.Sprintf("the levels make more features than the limit of %d; leave columns out with --ignore", maxFeatures))
		}
		if in.first, in.filler = int32(width), math.NaN(); in.asText {
			t.placeLevels(in, w.readerOf(in))
		}
		switch {
		case t.Like != nil && in.Marked:
			in.filler = in.Mean
		case t.Like != nil && t.Like.hasMeans() && t.isLenient():
			in.filler = t.Like.Means[width]
		}
		width += in.width()
	}
	return width, nil
}

// publish describes the features in the set.
func (t *table) publish() {
	if t.Like != nil {
		if len(t.Like.Variables) > 0 {
			t.set.Columns, t.set.Variables = slices.Clone(t.Like.Columns), slices.Clone(t.Like.Variables)
		}
		return
	}
	roles, plain := []byte(t.set.Roles), true
	t.set.Columns = nil
	for k := range t.inputs {
		if in := &t.inputs[k]; in.left {
			roles[in.column] = 'i'
			t.set.LeftOut = append(t.set.LeftOut, LeftOut{in.column, in.Name, !in.asText || in.all.filled(t.rows) == 0})
		} else {
			plain = plain && in.isPlain()
		}
	}
	t.set.Roles = string(roles)
	for k := range t.inputs {
		switch in := &t.inputs[k]; {
		case in.left || plain && t.names == nil:
		case plain:
			t.set.Columns = append(t.set.Columns, in.Name)
		default:
			name := in.Name
			if name == "" {
				name = t.describe(in.column)
			}
			t.set.Columns, t.set.Variables = features.AppendNames(t.set.Columns, name, in.Kind, in.Levels, in.Marked), append(t.set.Variables, in.Variable)
		}
	}
}
