package linear

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/linear/internal/symmetric"
)

// diagonal is that of a hessian of all columns, each less its mean by curvature.
type diagonal struct {
	entries, means []float64
	moments        []float64
}

// build takes no curvature for a guess that costs no pass.
func (d *diagonal) build(c *cycle, curvature []float64) error {
	if d.moments == nil {
		d.moments = c.vector(2*c.cols + c.width)
		d.means, d.entries = d.moments[:c.cols], d.moments[c.cols:2*c.cols]
	}
	totals := d.moments[2*c.cols:]
	if curvature == nil || c.quadratic() { // all samples have the same curvature
		floats.ScaleTo(d.means, c.stiffness, c.sums)
		floats.ScaleTo(d.entries, c.stiffness, c.squares)
		tile(totals, []float64{c.stiffness * c.allWeight})
	} else {
		c.spent.passes++
		if err := c.bentMoments(d.moments, c.wide, nil, curvature); err != nil {
			return err
		}
	}
	for k, total := range totals {
		c.overRange(c.features, func(_, lo, hi int) {
			for j := k*c.features + lo; j < k*c.features+hi; j++ {
				mean, whole := 0.0, d.entries[j]
				if c.intercept && total > 0 {
					mean = d.means[j] / total
				}
				d.means[j], d.entries[j] = mean, math.Abs(whole-mean*mean*total)+symmetric.LeastShift*whole+c.ridge(j)+tiny
			}
		})
	}
	return nil
}

// follow takes from each intercept of a direction what its weights add to the score of scale·means.
func (p *prepared) follow(direction, means []float64, scale float64) {
	for k := range p.width {
		direction[p.cols+k] -= scale * floats.Dot(p.row(means, k), p.row(direction, k))
	}
}
