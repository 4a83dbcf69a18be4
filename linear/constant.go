package linear

import (
	"cmp"

	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/loss"
)

// constantModel is the intercept of the model with no weights that predicts the mean label,
// and its objective. It reads the targets and not the samples.
func (p *prepared) constantModel(f loss.Loss, targets []float64) (b, objective float64, err error) {
	// Differences from one label make the mean of equal labels exact.
	pivot, err := collective.Max(p.group, targets[0])
	sum := func(term func(l float64) float64) float64 {
		var total float64
		for i, l := range targets {
			total += loss.Weight(p.weights, i) * term(l)
		}
		all := []float64{total}
		err = cmp.Or(err, p.group.Sum(all))
		return all[0]
	}
	mean := pivot + sum(func(l float64) float64 { return l - pivot })/p.allWeight
	if loss.Classifies(f) {
		b, objective = p.constantClassifier(f, mean)
		return b, objective, err
	}
	b = mean * boolean(p.intercept)
	objective = sum(func(l float64) float64 { return f.Value(b, l) })
	return b, objective, err
}

// constantClassifier is constantModel for labels of ±1 with that mean.
func (p *prepared) constantClassifier(f loss.Loss, mean float64) (b, objective float64) {
	b = mean
	if likelihood, ok := f.(loss.Likelihood); ok {
		b = likelihood.Link(mean)
	}
	b *= boolean(p.intercept)
	return b, p.allWeight * ((1+mean)*f.Value(b, 1) + (1-mean)*f.Value(b, -1)) / 2
}
