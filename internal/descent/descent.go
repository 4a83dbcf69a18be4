// Package descent minimises a convex function by L-BFGS, from its gradients alone. The kernel
// uses it to find out how far a point is from the minimum where no duality gap can say.
package descent

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Problem is a function to minimise.
type Problem struct {
	// Gradient sets dst to the gradient at x, or to the gradient mapping if there is a proximal term.
	Gradient func(dst, x []float64) error
	// Step is a first guess at a step size.
	Step float64
}

const (
	memory   = 20    // pairs of steps and changes in the gradient
	rounding = 2e-15 // of a coordinate's size
	patience = 100   // gradients without progress, and half as many as came before
)

type search struct {
	Problem
	x, gradient    []float64
	steps, changes [][]float64
	evaluations    int
}

// Minimise moves x to the minimum, taking about budget gradients at most. sizes has the magnitude of the
// terms in each coordinate of the gradient, so that units do not matter. It reports whether every
// coordinate fell to rounding error, or fell below tol times its size and would go no lower.
func (p Problem) Minimise(x, sizes []float64, tol float64, budget int) (found bool, err error) {
	s, err := p.start(x)
	sizes = slices.Clone(sizes)
	var gain, markedGain float64
	for least, marked := math.Inf(1), 0; err == nil && s.evaluations < budget; {
		var size float64
		for j, g := range s.gradient {
			if sizes[j] = max(sizes[j], math.Abs(g)); g != 0 {
				size = max(size, math.Abs(g)/sizes[j])
			}
		}
		switch {
		case !(size > rounding):
			return size <= rounding, nil
		case size < least/2 || gain > 2*markedGain:
			least, markedGain, marked = min(least, size), gain, s.evaluations
		case s.evaluations > patience+marked+marked/2 && size <= tol:
			return true, nil
		}
		var more float64
		more, err = s.advance()
		gain += more
	}
	return false, err
}

// Descend moves x to about the least point along the gradient.
func (p Problem) Descend(x []float64) error {
	s, err := p.start(x)
	if err == nil {
		_, err = s.advance()
	}
	return err
}

func (p Problem) start(x []float64) (*search, error) {
	s := &search{Problem: p, x: x, gradient: make([]float64, len(x))}
	return s, p.Gradient(s.gradient, x)
}

// advance takes one step, and estimates how much the function fell.
func (s *search) advance() (gain float64, err error) {
	direction := s.direction()
	if !(floats.Dot(direction, s.gradient) < 0) {
		s.steps, s.changes = nil, nil
		direction = s.direction()
	}
	x, gradient, err := s.lineSearch(direction)
	if x == nil || err != nil {
		s.steps, s.changes = nil, nil
		return 0, err
	}
	step, change := floats.SubTo(direction, x, s.x), floats.SubTo(make([]float64, len(x)), gradient, s.gradient)
	if floats.Dot(step, change) > 0 {
		old := max(0, len(s.steps)+1-memory)
		s.steps, s.changes = append(s.steps[old:], step), append(s.changes[old:], change)
	}
	gain = -(floats.Dot(step, s.gradient) + floats.Dot(step, gradient)) / 2
	copy(s.x, x)
	s.gradient = gradient
	return max(gain, 0), nil
}

// direction is the two-loop recursion.
func (s *search) direction() []float64 {
	d, scale := floats.ScaleTo(make([]float64, len(s.x)), -1, s.gradient), s.Step
	shares, curvatures := make([]float64, len(s.steps)), make([]float64, len(s.steps))
	for k, step := range slices.Backward(s.steps) {
		curvatures[k] = floats.Dot(step, s.changes[k])
		shares[k] = floats.Dot(step, d) / curvatures[k]
		floats.AddScaled(d, -shares[k], s.changes[k])
	}
	if last := len(s.steps) - 1; last >= 0 {
		scale = curvatures[last] / floats.Dot(s.changes[last], s.changes[last])
	}
	floats.Scale(scale, d)
	for k, step := range s.steps {
		floats.AddScaled(d, shares[k]-floats.Dot(s.changes[k], d)/curvatures[k], step)
	}
	return d
}

// lineSearch looks for a zero of the slope by secants, since values lose the small differences that
// matter here. It returns nil if it finds no lower point.
func (s *search) lineSearch(direction []float64) (x, gradient []float64, err error) {
	const (
		flat                   = 0.01 // of the first slope
		mostTrials, mostInside = 40, 12
		mostGrowth             = 1e3
	)
	first := floats.Dot(direction, s.gradient)
	lo, hi, loSlope, hiSlope := 0.0, math.Inf(1), first, 0.0
	for t, trials, inside := 1.0, 0, 0; trials < mostTrials && inside < mostInside; trials++ {
		at, there := floats.AddScaledTo(make([]float64, len(s.x)), s.x, t, direction), make([]float64, len(s.x))
		s.evaluations++
		if err = s.Gradient(there, at); err != nil {
			return nil, nil, err
		}
		switch slope := floats.Dot(direction, there); {
		case math.Abs(slope) <= -flat*first:
			return at, there, nil
		case slope < 0 && !math.IsInf(slope, 0):
			lo, loSlope, x, gradient = t, slope, at, there
		default:
			hi, hiSlope = t, slope
		}
		if math.IsInf(hi, 1) {
			t *= min(max(first/min(first-loSlope, first/mostGrowth), 1.1), mostGrowth)
			continue
		}
		// Every other trial halves the bracket, or its logarithm, so that a kink cannot stall the secants.
		t = lo + (hi-lo)*loSlope/(loSlope-hiSlope)
		if inside++; inside%2 == 0 || !(t > lo && t < hi) {
			t = max(math.Sqrt(lo)*math.Sqrt(hi), hi/mostGrowth)
		}
	}
	return x, gradient, nil
}
