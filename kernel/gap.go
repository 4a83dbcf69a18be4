package kernel

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/loss"
)

// relativeGap bounds (f−f*)/f at x, where the smooth part has that gradient. It is 0 where nothing
// can be proved: that needs a built-in loss and a penalty on every coordinate, and no constraint.
// A result above the tolerance may be too small, since it is then not worth another pass.
func (s *Solver) relativeGap(x, gradient []float64) (float64, error) {
	m, lambda, l1 := s.linear(), s.sizing.lambda, 0.0
	if s.prox != nil {
		l1 = s.prox.l1
	}
	if m == nil || m.Custom != nil || m.Intercept || lambda == 0 && l1 == 0 || s.prox.constrains() {
		return 0, nil
	}
	// The dual point is the slopes, scaled down if there is no ridge to absorb what exceeds l1.
	var gap float64
	scale := 1.0
	if lambda == 0 {
		scale = min(1, l1/floats.Norm(gradient, math.Inf(1)))
	}
	for j, g := range gradient {
		pull := min(max(scale*(lambda*x[j]-g), -l1), l1) // the subgradient that best meets the losses'
		if gap += l1*math.Abs(x[j]) - pull*x[j]; lambda > 0 {
			gap += (g + pull) * (g + pull) / (2 * lambda)
		}
	}
	// f(x) ≤ f* + gap ≤ attained + gap, so this much is known without a pass.
	if least := relative(gap, s.stopping.attained+gap); least > s.options.Tol {
		return least, nil
	}
	objective, err := s.Objective(x)
	if s.stopping.attained = objective; err != nil || scale == 1 {
		return relative(gap, objective), err
	}
	f := m.loss.(loss.Loss)
	ofLosses, err := s.network.total(m.sum(x, s.plan.Backend, func(z, label float64) float64 {
		slope := f.Slope(z, label)
		return f.FenchelGap(z, label, slope, scale*slope)
	}))
	return relative(gap+ofLosses, objective), err
}
