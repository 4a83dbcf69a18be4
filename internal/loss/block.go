package loss

import "github.com/dsa/dsa/internal/backend"

// vectorised is a loss with quicker forms of Slopes and Evaluate.
type vectorised interface {
	slopes(ops backend.Ops, z, labels []float64)
	evaluate(ops backend.Ops, slopes, z, labels, weights []float64) float64
}

// Slopes replaces each prediction by its slope. z must have room for whole vectors.
func Slopes(f Smooth, ops backend.Ops, z, labels []float64) {
	if fast, ok := f.(vectorised); ok {
		fast.slopes(ops, z, labels)
		return
	}
	for k, l := range labels[:len(z)] {
		z[k] = f.Slope(z[k], l)
	}
}

// Evaluate sets the slopes, and returns the sum of the losses. Only the sum has the
// weights in it, which are nil for all 1.
func Evaluate(f Smooth, ops backend.Ops, slopes, z, labels, weights []float64) (sum float64) {
	if fast, ok := f.(vectorised); ok {
		return fast.evaluate(ops, slopes, z, labels, weights)
	}
	for k, l := range labels {
		slopes[k] = f.Slope(z[k], l)
		sum += Weight(weights, k) * f.Value(z[k], l)
	}
	return sum
}

// Weight is that of sample i, where nil stands for all 1.
func Weight(weights []float64, i int) float64 {
	if weights == nil {
		return 1
	}
	return weights[i]
}

// Swapper is a loss whose slope shows its label, so that a table of slopes can be
// kept up to date without a cache miss on the labels.
type Swapper interface {
	// Swap puts the slope at z[k] in table[drawn[k]], which holds an earlier one, and
	// the difference in change[k]. It overwrites z, which must have room for whole vectors.
	Swap(ops backend.Ops, change, z, table []float64, drawn []int)
}
