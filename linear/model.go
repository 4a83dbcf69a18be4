package linear

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear/internal/num"
)

// ErrModel is wrapped by errors for a model that is malformed or does not suit
// the data.
var ErrModel = errors.New("invalid model")

// Model is a fitted linear model, in the units of the user's own columns.
type Model struct {
	Loss         kernel.Loss
	Lambda, L1   float64
	Standardized bool // the penalty was in units of the features' standard deviations
	// Labels is empty for regression. Of two labels, a positive score means the
	// second; with more, row k scores label k against the rest. With the multinomial loss, row k
	// always scores label k. A model with one label, which LIBLINEAR may write, always predicts it.
	Labels []string
	// Weights and Intercepts have one row for regression and, but for that loss, for two labels.
	Weights    [][]float64
	Intercepts []float64
	// Schema describes the training file. Pass it as dataset.Options.Like to
	// read another file into the same columns.
	Schema dataset.Schema
	// Inference is nil unless Options.StandardErrors asked for it, and the fit ran its course.
	Inference *Inference
}

// namedLoss spells out the default.
func namedLoss(name kernel.Loss) kernel.Loss { return cmp.Or(name, kernel.Loss(loss.Default().Name())) }

// binary reports whether one score decides between two labels, in a model whose rows are checked.
func (m *Model) binary() bool { return len(m.Labels) == 2 && len(m.Weights) == 1 }

// family is the model's loss, or the default if that is unknown.
func (m *Model) family() loss.Family {
	if f, err := loss.ParseFamily(string(m.Loss)); err == nil {
		return f
	}
	return loss.Families()[0]
}

// rows is how many its loss and labels call for.
func (m *Model) rows() int {
	problems, scores := m.family().Shape(len(m.Labels))
	return problems * scores
}

// positive is the label that a row scores.
func (m *Model) positive(row int) int {
	if m.binary() {
		return 1
	}
	return row
}

// blank is a model like m whose weights and intercepts are zero. They are not from an arena, which it would keep alive.
func (m *Model) blank() *Model {
	blank := *m
	blank.Inference = nil
	blank.Weights, blank.Intercepts = make([][]float64, m.rows()), make([]float64, m.rows())
	for k := range blank.Weights {
		blank.Weights[k] = make([]float64, m.Schema.Features)
	}
	return &blank
}

// setRow takes the weights of one row or more, from that one on, and then their intercepts.
func (m *Model) setRow(row int, x []float64) {
	features := len(m.Weights[row])
	count := len(x) / (features + 1)
	for k := range count {
		for j, w := range x[k*features:][:features] {
			m.Weights[row+k][j] = w + 0 // makes −0 plain 0
		}
	}
	for k, b := range x[count*features:] {
		m.Intercepts[row+k] = b + 0
	}
}

// features checks the model's shape, without reading its weights, and returns their number.
func (m *Model) features() (int, error) {
	if due := m.rows(); len(m.Weights) != due || len(m.Intercepts) != due {
		return 0, fmt.Errorf("%w: %d rows of weights and %d intercepts, where %d are due", ErrModel, len(m.Weights), len(m.Intercepts), due)
	}
	for k, row := range m.Weights {
		if len(row) != len(m.Weights[0]) {
			return 0, fmt.Errorf("%w: row %d has %d weights and the first has %d", ErrModel, k, len(row), len(m.Weights[0]))
		}
	}
	return len(m.Weights[0]), nil
}

func (m *Model) validate() error {
	f, err := loss.ParseFamily(string(m.Loss))
	if err != nil {
		return fmt.Errorf("%w: %w", ErrModel, err)
	}
	if f.Traits().Classifies != (len(m.Labels) > 0) {
		return fmt.Errorf("%w: %d labels do not go with the %s loss", ErrModel, len(m.Labels), f.Name())
	}
	schema := m.Schema
	if schema.Features, err = m.features(); err != nil {
		return err
	}
	if err := schema.Validate(); err != nil {
		return fmt.Errorf("%w: %w", ErrModel, err)
	}
	for k, row := range m.Weights {
		if num.NotFinite(m.Intercepts[k]) || slices.ContainsFunc(row, num.NotFinite) {
			return fmt.Errorf("%w: row %d is not finite", ErrModel, k)
		}
	}
	return nil
}

// suits reports whether m, which may be nil, can be the start of fitting target.
func (m *Model) suits(target *Model) error {
	if m == nil {
		return nil
	}
	if err := m.validate(); err != nil {
		return err
	}
	matched := map[int]bool{}
	for _, name := range target.Labels {
		matched[labels.Index(m.Labels, name)] = true
	}
	switch ours, theirs := m.Schema.Columns, target.Schema.Columns; {
	case len(m.Labels) != len(target.Labels) || len(matched) != len(m.Labels) || matched[-1]:
		return fmt.Errorf("%w: the starting model has the labels %q and the data %q", ErrModel, m.Labels, target.Labels)
	case m.hasVariablesOf(target):
	case len(ours) > 0 && len(theirs) > 0 && !slices.Equal(ours, theirs):
		return fmt.Errorf("%w: the starting model has other columns than the data", ErrModel)
	case len(m.Weights[0]) != target.Schema.Features && target.Schema.Format != "libsvm": // where the last features may just be absent
		return fmt.Errorf("%w: the starting model has %d features and the data %d", ErrModel, len(m.Weights[0]), target.Schema.Features)
	}
	return nil
}

// hasVariablesOf reports whether the two come from the same columns of a table, and differ
// only in which levels and missing cells their samples had.
func (m *Model) hasVariablesOf(target *Model) bool {
	names := func(s *dataset.Schema) []string {
		if len(s.Variables) == 0 {
			return s.Columns
		}
		var names []string
		for _, v := range s.Variables {
			names = append(names, v.Name)
		}
		return names
	}
	ours, theirs := &m.Schema, &target.Schema
	return len(ours.Variables)+len(theirs.Variables) > 0 && !slices.Equal(ours.Columns, theirs.Columns) && slices.Equal(names(ours), names(theirs))
}

// rowFor returns m's weights and intercept for one of target's labels.
func (m *Model) rowFor(target *Model, label int, intercept bool) []float64 {
	x, row, sign := make([]float64, target.Schema.Features+1), 0, 1.0
	if len(m.Weights) > 1 {
		row = labels.Index(m.Labels, target.Labels[label])
	} else if m.binary() && labels.Index(m.Labels, target.Labels[label]) == 0 {
		sign = -1
	}
	if m.hasVariablesOf(target) {
		weights := make(map[string]float64, len(m.Schema.Columns))
		for j, name := range m.Schema.Columns {
			weights[name] = m.Weights[row][j]
		}
		for j, name := range target.Schema.Columns {
			x[j] = weights[name]
		}
	} else {
		copy(x[:len(x)-1], m.Weights[row])
	}
	if intercept {
		x[len(x)-1] = m.Intercepts[row]
	}
	floats.Scale(sign, x)
	return x
}
