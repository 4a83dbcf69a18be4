package kernel

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/mem"
)

// Where no duality gap can be proved, a small gradient is not enough: with columns that differ in
// scale or are nearly collinear, it is small far from the minimum. So the minimum is looked for
// centrally, from the nodes' mean, and the mean is compared with it.

// minimiser is the result of that search. Once found it serves every later test.
type minimiser struct {
	x     []float64 // nil before the first search
	value float64
	found bool // else x is only the lowest point so far
	next  int  // the iteration from which another search is worth its passes
}

// testExcess is the last part of the test, at the mean x. reach bounds how far the objective has fallen.
func (s *Solver) testExcess(ctx context.Context, x, gradient []float64, reach float64) (*shortfall, error) {
	const rounding = 1e-13 // of the objective's terms
	origins, err := s.origins()
	if err != nil {
		return nil, err
	}
	value, err := s.Objective(x)
	if err != nil {
		return nil, err
	}
	least, tol := &s.stopping.minimiser, s.options.Tol
	// Both bound f(x) − f(least.x). The second, by convexity, is the finer one close in.
	excess := func() float64 {
		byValues := value - least.value + rounding*max(math.Abs(value), math.Abs(origins.before))
		bySlope := floats.Dot(gradient, floats.SubTo(make([]float64, len(x)), x, least.x)) + s.nonsmooth(x) - s.nonsmooth(least.x)
		return relative(max(0, min(byValues, bySlope)), origins.unit(value, reach, tol))
	}
	if least.x == nil || !least.found && s.step.iteration >= least.next && !(excess() > tol) {
		if err := s.findMinimiser(ctx, x, gradient); err != nil {
			return nil, err
		}
	}
	switch size := excess(); {
	case !(size <= tol):
		return &shortfall{"the bound on (f−f*)/f from a central search", size}, nil
	case !least.found:
		return &shortfall{"a central search could not find the minimum, so the bound on (f−f*)/f", 1}, nil
	}
	return nil, nil
}

// unit is what the tolerance is relative to: the objective's value, or its fall from zero if that is
// less, since a constant may have been added. An exact fit has no such unit, and is held to rounding error.
func (o *origins) unit(value, reach, tol float64) float64 {
	const exactFit = 1e-22
	fall := o.atZero - value
	if !(fall > 0) {
		fall = math.Abs(o.atStart - value)
	}
	fall, value = min(fall, reach), math.Abs(value)
	return min(value, fall) + exactFit*max(value, fall)/tol
}

func (s *Solver) findMinimiser(ctx context.Context, from, gradient []float64) error {
	const leastPasses = 2000 // beyond these, as many as the run has taken
	sizes, err := s.roundingSizes(from, gradient)
	if err != nil {
		return err
	}
	problem := s.descent(func() error {
		ended, err := exchange.Any(s.options.Transport, ctx.Err() != nil)
		if ended && err == nil {
			return interruption(ctx)
		}
		return err
	})
	passes := float64(s.step.iteration) * s.passesPerIteration()
	x := s.prox.project(slices.Clone(from))
	found, err := problem.Minimise(x, sizes, s.options.Tol, mem.Count(leastPasses+passes))
	if err != nil {
		return err
	}
	value, err := s.Objective(s.prox.project(x))
	s.stopping.minimiser = minimiser{x, value, found, mem.Count(2 * float64(s.step.iteration))}
	return err
}

// roundingSizes is what the rounding error in each coordinate of the gradient at x is relative to:
// the size of its terms, and its sensitivity to the last digits of x.
func (s *Solver) roundingSizes(x, gradient []float64) ([]float64, error) {
	const nudge = 1e-6
	sizes, err := s.gradientSizes(x)
	if err != nil {
		return nil, err
	}
	near := slices.Clone(x)
	for j := range near {
		near[j] *= 1 + nudge*math.Cos(float64(j)*float64(j)) // unevenly, so that the changes do not cancel
	}
	there, _, err := s.gradient(s.prox.project(near))
	for j := range sizes {
		if change := math.Abs(there[j]-gradient[j]) / nudge; finite(change) {
			sizes[j] += change
		}
	}
	return sizes, err
}

func (s *Solver) passesPerIteration() float64 {
	return s.estimator.evaluations(float64(s.network.weights.Nodes()), s.allSamples) / s.allSamples
}
