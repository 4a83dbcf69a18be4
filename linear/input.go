package linear

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/tabular"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear/internal/num"
)

// checkInput needs no other rank.
func (f *job) checkInput(set *dataset.Set) (err error) {
	if f.loss, f.spec, err = f.normalise(); err != nil {
		return err
	}
	if set == nil {
		return fmt.Errorf("%w: there is no data", kernel.ErrProblem)
	}
	if err = cmp.Or(set.Samples.Validate(), labels.Check(set, !f.loss.Traits().Classifies), checkWeights(f.Weights, len(set.Labels)),
		checkWeights(set.Weights, len(set.Labels)), checkCounts(f.loss, set.Labels), checkOffsets(f.loss, set)); err != nil {
		return err
	}
	if err = loss.CheckModelErrors(string(f.StandardErrors), set.Groups != nil, f.Balanced || len(f.ClassWeights) > 0); err != nil {
		return fmt.Errorf("%w: %w", kernel.ErrOption, err)
	}
	f.weights, f.groups = labels.Product(f.Weights, set.Weights), set.Groups
	_, cols := set.Samples.Dims()
	if f.backend, _, err = backend.Pick(f.Backend, cols, 0); err != nil {
		return fmt.Errorf("%w: %w", kernel.ErrOption, err)
	}
	return nil
}

// takeCases returns the set to fit: with standard errors, the complete cases. It is collective.
func (f *job) takeCases(set *dataset.Set) (*dataset.Set, error) {
	if f.StandardErrors == "" {
		return set, nil
	}
	complete, weights, err := tabular.Complete(set, f.weights, f.meter)
	if err != nil {
		return nil, exchange.Agree(f.meter, fmt.Errorf("%w: %w", kernel.ErrProblem, err))
	}
	// Ranks that share a file each know of all the rows that its reader left out.
	if f.leftOut = len(set.Labels) - len(complete.Labels); set.Total == len(set.Labels) || f.meter.Rank() == 0 {
		f.leftOut += len(set.Unlabelled)
	}
	if complete != set {
		complete.Weights, f.Weights, f.weights, f.groups = nil, weights, weights, complete.Groups
	}
	return complete, exchange.Agree(f.meter, nil)
}

func checkWeights(weights []float64, rows int) error {
	if weights != nil && len(weights) != rows {
		return fmt.Errorf("%w: %d weights for %d samples", kernel.ErrProblem, len(weights), rows)
	}
	for i, w := range weights {
		if w < 0 || num.NotFinite(w) {
			return fmt.Errorf("%w: the weight of sample %d is %v", kernel.ErrProblem, i+1, w)
		}
	}
	return nil
}

func checkCounts(f loss.Family, counts []float64) error {
	if !f.Traits().Counts {
		return nil
	}
	if i := slices.IndexFunc(counts, func(l float64) bool { return l < 0 }); i >= 0 {
		return fmt.Errorf("%w: sample %d has the count %v, and the %s loss takes none below 0", kernel.ErrProblem, i+1, counts[i], f.Name())
	}
	return nil
}

func checkOffsets(f loss.Family, set *dataset.Set) error {
	rows, _ := set.Samples.Dims()
	switch i := slices.IndexFunc(set.Offsets, num.NotFinite); {
	case set.Offsets == nil:
	case !f.Traits().Counts:
		return fmt.Errorf("%w: the samples have offsets, which the %s loss does not take", kernel.ErrProblem, f.Name())
	case len(set.Offsets) != rows:
		return fmt.Errorf("%w: %d offsets for %d samples", kernel.ErrProblem, len(set.Offsets), rows)
	case i >= 0:
		return fmt.Errorf("%w: the offset of sample %d is %v", kernel.ErrProblem, i+1, set.Offsets[i])
	}
	return nil
}
