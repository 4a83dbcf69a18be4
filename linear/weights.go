package linear

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/kernel"
)

// weigh combines the weights of samples and classes. Only some ranks may have the former.
func (f *job) weigh() ([]float64, error) {
	o, names, class := &f.Options, f.model.Labels, f.targets
	weights := slices.Repeat([]float64{1}, len(class))
	copy(weights, f.weights)
	totals, factors := make([]float64, len(names)+1), slices.Repeat([]float64{1}, len(names))
	for i, w := range weights {
		totals[int(class[i])] += w
		totals[len(names)] += w
	}
	if err := f.meter.Sum(totals); err != nil {
		return nil, err
	}
	for _, name := range slices.Sorted(maps.Keys(o.ClassWeights)) {
		k := labels.Index(names, name)
		if k < 0 {
			return nil, fmt.Errorf("%w: there is a weight for class %q, but the classes are %s", kernel.ErrOption, name, strings.Join(names, ", "))
		}
		if err := inRange("the weight of class "+name, o.ClassWeights[name]); err != nil {
			return nil, fmt.Errorf("%w: %w", kernel.ErrOption, err)
		}
		factors[k] = o.ClassWeights[name]
	}
	for k, name := range names {
		if totals[k]*factors[k] == 0 {
			return nil, fmt.Errorf("%w: class %s has no weight at all", kernel.ErrProblem, name)
		}
		if o.Balanced {
			factors[k] *= totals[len(names)] / (float64(len(names)) * totals[k])
		}
	}
	for i := range weights {
		weights[i] *= factors[int(class[i])]
	}
	return weights, nil
}
