package loss

import "github.com/dsa/dsa/internal/backend"

// A loss may have quicker forms of the functions here.
type (
	blockSlopes interface {
		slopes(ops backend.Ops, z, labels []float64, drawn []int)
	}
	blockEvaluate interface {
		evaluate(ops backend.Ops, slopes, z, labels, weights []float64) float64
	}
	blockDuals interface {
		curvatures(dst, slopes []float64)
		fenchelGaps(z, labels, slopes, duals, weights []float64) float64
	}
)

// Slopes replaces z[k], a prediction for labels[drawn[k]], by its slope. z must have
// room for whole vectors.
func Slopes(f Smooth, ops backend.Ops, z, labels []float64, drawn []int) {
	if fast, ok := f.(blockSlopes); ok {
		fast.slopes(ops, z, labels, drawn)
		return
	}
	for k, i := range drawn[:len(z)] {
		z[k] = f.Slope(z[k], labels[i])
	}
}

// Evaluate sets the slopes, and returns the sum of the losses. Only the sum has the
// weights in it, which are nil for all 1.
func Evaluate(f Smooth, ops backend.Ops, slopes, z, labels, weights []float64) (sum float64) {
	if fast, ok := f.(blockEvaluate); ok {
		return fast.evaluate(ops, slopes, z, labels, weights)
	}
	for k, l := range labels {
		slopes[k] = f.Slope(z[k], l)
		sum += Weight(weights, k) * f.Value(z[k], l)
	}
	return sum
}

// Curvatures sets dst to the second derivatives.
func Curvatures(f Loss, dst, z, labels, slopes []float64) {
	if fast, ok := f.(blockDuals); ok {
		fast.curvatures(dst, slopes)
		return
	}
	for k, slope := range slopes {
		dst[k] = f.Curvature(z[k], labels[k], slope)
	}
}

// FenchelGaps is the weighted sum of FenchelGap.
func FenchelGaps(f Loss, z, labels, slopes, duals, weights []float64) (sum float64) {
	if fast, ok := f.(blockDuals); ok {
		return fast.fenchelGaps(z, labels, slopes, duals, weights)
	}
	for k, slope := range slopes {
		if w := Weight(weights, k); w > 0 {
			sum += w * f.FenchelGap(z[k], labels[k], slope, duals[k])
		}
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
	// Swap needs earlier slopes in the table.
	Swap(ops backend.Ops, s *backend.Swap)
}
