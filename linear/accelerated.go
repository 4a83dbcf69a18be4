package linear

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/lasso"
)

// accelerated minimises the model of a proximal Newton step by accelerated proximal gradients,
// scaled by the diagonal or by blocks. It needs only products with the Hessian, a pass each.
type accelerated struct {
	diagonal
	blocks                 blockMetric
	metric                 metric
	columns                []int // that it may change
	now, last, ahead, next iterate
	move, pull             []float64
}

// iterate is a step from x, and the Hessian times it, for columns less their means. That leaves a single
// intercept at its best. Those of joint classes still feel each other's weights, and so take steps too.
type iterate struct{ step, product []float64 }

// metric stands for the Hessian in a proximal gradient step.
type metric interface {
	// prox sets the step that minimises the penalty, the model's slope at from, and smoothness/2
	// times the squared distance from there.
	prox(c *cycle, to []float64, from iterate, smoothness float64)
	times(c *cycle, dst, v []float64)
}

// modelGradient is that of the losses' model and the ridge.
func (c *cycle) modelGradient(at iterate, j int) float64 {
	return c.gradient[j] + c.ridge(j)*c.span.directions.Data[j] + at.product[j]
}

func (d *diagonal) prox(c *cycle, to []float64, from iterate, smoothness float64) {
	x := c.x()
	c.overRange(c.cols, func(_, lo, hi int) {
		for j := lo; j < hi; j++ {
			h := smoothness * d.entries[j]
			to[j] = lasso.Shrink(x[j]+from.step[j]-c.modelGradient(from, j)/h, c.threshold(j)/h) - x[j]
		}
	})
}

func (d *diagonal) times(c *cycle, dst, v []float64) {
	floats.MulTo(dst[:c.cols], d.entries, v[:c.cols])
}

func (a *accelerated) solve(ctx context.Context, c *cycle, step []float64) error {
	const (
		leastProducts = 50
		forcing       = 0.01 // of the squared violation, which will do
		bolder        = 0.85
	)
	if err := a.start(c); err != nil {
		return err
	}
	// Each solve starts its momentum afresh, so a slow fit takes longer ones.
	mostProducts := int(max(leastProducts, c.spent.passes))
	smoothness, momentum, enough := 1.0, 0.0, forcing*a.violation(c)
	for k := 0; k < mostProducts && (k == 0 || c.passesLeft() > 0) && a.violation(c) > enough; k++ {
		c.overRange(c.length(), func(_, lo, hi int) {
			beta := momentum / (momentum + 3)
			for j := lo; j < hi; j++ {
				a.ahead.step[j] = a.now.step[j] + beta*(a.now.step[j]-a.last.step[j])
				a.ahead.product[j] = a.now.product[j] + beta*(a.now.product[j]-a.last.product[j])
			}
		})
		a.metric.prox(c, a.next.step, a.ahead, smoothness)
		totals := a.moments[2*c.cols:]
		for k := 0; k < c.width && c.intercept; k++ {
			a.next.step[c.cols+k] = a.ahead.step[c.cols+k] - a.ahead.product[c.cols+k]/(smoothness*totals[k]+tiny)
		}
		if err := cmp.Or(a.multiply(c, a.next), c.interrupted(ctx)); err != nil {
			return err
		}
		a.metric.times(c, a.pull, floats.SubTo(a.move, a.next.step, a.ahead.step))
		floats.MulTo(a.pull[c.cols:], totals, a.move[c.cols:])
		var curved, length, turned float64
		for j, move := range a.move {
			curved, length = curved+move*(a.next.product[j]-a.ahead.product[j]), length+a.pull[j]*move
			turned += a.pull[j] * (a.next.step[j] - a.now.step[j])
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
	c.follow(step, a.means, 1)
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
	if a.move == nil {
		a.move, a.pull = c.vector(c.length()), c.vector(c.length())
	}
	if err := a.build(c, c.curvature); err != nil {
		return err
	}
	for j, h := range a.entries {
		a.entries[j] = c.positive(h, j)
	}
	if w := &c.workingSet; c.joint() && a.blocks.choose(c, w.columns) {
		a.metric, a.columns = &a.blocks, w.columns
		return a.blocks.build(c, &w.hessian)
	}
	a.metric, a.columns = &a.diagonal, upTo(c.cols)
	return nil
}

// violation is the squared norm of the model's least subgradient.
func (a *accelerated) violation(c *cycle) float64 {
	x := c.x()
	return c.sumStrips(len(a.columns), 1, func(lo, hi int, sums []float64) {
		var sum float64
		for _, j := range a.columns[lo:hi] {
			v := lasso.Subgradient(x[j]+a.now.step[j], c.modelGradient(a.now, j), c.threshold(j))
			sum += v * v / a.entries[j]
		}
		sums[0] = sum
	})[0]
}

// multiply sets the product.
func (a *accelerated) multiply(c *cycle, it iterate) error {
	c.spent.passes++
	own := slices.Clone(it.step[c.cols:])
	defer copy(it.step[c.cols:], own)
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
