package linear

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
)

// Prediction is what a model says of some samples.
type Prediction struct {
	// Scores has a row for each sample and a column for each row of the model.
	// For regression the one column is the prediction itself: with the Poisson loss, the mean count.
	Scores layout.Slab

	model *Model
	loss  loss.Family
	set   *dataset.Set
}

// Predict scores the samples, which must have the model's features. With no Offsets, a mean count is for an
// exposure of 1. The result refers to m and set. It checks the whole model, so for one sample at a time use
// [Model.PredictDense] or [Model.PredictSparse].
func (m *Model) Predict(set *dataset.Set) (*Prediction, error) {
	if set == nil {
		return nil, fmt.Errorf("%w: there is no data", kernel.ErrProblem)
	}
	err := m.validate()
	if err == nil && !isFeatureless(set) {
		err = set.Samples.Validate()
	}
	if err != nil {
		return nil, err
	}
	f := m.family()
	if err := checkOffsets(f, set); err != nil {
		return nil, err
	}
	count, cols := set.Samples.Dims()
	if cols != len(m.Weights[0]) {
		return nil, fmt.Errorf("%w: it has %d features and the data %d", ErrModel, len(m.Weights[0]), cols)
	}
	if ours := m.Schema.Columns; len(ours) > 0 && len(set.Columns) > 0 && !slices.EqualFunc(ours, set.Columns, strings.EqualFold) {
		return nil, fmt.Errorf("%w: the data has other columns, or another order; read it with dataset.Options.Like", ErrModel)
	}
	scores, err := layout.New(count, m.rows())
	if err != nil {
		return nil, err
	}
	const grain = 4096 // samples; enough to repay a goroutine
	par.For(count, grain, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			index, value := set.Samples.Row(i)
			for k, w := range m.Weights {
				z := rows.Dot(w, index, value) + m.Intercepts[k]
				if set.Offsets != nil {
					z += set.Offsets[i]
				}
				scores.Row(i)[k] = f.InverseLink(z)
			}
		}
	})
	return &Prediction{scores, m, f, set}, nil
}

// Label is the label predicted for sample i, or for regression the number.
func (p *Prediction) Label(i int) string {
	if len(p.model.Labels) == 0 {
		return fmt.Sprint(p.Scores.Row(i)[0])
	}
	return p.model.Labels[p.Class(i)]
}

// Class is that label as an index into the model's Labels, or −1 for regression.
func (p *Prediction) Class(i int) int {
	row := floats.MaxIdx(p.Scores.Row(i))
	return p.model.classOf(row, p.Scores.Row(i)[row])
}

// Probabilities returns sample i's probability of each of the model's labels. With the logistic
// loss and more than two, each one's probability against the rest is scaled so that they sum
// to 1. It returns nil unless the loss is logistic or multinomial.
func (p *Prediction) Probabilities(i int) []float64 {
	values := p.logProbabilities(i)
	for k, v := range values {
		values[k] = math.Exp(v)
	}
	return values
}

func (p *Prediction) logProbabilities(i int) []float64 {
	return p.loss.LogProbabilities(p.Scores.Row(i), len(p.model.Labels))
}
