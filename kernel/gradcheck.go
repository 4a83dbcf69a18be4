package kernel

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
)

// CheckGradient compares the gradient that Eval gives at x with central
// differences of its value, for every function. It returns an ErrProblem that
// names the first coordinate that is off by more than tol, relative to the size
// of the gradient or to 1. A tol of 1e-6 suits well-scaled problems.
func (p FiniteSum) CheckGradient(x []float64, tol float64) error {
	if err := p.validate(); err != nil {
		return err
	}
	if len(x) != p.Dim {
		return fmt.Errorf("%w: x has %d values and Dim is %d", ErrProblem, len(x), p.Dim)
	}
	given, estimated, unused := make([]float64, p.Dim), make([]float64, p.Dim), make([]float64, p.Dim)
	unset := slices.Repeat([]float64{math.NaN()}, p.Dim) // shows up an entry that Eval leaves alone
	for n, q := range p.Counts {
		for i := range q {
			copy(given, unset)
			p.Eval(given, x, n, i)
			fd.Gradient(estimated, func(y []float64) float64 { return p.Eval(unused, y, n, i) }, x, &fd.Settings{Formula: fd.Central})
			limit := tol * max(1, floats.Norm(estimated, math.Inf(1)))
			for j := range given {
				if !(math.Abs(given[j]-estimated[j]) <= limit) {
					return fmt.Errorf("%w: function %d of node %d has %g for coordinate %d of its gradient, but its values give %g",
						ErrProblem, i, n, given[j], j, estimated[j])
				}
			}
		}
	}
	return nil
}
