package linear

import (
	"cmp"

	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/loss"
)

// constantModel is the model with no weights that predicts the mean label, and its
// objective. It reads the targets and not the samples.
func (f *fit) constantModel(targets []float64) (x []float64, objective float64, err error) {
	// Differences from one label make the mean of equal labels exact.
	pivot, err := collective.Max(f.Transport, targets[0])
	sum := []float64{0}
	for i, l := range targets {
		sum[0] += loss.Weight(f.weights, i) * (l - pivot)
	}
	err = cmp.Or(err, collective.Sum(f.Transport, sum))
	if loss.Classifies(f.loss) {
		x, objective = f.constantClassifier(pivot + sum[0]/f.metric.total)
		return x, objective, err
	}
	x = f.vector(f.cols + 1)
	if !f.NoIntercept {
		x[f.cols] = pivot + sum[0]/f.metric.total
	}
	sum[0] = 0
	for i, l := range targets {
		sum[0] += loss.Weight(f.weights, i) * f.loss.Value(x[f.cols], l)
	}
	err = cmp.Or(err, collective.Sum(f.Transport, sum))
	return x, sum[0], err
}

// constantClassifier is constantModel for labels of ±1 with that mean.
func (f *fit) constantClassifier(mean float64) (x []float64, objective float64) {
	b := mean
	if likelihood, ok := f.loss.(loss.Likelihood); ok {
		b = likelihood.Link(mean)
	}
	if f.NoIntercept {
		b = 0
	}
	x = f.vector(f.cols + 1)
	x[f.cols] = b
	return x, f.metric.total * ((1+mean)*f.loss.Value(b, 1) + (1-mean)*f.loss.Value(b, -1)) / 2
}
