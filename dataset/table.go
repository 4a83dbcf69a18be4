package dataset

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/dataset/internal/date"
	"github.com/dsa/dsa/dataset/internal/lexicon"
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
	declared map[int]Variable // by column, what the file itself says of the kind and date order

	inputs []input // for each of columns.features
	routes []route // the same
	rows   int     // that count, on all ranks
}

// input is a column on its way to features.
type input struct {
	Variable
	column   int
	asText   bool // the survey reads it as levels
	declared bool // its kind is not ours to infer
	room     int  // for spellings in the survey
	left     bool // it is left out

	own   *tally   // of this file
	all   *finding // of the files of all ranks
	order date.Order

	first  int32         // of its features
	levels lexicon.Table // the feature of each
	filler float64       // for a missing cell; NaN until the mean is known
}

// route is what a pass needs of an input for a cell that is a number. A wide table's inputs
// would not stay in cache.
type route struct {
	first                            int32
	asText, left, marked, notNumbers bool
}

func (t *table) setRoutes() {
	t.routes = make([]route, len(t.inputs))
	for k := range t.inputs {
		in := &t.inputs[k]
		t.routes[k] = route{in.first, in.asText, in.left, in.Marked, in.declared && in.Kind != kindNumber}
	}
}

func (j *job) newTable() *table { return &table{job: j, mark: marks[j.Decimal]} }

// read takes a table whose columns are named, and whose pieces are cut.
func (t *table) read(ctx context.Context) error {
	err := t.readRows(ctx)
	if t.binary {
		return byRow(err)
	}
	return err
}

func (t *table) readRows(ctx context.Context) error {
	if err := t.agreeOnColumns(len(t.features)); err != nil {
		return err
	}
	if err := t.declareInputs(); err != nil {
		return err
	}
	if err := t.survey(ctx); err != nil {
		return err
	}
	labelled, labelErr := false, error(nil)
	if t.label >= 0 {
		labelled, labelErr = t.settleLabels("the label in "+t.describe(t.label), t.isLenient())
	}
	if err := t.agree(joinFaults(t.settleKinds(), t.settleMark(), labelErr)); err != nil {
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

// declareInputs applies what the model, the options and the file say of the columns.
func (t *table) declareInputs() error {
	categorical := map[int]bool{}
	for k := 0; k < len(t.Categorical) && t.Like == nil; k++ {
		c, err := t.find(&t.columns, "--categorical", t.Categorical[k])
		if err != nil {
			return err
		}
		categorical[c] = true
	}
	t.inputs = make([]input, len(t.features))
	for k, c := range t.features {
		in := &t.inputs[k]
		*in = input{Variable: Variable{Kind: t.declared[c].Kind}, column: c, room: firstRoom}
		switch {
		case t.Like != nil && len(t.Like.Variables) > 0:
			in.Variable = t.Like.Variables[k]
		case t.Like != nil:
			in.Variable = Variable{Kind: kindNumber}
		case categorical[c]:
			in.Variable = Variable{Kind: kindCategory}
		case !t.Mixed && in.Kind != "" && in.Kind != kindNumber:
			in.Kind = kindRefused
		}
		if t.names != nil && t.Like == nil {
			in.Name = t.names[c]
		}
		in.declared, in.asText = in.Kind != "", in.Kind == kindCategory
	}
	if t.Like != nil { // the survey needs the levels to count entries
		_, err := t.placeFeatures()
		return err
	}
	return nil
}

// settleFeatures returns how many there are. A model's were placed before the survey.
func (t *table) settleFeatures() (width int, err error) {
	if t.Like != nil {
		return t.Like.Features, nil
	}
	if err := t.settleLevels(); err != nil {
		return 0, err
	}
	return t.placeFeatures()
}

// placeFeatures numbers the features, and returns how many there are.
func (t *table) placeFeatures() (width int, err error) {
	for k := range t.inputs {
		in := &t.inputs[k]
		if in.left {
			continue
		}
		if width > maxFeatures-in.width() {
			return 0, fault(0, fmt.Sprintf("the levels make more features than the limit of %d; leave columns out with --ignore", maxFeatures))
		}
		for i, level := range in.Levels {
			in.levels.Put([]byte(level), int32(width+i))
		}
		in.first, in.filler = int32(width), math.NaN()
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
			t.set.Columns, t.set.Variables = in.appendNames(t.set.Columns, name), append(t.set.Variables, in.Variable)
		}
	}
}

// readerFor gives a worker a reader of this table's cells.
func (t *table) readerFor(w *worker) *cells.Reader {
	w.reader.Mark, w.reader.YearFirst = t.mark, t.DateOrder == date.Names[date.YMD]
	for k := 0; t.Like != nil && k < len(t.Like.Variables); k++ {
		w.reader.YearFirst = w.reader.YearFirst || t.Like.Variables[k].DateOrder == date.Names[date.YMD]
	}
	return &w.reader
}
