package linear

import (
	"errors"
	"fmt"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
)

// A model of the intercept alone is fitted with one feature of zeros, which is taken off again.

func isFeatureless(set *dataset.Set) bool {
	if set == nil {
		return false
	}
	rows, cols := set.Samples.Dims()
	return rows > 0 && cols == 0
}

// pad returns such a set with that feature, and gives it to any starting model too.
func (o *Options) pad(set *dataset.Set) (*dataset.Set, error) {
	if o.NoIntercept {
		return nil, fmt.Errorf("%w: there are no features and no intercept", kernel.ErrProblem)
	}
	if m := o.Start; m != nil {
		if features, err := m.features(); features > 0 || err != nil {
			return nil, errors.Join(err, fmt.Errorf("%w: the starting model has features, and the data has none", ErrModel))
		}
		start := *m
		start.Schema.Features = 1
		o.Start = start.blank()
		copy(o.Start.Intercepts, m.Intercepts)
	}
	padded := *set
	rows, _ := set.Samples.Dims()
	zeros, err := layout.New(rows, 1)
	padded.Samples = kernel.Samples{Dense: zeros}
	return &padded, err
}

// unpad takes a model that may be nil.
func (m *Model) unpad() {
	if m == nil {
		return
	}
	for k := range m.Weights {
		m.Weights[k] = []float64{}
	}
	m.Schema.Features, m.Schema.Means, m.Schema.Deviations = 0, nil, nil
	if in := m.Inference; in != nil { // each intercept is followed by that feature
		in.Coefficients, in.Covariance = everyOther(in.Coefficients), everyOther(in.Covariance)
		for k, row := range in.Covariance {
			in.Covariance[k] = everyOther(row)
		}
	}
}

func everyOther[T any](list []T) (kept []T) {
	for k := 0; k < len(list); k += 2 {
		kept = append(kept, list[k])
	}
	return kept
}
