package linear

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
)

// A sample well on the right side has no curvature, so a Newton step is blind to it until it
// has run into it. Where classes are nearly separable, each step then ends at the next such
// sample. Damping gives each the curvature of a log barrier at its margin, as an interior-point
// method does. Only the steps change, and not the objective.

// stride is how a turn's first line search went.
type stride struct{ length, promised float64 }

// adjustDamping follows a turn.
func (c *cycle) adjustDamping(s stride) {
	const (
		short   = 0.3 // of a whole step
		factor  = 3   // by which it is raised after a shorter one, and otherwise lowered
		perGain = 10  // the most that it may stay at, over all samples
	)
	switch {
	case !loss.Classifies(c.loss):
	case s.length < short:
		c.damping = max(factor*c.damping, s.promised/c.allWeight)
	default:
		c.damping = min(c.damping/factor, perGain*c.gain/c.allWeight)
	}
	if c.damping = min(c.damping, c.objective/c.allWeight); !(c.damping*c.allWeight > slight*c.tol*c.objective) {
		c.damping = 0
	}
}

// damp raises the curvatures of the scores.
func (c *cycle) damp() error {
	if c.damping == 0 {
		return nil
	}
	sum, most, z := []float64{0}, c.loss.MaxCurvature(), c.z()
	err := c.sum(c.narrow, sum, func(p *rows.Piece) {
		lo, hi := p.Lo*c.width, p.Hi*c.width
		for at := lo; at < hi; at++ {
			room := math.Max(0, c.margin(z, at)-1)
			c.second[at] = max(c.second[at], min(most*boolean(room > 0), c.damping/(room*room)))
		}
		p.Sums[0] = floats.Sum(c.weighted(c.curvature[lo:], c.second[lo:hi], lo))
	})
	if !c.joint() {
		c.curvatures = sum[0]
	}
	return err
}

// margin is how far one of a classifier's scores is on the right side.
func (c *cycle) margin(z []float64, at int) float64 {
	if !c.joint() {
		return c.labels[at] * z[at]
	}
	if own := at - at%c.width + int(c.labels[at/c.width]); own != at {
		return z[own] - z[at]
	}
	return math.Inf(1)
}
