package kernel

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/duality"
	"github.com/dsa/dsa/internal/loss"
)

const unitRoundoff = 0x1p-53

// Optimality says how far the nodes' mean is from the minimum f*.
type Optimality struct {
	// Objective is f at the mean.
	Objective float64
	// Gap is a proved bound on (f−f*)/f, at most 1. It is NaN where there is none: that needs a built-in
	// loss and a penalty on every coordinate, and no constraint.
	Gap float64
	// Gradient is then, in its place, the greatest coordinate of the gradient or of the gradient
	// mapping, each relative to the size of its terms at zero. It proves nothing. With a Gap it is NaN.
	Gradient float64
}

// Optimality takes a pass over the samples beyond that of Objective, or two unless there is an L2
// penalty. Only a Transport can make it fail.
func (s *Solver) Optimality() (Optimality, error) {
	o, x := Optimality{Gap: math.NaN(), Gradient: math.NaN()}, make([]float64, s.state.dim)
	err := s.Mean(x)
	if err == nil {
		o.Objective, err = s.Objective(x)
	}
	if err != nil {
		return o, err
	}
	gradient, lengths, err := s.gradient(x)
	if err != nil {
		return o, err
	}
	if s.hasGap() {
		gap, scale := s.penaltyGap(x, gradient, lengths)
		ofLosses, err := s.lossGap(x, scale)
		if o.Gap = relative(gap+ofLosses, o.Objective); !(o.Gap < 1) { // no loss is negative
			o.Gap = 1
		}
		return o, err
	}
	sizes, err := s.gradientSizes(s.prox.project(make([]float64, len(x))))
	o.Gradient = 0
	for j, g := range s.mapping(x, gradient) {
		o.Gradient = max(o.Gradient, relative(math.Abs(g), cmp.Or(sizes[j], lengths)))
	}
	return o, err
}

func (s *Solver) hasGap() bool {
	m := s.linear()
	return m != nil && m.Custom == nil && !m.Intercept && !s.prox.constrains() && (s.sizing.lambda > 0 || s.prox != nil && s.prox.l1 > 0)
}

// relativeGap bounds (f−f*)/f at x, for the stopping test. A result above the tolerance may be too
// small, since it is then not worth another pass.
func (s *Solver) relativeGap(x, gradient []float64, size float64) (float64, error) {
	gap, scale := s.penaltyGap(x, gradient, size)
	// f(x) ≤ f* + gap ≤ attained + gap, so this much is known without a pass.
	if least := relative(gap, s.stopping.attained+gap); least > s.options.Tol {
		return least, nil
	}
	objective, err := s.Objective(x)
	if err != nil {
		return 0, err
	}
	s.stopping.attained = objective
	ofLosses, err := s.lossGap(x, scale)
	return relative(gap+ofLosses, objective), err
}

// penaltyGap is the penalty's part of the duality gap at x, where the smooth part has that gradient, a sum
// of terms of about that size. The dual point is the slopes, times scale. The gradient is overwritten.
func (s *Solver) penaltyGap(x, gradient []float64, size float64) (gap, scale float64) {
	penalty := duality.Penalty{
		Lambda: s.sizing.lambda, X: x, Gradient: floats.AddScaledTo(gradient, gradient, -s.sizing.lambda, x),
		Norms: slices.Repeat([]float64{size}, len(x)), Error: unitRoundoff,
	}
	if s.prox != nil {
		penalty.L1 = s.prox.l1
	}
	return penalty.Gap()
}

// lossGap is the losses' part.
func (s *Solver) lossGap(x []float64, scale float64) (float64, error) {
	if scale == 1 {
		return 0, nil
	}
	m := s.linear()
	f := m.loss.(loss.Loss)
	return s.network.total(m.sum(x, s.plan.Backend, func(_ *pass, z, labels, weights []float64) (sum float64) {
		for k, label := range labels {
			slope := f.Slope(z[k], label)
			sum += loss.Weight(weights, k) * f.FenchelGap(z[k], label, slope, scale*slope)
		}
		return sum
	}))
}
