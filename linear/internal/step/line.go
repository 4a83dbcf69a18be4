package step

import (
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/objective"
)

// Trial is the objective and its derivatives at the length T along a line.
type Trial struct{ T, Value, Slope, Curvature float64 }

// Length is the result of a line search.
type Length struct {
	T         float64 // as a share of the whole step
	Predicted float64 // the fall that the slope predicted for the whole step
}

// Line is a step from the objective's point, as a combination of directions whose products with the samples are known.
type Line struct {
	At       *objective.Objective
	Products *layout.Slab
	Step     []float64
	// Try evaluates the objective at a length. It leaves the losses out of the curvature.
	Try func(t float64) (Trial, error)
}

// Search returns the length 1 if that gives a sufficient decrease. Otherwise it returns one that meets
// the Wolfe conditions, or 0 if there is none. Its last Try is at that length.
//
// It shortens the step by Newton's method from above. Plain backtracking would stop before a
// kink of the loss that is in the way, and the next Hessian would not see that kink either.
func (l Line) Search(start Trial) (Length, error) {
	const (
		armijo, wolfe = 1e-4, 0.9 // the usual constants, as in Nocedal and Wright, chapter 3
		mostTries     = 60        // more halvings than a float64 has bits
	)
	o, lo, hi := l.At, start, Trial{}
	for t, tries := 1.0, 0; tries < mostTries && !num.NotFinite(start.Slope); tries++ {
		p, err := l.Try(t)
		// Near the optimum a step still cuts the gradient, though the objective cannot show it.
		fell := p.Value <= start.Value*(1+objective.Rounding)+armijo*t*min(start.Slope, 0)+o.RoundingError
		if err != nil || fell && (t == 1 || p.Slope >= wolfe*start.Slope) {
			return Length{t, -start.Slope}, err
		}
		if p.T = t; fell {
			lo = p
		} else {
			curvature, err := o.CurvatureAlong(l.Products, l.Step)
			if err != nil {
				return Length{}, err
			}
			hi, hi.Curvature = p, p.Curvature+curvature
		}
		if !(-(hi.T-lo.T)*start.Slope > num.Epsilon*start.Value) {
			break
		}
		o.Spent.Backoffs += num.Bool(tries == 0)
		if t = between(lo, hi); o.Unbounded() { // Newton's method comes down an exponential by only 1 at a time
			t = min(t, (lo.T+hi.T)/2)
		}
	}
	_, err := l.Try(lo.T)
	return Length{lo.T, -start.Slope}, err
}

// between is Newton's step from hi if that stays above lo. If not it is the minimum of a
// parabola, within the usual safeguards, which also take care of an overflow.
func between(lo, hi Trial) float64 {
	const longest, shortest = 0.5, 0.05 // shares of the bracket
	if t := hi.T - hi.Slope/hi.Curvature; t > lo.T && t < hi.T {
		return t
	}
	width := hi.T - lo.T
	if share := -lo.Slope * width / (2 * (hi.Value - lo.Value - lo.Slope*width)); share > shortest {
		return lo.T + width*min(share, longest)
	}
	if lo.T > 0 {
		return lo.T + width*longest
	}
	return width * shortest
}
