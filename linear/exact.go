package linear

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
)

// The slopes are a poor dual point where columns are huge or nearly dependent: the last
// digit of a weight then shows in the gradient. With no penalty they are none at all, since
// Σθ_i s_i must be zero. But a Newton step d gives a better one,
// θ_i = slope_i − curvature_i·(s_i·d), whose gap is the same in any coordinates. An exact
// step finds it on the user's own samples, in twice the precision of a float64.

// exactSteps is the memory of such steps.
type exactSteps struct {
	*cycle
	split *rows.Splitter
	sizes []float64 // the norms of the user's columns
	system
}

const (
	// exactFit caps, as a share of the constant model's objective, what may be put
	// down to the rounding of weights. A start whose huge weights cancel has far more.
	exactFit = 1e-12
	// maxRepairs limits how often a dual point is found again without some samples.
	maxRepairs = 8
	// backtracking divides a step that fails. Each try costs half a pass, so it is more than 2.
	backtracking = 4
)

func (c *cycle) newExactSteps() *exactSteps {
	e := &exactSteps{cycle: c, split: c.split(c.given, 2*c.length()), sizes: slices.Clone(c.norms)}
	for j, centre := range c.forAllScores(c.centre) {
		e.sizes[j] += math.Abs(centre) * math.Sqrt(c.allWeight)
	}
	e.allocate(c.prepared)
	return e
}

// exactStep improves the model, and proves a gap or gives up if it can.
func (c *cycle) exactStep(ctx context.Context) (err error) {
	if c.exact == nil {
		c.exact = c.newExactSteps()
	}
	if !c.anchored {
		c.toUser(c.model, c.x())
	}
	if err = c.exact.moveTo(c.model); err != nil || c.converged() {
		return err
	}
	before, lower := c.objective, c.lower
	if err = c.exact.stretch(); err != nil {
		return err
	}
	if err = c.exact.step(ctx); err != nil {
		return err
	}
	c.spent.steps[exactStep]++
	// A step that a sample at its kink cuts to almost nothing still brings that sample into the next Hessian.
	fell := c.objective < before*(1-rounding) || c.unpenalised() && c.objective < before
	c.noteFall()
	switch {
	case c.stop != 0 || c.converged() || c.passesLeft() <= 0:
	case !fell && !(c.objective-c.lower < (before-lower)/2):
		c.stop = stalled
		if c.unpenalised() && loss.IsLikelihood(c.loss) && c.separates {
			c.stop = separable
		}
	case c.l1 > 0: // only the other steps can change which weights are zero
		c.exactNext, c.idle = false, 0
	}
	if !c.exactNext {
		return c.check()
	}
	return nil
}

// stretch serves a hinge with no penalty, once the model separates the classes. Its minimum is
// then 0, which Newton steps only creep up on, and a slightly larger model has it.
func (e *exactSteps) stretch() error {
	if !e.unpenalised() || !e.separates || !loss.Classifies(e.loss) || loss.IsLikelihood(e.loss) || e.objective > e.tol*e.baseline {
		return nil
	}
	const least = 1e-9 // well above rounding
	return e.moveTo(floats.ScaleTo(e.room, 1+least+2*math.Sqrt(e.objective*e.allSamples/e.allWeight), e.model))
}

func (e *exactSteps) step(ctx context.Context) error {
	from, floor := e.objective, 0.0
	if e.unpenalised() {
		// No float64 weights can be asked to come closer to the optimum than this.
		floor = min(e.stiffness*math.Pow(epsilon*e.reach(), 2), exactFit*e.baseline)
		switch unattained := loss.IsLikelihood(e.loss) && e.separates; {
		case unattained && from <= e.tol*e.baseline:
			e.stop = separable
			return nil
		case !unattained && from <= floor:
			e.lower = from
			return nil
		}
	}
	enough := e.tol*from + floor
	if err := e.start(); err != nil {
		return err
	}
	s, err := e.solve(ctx, enough)
	if err != nil {
		return err
	}
	gap, err := e.prove(ctx, s, enough)
	if err != nil {
		return err
	}
	e.raiseLower(from - max(0, gap+rounding*from-floor))
	return e.search(s, e.converged())
}

// reach bounds the weighted norm, over samples, of |b| + Σ|s_j·x_j|.
func (e *exactSteps) reach() float64 {
	return (floats.Norm(e.model[e.cols:], 2)+e.inner)*math.Sqrt(e.allWeight) + weightedSizes(e.sizes, e.model)
}

// moveTo anchors x at a model, and finds whether that has every sample on the right side.
func (e *exactSteps) moveTo(model []float64) error {
	if err := e.anchor(model); err != nil || !e.unpenalised() || !loss.Classifies(e.loss) {
		return err
	}
	wrong := []float64{0}
	err := e.sum(e.narrow, wrong, func(p *rows.Piece) {
		for at := p.Lo * e.width; at < p.Hi*e.width; at++ {
			p.Sums[0] += boolean(!(e.margin(e.z(), at) > 0) && e.weightAt(at) > 0)
		}
	})
	e.separates = wrong[0] == 0
	return err
}

// prove returns the gap of the dual point that s left, or +Inf. Duals
// that have a side cannot change sign, but those of samples that some direction separates
// land on zero, give or take rounding. They are fixed there, at the cost of
// their losses, and the rest are solved for again.
func (e *exactSteps) prove(ctx context.Context, s solution, enough float64) (gap float64, err error) {
	sums, z := make([]float64, 4), e.z()
	for repairs := 0; s.balanced && s.gain <= enough && repairs <= maxRepairs; repairs++ {
		gap, shrink := 0.0, 1.0
		if !e.unpenalised() {
			gap, shrink = e.penaltyGap(e.model, s.gradient, e.sizes, s.doubt)
		}
		err = e.sum(e.narrow, sums, func(p *rows.Piece) {
			e.chunks(p, func(lo, hi int, duals, _ []float64) {
				for at := lo; at < hi; at++ {
					w, theta := e.weightAt(at), e.theta[at].value()
					if duals[at-lo] = 0; w > 0 {
						duals[at-lo] = shrink * theta / w
						p.Sums[1] += boolean(e.side(at)*theta > 0)
						p.Sums[2] += theta * (z[at] - e.levels[at%e.width])
						p.Sums[3] += math.Abs(theta) * (math.Abs(z[at]) + e.inner)
					}
				}
				p.Sums[0] += e.lossGaps(p, duals, lo)
			})
		})
		switch {
		case err == nil && sums[1] > 0:
		case e.unpenalised(): // Σθ_i z_i is rounding too, unless huge weights magnify it
			return sums[0] + max(0, math.Abs(sums[2])-e.roundingOfProduct()), err
		default: // each prediction is still rounded once
			return gap + sums[0] + epsilon*sums[3], err
		}
		for at, slope := range e.slope {
			if e.side(at)*slope != 0 && e.theta[at].value()/slope < e.weightAt(at)/2 { // those that are on their way too
				e.theta[at], e.firm[at] = compensated{}, 0
			}
		}
		if s, err = e.solve(ctx, enough); err != nil {
			return 0, err
		}
	}
	return math.Inf(1), nil
}

// roundingOfProduct is what rounding leaves of Σθ_i z_i, for predictions as large as the labels.
func (e *exactSteps) roundingOfProduct() float64 {
	return balance * math.Sqrt(2*e.objective) * (math.Sqrt(2*e.baseline) + (floats.Norm(e.levels, 2)+e.inner)*math.Sqrt(max(1, e.stiffness)*e.allWeight))
}

// search goes to a better point along the step, if there is one. If once, it tries the
// whole step only.
func (e *exactSteps) search(s solution, once bool) error {
	from, objective := slices.Clone(e.model), e.objective
	for t := 1.0; t*s.gain > epsilon/2*objective && t > 0; t /= backtracking {
		if err := e.moveTo(s.apply(from, t, e.l1 > 0)); err != nil || e.objective < objective {
			return err
		}
		if e.spent.backoffs++; once || e.passesLeft() <= 0 {
			break
		}
	}
	if slices.Equal(e.model, from) {
		return nil
	}
	return e.moveTo(from)
}
