package fit

import (
	"github.com/dsa/dsa/linear/internal/objective"
	"github.com/dsa/dsa/linear/internal/step"
)

// damping is the weight of a log barrier, whose curvature is added to each sample's.
//
// A sample well on the right side has no curvature, so a Newton step cannot see it until it has run into
// it. Where classes are nearly separable, each step then ends at the next such sample. The barrier
// keeps steps away from them all, as in an interior-point method.
type damping float64

// adjust follows a cycle, by the rule of Levenberg and Marquardt: up after a short step, and otherwise down.
func (w *damping) adjust(o *objective.Objective, line step.Length, gain, tol float64) {
	const (
		short   = 0.3 // of a whole step
		factor  = 3
		perGain = 10 // the most that it may stay at, over all samples: it must vanish as the fit converges
	)
	weight, total := float64(*w), o.Data.TotalWeight
	switch {
	case !o.Traits.Classifies:
	case line.T < short:
		weight = max(factor*weight, line.Predicted/total)
	default:
		weight = min(weight/factor, perGain*gain/total)
	}
	if weight = min(weight, o.Value/total); !(weight*total > step.Negligible*tol*o.Value) {
		weight = 0
	}
	*w = damping(weight)
}

func (w *damping) apply(o *objective.Objective) error {
	if *w == 0 {
		return nil
	}
	return o.AddBarrier(float64(*w))
}
