package linear

import (
	"fmt"
	"math"
	"slices"

	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear/internal/num"
)

// PredictDense scores one sample, which has a value for each of the model's features.
// It returns the class as an index into Labels, or −1 for regression.
//
// Unless scores is nil, it must have a place for each row of Weights, and gets what a
// row of [Prediction.Scores] would, up to rounding: for regression, the prediction, and
// with the Poisson loss the mean count for an exposure of 1.
//
// It allocates nothing, and any number of goroutines may call it at once.
func (m *Model) PredictDense(scores, sample []float64) (class int, err error) {
	features, err := m.features()
	if err != nil {
		return -1, err
	}
	if len(sample) != features {
		return -1, fmt.Errorf("%w: it has %d features and the sample %d", ErrModel, features, len(sample))
	}
	return m.predictRow(scores, nil, sample)
}

// PredictSparse is PredictDense for a sample that has value[k] in feature index[k],
// in any order. Features count from 0, whatever the training file did. It takes time
// in proportion to the values, and not to the features.
func (m *Model) PredictSparse(scores []float64, index []int32, value []float64) (class int, err error) {
	features, err := m.features()
	if err != nil {
		return -1, err
	}
	if len(index) != len(value) {
		return -1, fmt.Errorf("%w: %d indices for %d values", kernel.ErrProblem, len(index), len(value))
	}
	for _, j := range index {
		if j < 0 || int(j) >= features {
			return -1, fmt.Errorf("%w: it has the features 0 to %d, and the sample has feature %d", ErrModel, features-1, j)
		}
	}
	return m.predictRow(scores, index, value)
}

// predictRow finds a bad value or weight by its score, so as to read no others.
func (m *Model) predictRow(scores []float64, index []int32, value []float64) (class int, err error) {
	if scores != nil && len(scores) != len(m.Weights) {
		panic("linear: scores has the wrong length")
	}
	f, best := m.family(), math.Inf(-1)
	for k, w := range m.Weights {
		score := rows.StackDot(w, index, value) + m.Intercepts[k]
		if !num.NotFinite(score) {
			score = f.InverseLink(score)
		}
		if num.NotFinite(score) {
			return -1, m.explainScore(value)
		}
		if score > best {
			class, best = k, score
		}
		if scores != nil {
			scores[k] = score
		}
	}
	return m.classOf(class, best), nil
}

// classOf takes the first row with the greatest score.
func (m *Model) classOf(row int, score float64) int {
	switch {
	case len(m.Labels) == 0:
		return -1
	case m.binary():
		return int(num.Bool(score > 0))
	}
	return row
}

func (m *Model) explainScore(value []float64) error {
	if k := slices.IndexFunc(value, num.NotFinite); k >= 0 {
		return fmt.Errorf("%w: value %d of the sample is %v", kernel.ErrProblem, k, value[k])
	}
	if err := m.validate(); err != nil {
		return err
	}
	return fmt.Errorf("%w: the sample's score overflows", kernel.ErrProblem)
}
