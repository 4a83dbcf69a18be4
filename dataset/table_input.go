package dataset

import (
	"context"
	"fmt"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/dataset/internal/date"
	"github.com/dsa/dsa/dataset/internal/lexicon"
)

// input is a column on its way to features.
type input struct {
	Variable
	column    int
	asText    bool // the survey reads it as levels
	declared  bool // its kind is not ours to infer, or no longer
	chosen    bool // an option gave that kind
	numeric   bool // as numbers
	verbatim  bool // the file declares its levels, so none is a word for missing
	amounts   bool // its numbers may have a unit
	room      int  // for spellings in the survey
	left      bool // it is left out
	suspicion suspicion

	notCodes, periods, compact, dotted bool // what it turned out to hold

	own   *tally   // of this file
	all   *finding // of the files of all ranks
	order date.Order
	mark  int // of its amounts, in cells.Marks

	first     int32             // of its features
	levels    lexicon.Table     // the feature of each
	respelled bool              // they have their canonical names
	variants  map[string]string // other spellings of levels in the training file
	byKey     map[string]int32  // a model's feature for a spelling.Key, or −1 if that leaves doubt
	digits    int               // if above 0, they are codes of this width
	filler    float64           // for a missing cell; NaN until the mean is known
}

// declaration is what a file itself says of a column.
type declaration struct {
	kind       string
	nominal    bool
	levels     []string // of a nominal column, in the declared order
	pattern    date.Pattern
	order      string // of dates, where their pattern is not followed
	omitted    []byte // the cell where a sparse row has none
	unreadable string
}

func (t *table) declarationOf(c int) (d declaration) {
	if levels, ok := t.factors[c]; ok {
		return declaration{kind: kindCategory, nominal: true, levels: levels}
	}
	if t.declared == nil || c < 0 {
		return d
	}
	return t.declared[c]
}

// chosenKinds resolves --categorical and --numeric, by column.
func (t *table) chosenKinds() (map[int]string, error) {
	kinds := map[int]string{}
	for _, option := range []struct {
		flag, kind string
		values     []string
	}{{"--categorical", kindCategory, t.Categorical}, {"--numeric", kindNumber, t.Numeric}} {
		for k := 0; k < len(option.values) && (t.Like == nil || option.kind == kindNumber); k++ {
			c, err := t.find(&t.columns, option.flag, option.values[k])
			if err != nil && t.Like != nil { // a model's file need not have every column
				continue
			} else if err != nil {
				return nil, err
			}
			if kinds[c] != "" && kinds[c] != option.kind {
				return nil, fault(0, fmt.Sprintf("%s is given to both --categorical and --numeric", t.describe(c)))
			}
			kinds[c] = option.kind
		}
	}
	return kinds, nil
}

// declareInputs applies what the model, the options and the file say of the columns.
func (t *table) declareInputs(ctx context.Context) error {
	chosen, err := t.chosenKinds()
	if err != nil {
		return err
	}
	kept, err := t.keptCases()
	if err != nil {
		return err
	}
	declare := func(c int) input {
		return input{
			Variable: Variable{Kind: t.declarationOf(c).kind}, column: c, room: firstRoom, chosen: chosen[c] != "", numeric: chosen[c] == kindNumber,
			verbatim: t.declarationOf(c).nominal && t.markers == nil && !t.past.Legacy,
		}
	}
	t.target = declare(t.label)
	t.target.declared, t.target.amounts = chosen[t.label] == kindCategory || t.declarationOf(t.label).nominal, t.isLenient() && (t.Regression || t.target.numeric)
	t.labels.mixed, t.labels.exact = false, kept[t.label] || t.declarationOf(t.label).nominal && !t.past.Legacy
	t.inputs = make([]input, len(t.features))
	for k, c := range t.features {
		in := &t.inputs[k]
		switch *in = declare(c); {
		case t.Like != nil && len(t.Like.Variables) > 0:
			in.Variable = t.Like.Variables[k]
		case t.Like != nil:
			in.Kind = kindNumber
		case in.chosen:
			in.Kind = chosen[c]
		case !t.Mixed && in.Kind != "" && in.Kind != kindNumber:
			in.Kind = kindRefused
		}
		if t.names != nil && t.Like == nil {
			in.Name = t.names[c]
		}
		in.KeepCase = in.KeepCase || kept[c]
		in.declared, in.asText = in.Kind != "", in.Kind == kindCategory
		in.verbatim = in.verbatim && t.Like == nil // a model's levels come first anyway
		in.amounts = in.Kind == kindNumber && t.isLenient() && (t.Like == nil && in.numeric || t.Like != nil && !t.past.Legacy)
	}
	if t.Like != nil { // the survey needs the levels to count entries
		_, err := t.placeFeatures()
		return err
	}
	if err := t.chooseReferences(ctx); err != nil {
		return err
	}
	if err := t.findCompactDates(); err != nil {
		return err
	}
	return t.suspectIDs()
}

// route is what a pass needs of an input for a cell that is a number. A wide table's inputs
// would not stay in cache.
type route struct {
	first, column        int32
	asText, left, marked bool
	notNumbers           bool
	wary                 bool // a number may be something else
}

func (t *table) setRoutes() {
	t.routes, t.every = make([]route, len(t.inputs)), make([]int32, len(t.inputs))
	for k := range t.inputs {
		in := &t.inputs[k]
		notNumbers := in.declared && in.Kind != kindNumber
		t.routes[k], t.every[k] = route{in.first, int32(in.column), in.asText, in.left, in.Marked, notNumbers, notNumbers || t.markers.HasNumbers()}, int32(k)
	}
	t.findLoud()
}

// readOdd reads a cell that is no number, or any cell on a wary route.
func (t *table) readOdd(r *cells.Reader, row *cells.Row, k int32) (class cells.Class, v float64) {
	in, c := &t.inputs[k], int(t.routes[k].column)
	switch {
	case !t.routes[k].wary:
		class, v = r.Other(row.Text[c])
	case in.declared && in.Kind == kindDate:
		return r.AsDate(r.Spelling(row, c), t.declarationOf(c).pattern), 0
	default:
		class, v = r.Cell(row, c)
	}
	if class >= cells.Word && in.amounts && r.ReadQuantity(row.Text[c]) {
		return cells.Measured, r.Quantity.Guess(t.mark)
	}
	return class, v
}

// readCell reads any cell of an input that is not read as text.
func (t *table) readCell(r *cells.Reader, row *cells.Row, k int32) (cells.Class, float64) {
	if v, ok := r.Number(row, int(t.routes[k].column)); ok {
		return cells.Number, v
	}
	return t.readOdd(r, row, k)
}

var noMarkers = cells.NewMarkers([]string{})

// prepareReaders sets a worker's to this table's rules.
func (t *table) prepareReaders(w *worker) {
	years := date.Rules{YearFirst: t.DateOrder == date.Names[date.YMD], FirstYear: t.set.Reading.FirstYear}
	for k := 0; t.Like != nil && k < len(t.Like.Variables); k++ {
		years.YearFirst = years.YearFirst || t.Like.Variables[k].DateOrder == date.Names[date.YMD]
	}
	w.reader.Mark, w.reader.Years, w.reader.Markers = t.mark, years, t.markers
	w.verbatim.Mark, w.verbatim.Years, w.verbatim.Markers = t.mark, years, noMarkers
}

func (w *worker) readerOf(in *input) *cells.Reader {
	if in.verbatim {
		return &w.verbatim
	}
	return &w.reader
}
