package linear

import (
	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/rows"
)

// onLine is the objective and its derivatives, t along a step.
type onLine struct{ t, value, slope, curvature float64 }

// lineSearch returns 1 if the whole step, a combination of the span's directions, brings
// enough of a fall. Otherwise it returns a t that meets Wolfe's conditions, or 0 if there is
// none. at leaves the losses out of the curvature, and its last call is for that t.
//
// It comes down from above by Newton's method. A step that is merely cut short stops before
// the kink that is in its way, where the next Hessian would not know of it either.
func (c *cycle) lineSearch(start onLine, at func(t float64) (onLine, error), step []float64) (length float64, err error) {
	if c.stride.promised == 0 { // it is the first of its turn
		defer func() { c.stride = stride{length, -start.slope} }()
	}
	const (
		sufficient = 1e-4 // of the fall that the slope promises
		flatter    = 0.9  // of that slope
		mostTries  = 60
	)
	lo, hi := start, onLine{}
	for t, tries := 1.0, 0; tries < mostTries && start.slope*0 == 0; tries++ {
		p, err := at(t)
		// Near the optimum a step still cuts the gradient, though the objective cannot show it.
		fell := p.value <= start.value*(1+rounding)+sufficient*t*min(start.slope, 0)+c.noise
		if err != nil || fell && (t == 1 || p.slope >= flatter*start.slope) {
			return t, err
		}
		if p.t = t; fell {
			lo = p
		} else {
			curvature, err := c.curvatureAlong(step)
			if err != nil {
				return 0, err
			}
			hi, hi.curvature = p, p.curvature+curvature
		}
		if !(-(hi.t-lo.t)*start.slope > epsilon*start.value) {
			break
		}
		c.spent.backoffs += boolean(tries == 0)
		if t = between(lo, hi); c.unbounded() { // Newton's method comes down an exponential by 1 at a time
			t = min(t, (lo.t+hi.t)/2)
		}
	}
	_, err = at(lo.t)
	return lo.t, err
}

// between is Newton's step from hi if that stays above lo. If not it is the least of a
// parabola, within limits that also take care of an overflow.
func between(lo, hi onLine) float64 {
	const leastCut, mostCut = 0.5, 0.05
	if t := hi.t - hi.slope/hi.curvature; t > lo.t && t < hi.t {
		return t
	}
	width := hi.t - lo.t
	if cut := -lo.slope * width / (2 * (hi.value - lo.value - lo.slope*width)); cut > mostCut {
		return lo.t + width*min(cut, leastCut)
	}
	if lo.t > 0 {
		return lo.t + width*leastCut
	}
	return width * mostCut
}

// curvatureAlong is that of the losses, at the last point tried.
func (c *cycle) curvatureAlong(step []float64) (float64, error) {
	sum, products := []float64{0}, &c.span.products
	err := c.sum(c.narrow, sum, func(p *rows.Piece) {
		c.chunks(p, func(lo, hi int, move, room []float64) {
			clear(move)
			p.Ops.Combine(move, products.Data[lo:], products.Stride, step)
			p.Sums[0] += floats.Dot(c.bend(room, c.curvature[lo:hi], move), move)
		})
	})
	return sum[0], err
}

// try sets move and the scores for x + Σ coef_k·direction_k, and returns the gradient of the losses in coef.
func (c *cycle) try(coef []float64) ([]float64, error) {
	sums, products := make([]float64, totalSums+len(coef)), &c.span.products
	still := floats.Norm(coef, 1) == 0 // so that a direction that has overflowed does no harm
	err := c.sum(c.narrow, sums, func(p *rows.Piece) {
		found := make([]float64, len(coef))
		c.chunks(p, func(lo, hi int, z, room []float64) {
			move := c.move[lo:hi]
			if clear(move); !still {
				p.Ops.Combine(move, products.Data[lo:], products.Stride, coef)
			}
			slopes := c.score(p, floats.AddTo(z, c.z()[lo:hi], move), room, lo)
			floats.Add(p.Sums[totalSums:], p.Dots(found, slopes, products.Data[lo:], products.Stride))
		})
	})
	c.totals = totalsOf(sums)
	return sums[totalSums:], err
}
