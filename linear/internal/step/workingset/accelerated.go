package workingset

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/hessian"
	"github.com/dsa/dsa/linear/internal/lasso"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/objective"
	"github.com/dsa/dsa/linear/internal/step"
)

// accelerated minimises the model of a proximal Newton step by FISTA with backtracking and adaptive restarts,
// in the metric of the Hessian's diagonal or blocks. It needs only products with the Hessian, a pass each.
type accelerated struct {
	at                     *objective.Objective
	diagonal               hessian.Diagonal
	blocks                 blockMetric
	metric                 metric
	columns                []int // that it may change
	now, last, ahead, next iterate
	move, metricMove       []float64
}

// iterate is a step from x, and the Hessian times it, for columns less their means. That leaves a single
// intercept at its best. Those of joint classes still depend on each other's weights, and so take steps too.
type iterate struct{ step, product []float64 }

// gradient is that of the losses' model and the ridge, in column j.
func (it iterate) gradient(o *objective.Objective, j int) float64 {
	return o.Gradient[j] + o.Ridge(j)*o.X[j] + it.product[j]
}

// metric stands for the Hessian in a proximal gradient step.
type metric interface {
	// prox sets the step that minimises the penalty, the model's slope at from, and smoothness/2
	// times the squared distance from there.
	prox(o *objective.Objective, to []float64, from iterate, smoothness float64)
	times(d *design.Design, dst, v []float64)
}

type diagonalMetric []float64

func (m diagonalMetric) prox(o *objective.Objective, to []float64, from iterate, smoothness float64) {
	x := o.X
	o.Data.OverRange(len(m), func(_, lo, hi int) {
		for j := lo; j < hi; j++ {
			h := smoothness * m[j]
			to[j] = lasso.Shrink(x[j]+from.step[j]-from.gradient(o, j)/h, o.Threshold(j)/h) - x[j]
		}
	})
}

func (m diagonalMetric) times(_ *design.Design, dst, v []float64) {
	floats.MulTo(dst[:len(m)], m, v[:len(m)])
}

// solve sets direction to the way from x to about the minimum of the model. It uses h as scratch.
func (a *accelerated) solve(ctx context.Context, status step.Status, direction []float64, columns []int, h *hessian.Matrix) error {
	const (
		leastProducts = 50   // which let momentum build up after a warm start, as on a path
		forcing       = 0.01 // of the squared violation: the loosest accuracy of a step with a Hessian
		increase      = 1.3  // of the smoothness, over what a failed step showed, so that the next is unlikely to fail too
	)
	if err := a.start(columns, h); err != nil {
		return err
	}
	o, d, ofIntercepts := a.at, a.at.Data, a.diagonal.Intercepts
	// Each solve starts its momentum afresh, so a slow fit takes longer ones.
	mostProducts := int(max(leastProducts, o.Spent.Passes))
	smoothness, momentum, enough := 1.0, 0.0, forcing*a.violation()
	for k := 0; k < mostProducts && (k == 0 || status.PassesLeft() > 0) && a.violation() > enough; k++ {
		a.extrapolate(momentum / (momentum + 3))
		a.metric.prox(o, a.next.step, a.ahead, smoothness)
		for k := 0; k < d.Width && d.Intercept; k++ {
			a.next.step[d.Cols+k] = a.ahead.step[d.Cols+k] - a.ahead.product[d.Cols+k]/(smoothness*ofIntercepts[k]+num.Tiny)
		}
		if err := cmp.Or(a.multiply(a.next), status.Interrupted(ctx)); err != nil {
			return err
		}
		a.metric.times(d, a.metricMove, floats.SubTo(a.move, a.next.step, a.ahead.step))
		floats.MulTo(a.metricMove[d.Cols:], ofIntercepts, a.move[d.Cols:])
		var curvature, length, agreement float64
		for j, move := range a.move {
			curvature, length = curvature+move*(a.next.product[j]-a.ahead.product[j]), length+a.metricMove[j]*move
			agreement += a.metricMove[j] * (a.next.step[j] - a.now.step[j])
		}
		if curvature > smoothness*length { // too long a step for this direction
			smoothness = increase * curvature / length
			continue
		}
		if momentum++; agreement < 0 {
			momentum = 0
		}
		a.last, a.now, a.next = a.now, a.next, a.last
	}
	copy(direction, a.now.step)
	d.Uncentre(direction, a.diagonal.Means, 1)
	floats.Sub(direction[d.Cols:], o.Shifts)
	return nil
}

func (a *accelerated) start(columns []int, h *hessian.Matrix) error {
	o, d := a.at, a.at.Data
	for _, it := range []*iterate{&a.now, &a.last, &a.ahead, &a.next} {
		if it.step == nil {
			it.step, it.product = d.Vector(d.Length()), d.Vector(d.Length())
		}
		clear(it.step)
		clear(it.product)
	}
	if a.move == nil {
		a.move, a.metricMove = d.Vector(d.Length()), d.Vector(d.Length())
	}
	if err := a.diagonal.Build(o, o.Curvatures); err != nil {
		return err
	}
	for j, entry := range a.diagonal.Entries {
		a.diagonal.Entries[j] = lasso.Positive(entry)
	}
	if d.Joint() && a.blocks.choose(d, columns) {
		a.metric, a.columns = &a.blocks, columns
		return a.blocks.build(o, h)
	}
	a.metric, a.columns = diagonalMetric(a.diagonal.Entries), num.UpTo(d.Cols)
	return nil
}

func (a *accelerated) extrapolate(beta float64) {
	a.at.Data.OverRange(len(a.move), func(_, lo, hi int) {
		for j := lo; j < hi; j++ {
			a.ahead.step[j] = a.now.step[j] + beta*(a.now.step[j]-a.last.step[j])
			a.ahead.product[j] = a.now.product[j] + beta*(a.now.product[j]-a.last.product[j])
		}
	})
}

// violation is the squared norm of the model's least subgradient.
func (a *accelerated) violation() float64 {
	o := a.at
	return o.Data.SumStrips(len(a.columns), 1, func(lo, hi int, sums []float64) {
		var sum float64
		for _, j := range a.columns[lo:hi] {
			v := lasso.Subgradient(o.X[j]+a.now.step[j], a.now.gradient(o, j), o.Threshold(j))
			sum += v * v / a.diagonal.Entries[j]
		}
		sums[0] = sum
	})[0]
}

// multiply sets the product.
func (a *accelerated) multiply(it iterate) error {
	o, d := a.at, a.at.Data
	o.Spent.Passes++
	own := slices.Clone(it.step[d.Cols:])
	defer copy(it.step[d.Cols:], own)
	d.Uncentre(it.step, a.diagonal.Means, 1)
	err := d.SumWide(it.product, func(p *rows.Piece) {
		d.Chunks(p, func(lo, hi int, z, _ []float64) {
			d.Predict(p, z, it.step, lo)
			d.Accumulate(p, d.CurvatureTimes(z, o.Curvatures[lo:hi], z), lo)
		})
	})
	for k, sum := range it.product[d.Cols:] {
		if sum != 0 {
			floats.AddScaled(d.Row(it.product, k), -sum, d.Row(a.diagonal.Means, k))
		}
	}
	for j := 0; j < d.Cols && o.Lambda > 0; j++ {
		it.product[j] += o.Ridge(j) * it.step[j]
	}
	return err
}
