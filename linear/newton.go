package linear

import (
	"context"
	"math"
	"slices"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
)

// With no penalty a dual point must have Σθ_i s_i = 0, and no multiple of the
// slopes has. A small gradient is no substitute, since its size depends on the
// columns' offsets and correlations. But a Newton step d gives such a point,
// θ_i = slope_i − curvature_i·(s_i·d), whose gap is the same in any coordinates.
// So such a fit ends with Newton steps, each of which tests where it starts from.

// newton takes one step from the best model of a descent.
type newton struct {
	*descent
	level, baseline float64 // the constant model's intercept and objective
	spent           float64 // passes; they count once the step is whole, so that it can be resumed
}

// point is a model, with the intercept last, and how well it does.
type point struct {
	x         []float64
	objective float64
	separates bool // it has every sample on the right side
}

const (
	// exactFit caps, as a share of the constant model's objective, what may be put
	// down to the rounding of weights. A start whose huge weights cancel has far more.
	exactFit = 1e-12
	// maxRepairs limits how often a dual point is found again without some samples.
	maxRepairs = 8
	// backtracking divides a step that fails. Each try costs a pass, so it is more than 2.
	backtracking = 4
)

// dropPoorStart begins at the constant model if that is better. Far out there is no
// curvature to go by, and no penalty to pull back weights that cancel each other.
func (d *descent) dropPoorStart() error {
	constant, baseline, err := d.constantModel(d.certifier.Labels)
	if err != nil {
		return err
	}
	if v, err := d.certify(d.best); err != nil || v.objective <= baseline {
		return err
	}
	copy(d.best, constant)
	return d.solver.Restart(d.inSolver(d.best))
}

// newtonStep improves d.best, and proves a gap or gives up if it can.
func (d *descent) newtonStep(ctx context.Context) (err error) {
	if d.hessian == nil {
		if d.hessian, err = d.newHessian(); err != nil {
			return err
		}
	}
	n := &newton{descent: d}
	to, gap, stop, err := n.step(ctx)
	if err != nil {
		return err
	}
	d.checks += n.spent
	d.keep(to.x, to.objective, gap)
	d.stop = stop
	d.announce()
	return nil
}

func (n *newton) step(ctx context.Context) (to point, gap float64, stop stopReason, err error) {
	unproved := math.Inf(1)
	constant, baseline, err := n.constantModel(n.certifier.Labels)
	if err != nil {
		return to, 0, 0, err
	}
	n.level, n.baseline = constant[n.cols], baseline
	from, err := n.evaluate(n.best)
	if err != nil {
		return to, 0, 0, err
	}
	// No float64 weights can be asked to come closer to the optimum than this.
	floor := min(n.loss.MaxCurvature()*math.Pow(epsilon*n.certifier.reach(from.x), 2), exactFit*baseline)
	switch unattained := loss.IsLikelihood(n.loss) && from.separates; {
	case unattained && from.objective <= n.Tol*baseline:
		return from, unproved, separable, nil
	case !unattained && from.objective <= floor:
		return from, 0, 0, nil
	}
	enough := n.Tol*from.objective + floor
	n.setCurvature()
	s, err := n.solve(ctx, from.objective, enough)
	if err != nil {
		return to, 0, 0, err
	}
	if gap, err = n.prove(ctx, s, from.objective, enough); err != nil {
		return to, 0, 0, err
	}
	gap = max(0, gap+rounding*from.objective-floor)
	proved := gap <= n.Tol*from.objective
	if to, err = n.search(from, s, proved); !proved && !(to.objective < from.objective*(1-rounding)) && n.passesLeft() > 0 {
		stop = stalled
		if loss.IsLikelihood(n.loss) && to.separates {
			stop = separable
		}
	}
	return to, gap, stop, err
}

func (n *newton) passesLeft() float64 { return n.budget() - n.passes() - n.spent }

// evaluate leaves the predictions and slopes at x in the certifier.
func (n *newton) evaluate(x []float64) (point, error) {
	n.spent++
	c, sums := n.certifier, make([]float64, 2)
	err := c.sum(sums, func(p *rows.Piece) {
		var losses compensated
		for i := p.Lo; i < p.Hi; i++ {
			c.z[i], c.slope[i] = 0, 0
			if w, l := loss.Weight(c.Weights, i), c.Labels[i]; w > 0 {
				index, value := p.Row(i)
				z := exactPrediction(x, nil, index, value)
				c.z[i], c.slope[i] = z, c.loss.Slope(z, l)
				losses.add(w * c.loss.Value(z, l))
				p.Sums[1] += boolean(!(l*z > 0))
			}
		}
		p.Sums[0] = losses.value()
	})
	return point{slices.Clone(x), sums[0], sums[1] == 0}, err
}

// setCurvature starts from the point last evaluated, with its slopes as the duals.
func (n *newton) setCurvature() {
	c, h := n.certifier, n.hessian
	for i, slope := range c.slope {
		h.dual[i], h.curvature[i] = slope, loss.Weight(c.Weights, i)*c.loss.Curvature(c.z[i], c.Labels[i], slope)
	}
}

// prove returns the gap of the dual point that s left, or +Inf. A classifier's
// duals cannot change sign, but those of samples that some direction separates
// land on zero, give or take rounding. They are fixed there, at the cost of
// their losses, and the rest are solved for again.
func (n *newton) prove(ctx context.Context, s solution, objective, enough float64) (gap float64, err error) {
	c, h, sums := n.certifier, n.hessian, make([]float64, 3)
	for repairs := 0; s.exact && s.gain <= enough && repairs <= maxRepairs; repairs++ {
		err = c.sum(sums, func(p *rows.Piece) {
			for i := p.Lo; i < p.Hi; i++ {
				if loss.Classifies(c.loss) && c.Labels[i]*h.dual[i] > 0 {
					p.Sums[1]++
				} else if w := loss.Weight(c.Weights, i); w > 0 {
					p.Sums[0] += w * c.loss.FenchelGap(c.z[i], c.Labels[i], c.slope[i], h.dual[i])
					p.Sums[2] += w * h.dual[i] * (c.z[i] - n.level)
				}
			}
		})
		if err != nil || sums[1] == 0 {
			// Σθ_i z_i is rounding too, unless huge weights magnify it.
			return sums[0] + max(0, math.Abs(sums[2])-n.roundingOfProduct(objective)), err
		}
		for i, slope := range c.slope {
			if slope != 0 && h.dual[i]/slope < 0.5 { // those that are on their way too
				h.dual[i], h.curvature[i] = 0, 0
			}
		}
		if s, err = n.solve(ctx, objective, enough); err != nil {
			return 0, err
		}
	}
	return math.Inf(1), nil
}

// roundingOfProduct is what rounding leaves of Σθ_i z_i, for predictions as large as the labels.
func (n *newton) roundingOfProduct(objective float64) float64 {
	return balance * math.Sqrt(2*objective) * (math.Sqrt(2*n.baseline) + math.Abs(n.level)*math.Sqrt(n.metric.total))
}

// search returns a better point along the step, or from. If once, it tries the
// whole step only.
func (n *newton) search(from point, s solution, once bool) (point, error) {
	for t := 1.0; t*s.gain > epsilon/2*from.objective && t > 0; t /= backtracking {
		to, err := n.evaluate(s.apply(from.x, t))
		if err != nil || to.objective < from.objective {
			return to, err
		}
		if once || n.passesLeft() <= 0 {
			break
		}
	}
	return from, nil
}
