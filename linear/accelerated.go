package linear

import (
	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/lasso"
)

// accelerated minimises the model of a proximal Newton step by accelerated proximal
// gradients, scaled by the diagonal. It needs only products with the Hessian, a pass each.
type accelerated struct {
	diagonal
	now, last, ahead, next iterate
}

// iterate is a step from x, and the Hessian times it.
type iterate struct{ step, product []float64 }

func (a *accelerated) solve(c *cycle, step []float64) error {
	const (
		leastProducts, mostWork = 50, 5e8 // after which the fit is due to be checked, and may be interrupted
		forcing                 = 0.01    // of the squared violation, which will do
		bolder                  = 0.85
	)
	if err := a.start(c); err != nil {
		return err
	}
	// Each solve starts its momentum afresh, so a slow fit takes longer ones.
	mostProducts := int(max(leastProducts, min(c.spent.passes, mostWork/c.cost.cycle)))
	x, smoothness, momentum, enough := c.x(), 1.0, 0.0, forcing*a.violation(c)
	for k := 0; k < mostProducts && (k == 0 || c.passesLeft() > 0) && a.violation(c) > enough; k++ {
		c.overRange(c.cols, func(_, lo, hi int) {
			beta := momentum / (momentum + 3)
			for j := lo; j < hi; j++ {
				d := a.now.step[j] + beta*(a.now.step[j]-a.last.step[j])
				hd := a.now.product[j] + beta*(a.now.product[j]-a.last.product[j])
				h := smoothness * a.entries[j]
				a.ahead.step[j], a.ahead.product[j] = d, hd
				a.next.step[j] = lasso.Shrink(x[j]+d-(c.gradient[j]+c.ridge(j)*x[j]+hd)/h, c.threshold(j)/h) - x[j]
			}
		})
		if err := a.multiply(c, a.next); err != nil {
			return err
		}
		var curved, length, turned float64
		for j, h := range a.entries {
			move := a.next.step[j] - a.ahead.step[j]
			curved, length = curved+move*(a.next.product[j]-a.ahead.product[j]), length+h*move*move
			turned += h * move * (a.next.step[j] - a.now.step[j])
		}
		if curved > smoothness*length { // too long a step for this direction
			smoothness = 1.3 * curved / length
			continue
		}
		if momentum, smoothness = momentum+1, bolder*smoothness; turned < 0 {
			momentum = 0
		}
		a.last, a.now, a.next = a.now, a.next, a.last
	}
	copy(step, a.now.step)
	floats.Sub(step[c.cols:], c.shifts)
	return nil
}

func (a *accelerated) start(c *cycle) error {
	for _, it := range []*iterate{&a.now, &a.last, &a.ahead, &a.next} {
		if it.step == nil {
			it.step, it.product = c.vector(c.length()), c.vector(c.length())
		}
		clear(it.step)
		clear(it.product)
	}
	err := a.build(c, c.curvature)
	for j, h := range a.entries {
		a.entries[j] = c.positive(h, j)
	}
	return err
}

// violation is the squared norm of the model's least subgradient.
func (a *accelerated) violation(c *cycle) float64 {
	x := c.x()
	return c.overColumns(1, func(lo, hi int, sums []float64) {
		var sum float64
		for j := lo; j < hi; j++ {
			v := lasso.Subgradient(x[j]+a.now.step[j], c.gradient[j]+c.ridge(j)*x[j]+a.now.product[j], c.threshold(j))
			sum += v * v / a.entries[j]
		}
		sums[0] = sum
	})[0]
}

// multiply sets the product, and the intercepts that follow the step's weights.
func (a *accelerated) multiply(c *cycle, it iterate) error {
	c.spent.passes++
	clear(it.step[c.cols:])
	c.follow(it.step, a.means, 1)
	err := c.sum(c.wide, it.product, func(p *rows.Piece) {
		c.chunks(p, func(lo, hi int, z, _ []float64) {
			c.predict(p, z, it.step, lo)
			c.accumulate(p, c.bend(z, c.curvature[lo:hi], z), lo)
		})
	})
	for k, sum := range it.product[c.cols:] {
		if sum != 0 {
			floats.AddScaled(c.row(it.product, k), -sum, c.row(a.means, k))
		}
	}
	for j := 0; j < c.cols && c.lambda > 0; j++ {
		it.product[j] += c.ridge(j) * it.step[j]
	}
	return err
}
