package linear

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/lasso"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

// workingSet is the columns that a proximal Newton step may change: those whose weights
// are not zero, and those that most want to join them.
type workingSet struct {
	columns []int
	hessian hessian
	solver  lasso.Solver
	wide    accelerated // where there are too many for a Hessian
}

// proximalStep minimises a quadratic model of the losses, with the penalty as it is, and
// goes as far towards that point as pays. Or it goes along DSA's move, which is in room.
func (c *cycle) proximalStep(ctx context.Context) (err error) {
	place := c.span.claim(c.prepared, int(boolean(c.intercept))+2)
	step, w := c.span.direction(place), &c.workingSet
	local := c.localNext
	switch w.choose(c); {
	case local:
		w.restrict(step, c.room, c.cols)
	case len(w.columns) > maxHessian:
		c.spent.steps[gradientStep]++
		err = w.wide.solve(ctx, c, step)
	default:
		c.spent.steps[workingSetStep]++
		err = w.solve(c, step)
	}
	if err != nil { // and nothing has changed that a checkpoint holds
		return err
	}
	if c.localNext = !local && c.local.askedSteps; c.joint() && !local {
		c.levelClasses(step)
	}
	return c.moveAlong(place)
}

// restrict keeps DSA's move to the working set, since noise leaves weights tiny that should be zero.
func (w *workingSet) restrict(step, move []float64, cols int) {
	clear(step)
	for _, j := range w.columns {
		step[j] = move[j]
	}
	copy(step[cols:], move[cols:])
}

// accuracy is the share of its violation that a model may be left with.
func (c *cycle) accuracy() float64 {
	const loosest = 0.1
	share := loosest * min(1, c.gap/c.objective)
	// There is no need to go far beyond the tolerance, and the gap is about linear in the violation.
	return min(loosest, max(share, loosest*c.tol*c.objective/c.gap))
}

func (w *workingSet) choose(c *cycle) {
	const near = 0.9 // of the penalty: a gradient that the step may push over it
	// So many may join, or as many as there are, so that a few turns reach any size.
	leastNew := c.cheapColumns()
	type candidate struct {
		column int
		urge   float64
	}
	var candidates []candidate
	w.columns = w.columns[:0]
	for j, x := range c.x()[:c.cols] {
		if g := math.Abs(c.gradient[j]); x != 0 {
			w.columns = append(w.columns, j)
		} else if g > near*c.threshold(j) {
			candidates = append(candidates, candidate{j, (g - c.threshold(j)) / c.norms[j]})
		}
	}
	room := max(leastNew, len(w.columns))
	if c.lambda == 0 { // the optimum then needs no more columns than there are samples
		room = max(leastNew, int(min(float64(room), 2*c.allScores()-float64(len(w.columns)))))
	}
	if len(w.columns)+leastNew <= maxHessian {
		room = min(room, maxHessian-len(w.columns))
	}
	if len(candidates) > room {
		slices.SortFunc(candidates, func(a, b candidate) int { return cmp.Or(cmp.Compare(b.urge, a.urge), a.column-b.column) })
		candidates = candidates[:room]
	}
	for _, next := range candidates {
		w.columns = append(w.columns, next.column)
	}
	slices.Sort(w.columns)
}

// solve sets step to the way from x to the minimum of the model.
func (w *workingSet) solve(c *cycle, step []float64) error {
	clear(step)
	if floats.Sub(step[c.cols:], c.shifts); len(w.columns) == 0 {
		return nil
	}
	h := &w.hessian
	if err := h.build(c.prepared, &c.spent, c.samples, w.columns, nil, c.curvature); err != nil {
		return err
	}
	p := lasso.Problem{H: &h.Matrix, X: make([]float64, h.N), Gradient: make([]float64, h.N), L1: make([]float64, h.N)}
	for k, j := range w.columns {
		p.X[k], p.Gradient[k], p.L1[k] = c.x()[j], c.gradient[j]+c.ridge(j)*c.x()[j], c.threshold(j)
		h.Row(k)[k] = c.positive(h.At(k, k)+c.ridge(j), j)
	}
	h.Mirror()
	move, intercepts := w.solver.Solve(c.ops, p, c.accuracy()), make([]float64, c.width)
	floats.Sub(move, p.X)
	for k, j := range w.columns {
		step[j] = move[k]
	}
	h.follow(move, intercepts)
	floats.Add(step[c.cols:], intercepts)
	return nil
}

// positive keeps the model's curvature along column j from being zero.
func (c *cycle) positive(curvature float64, j int) float64 {
	const leastShare = 1e-20
	return curvature*(1+symmetric.LeastShift) + leastShare*c.stiffness*c.squares[j] + tiny
}

// moveAlong moves x along the direction at place.
func (c *cycle) moveAlong(place int) error {
	c.spent.passes += halfPass
	step, x, product := c.span.direction(place), c.x(), c.span.product(place)
	slope := []float64{0}
	err := c.sum(c.narrow, slope, func(p *rows.Piece) {
		c.chunks(p, func(lo, hi int, room, _ []float64) {
			c.predict(p, product[lo:hi], step, lo)
			p.Sums[0] += floats.Dot(c.weighted(room, c.slope[lo:hi], lo), product[lo:hi])
		})
	})
	if err != nil {
		return err
	}
	coef, to := make([]float64, c.span.size), c.room
	penaltyAt := func(t float64) float64 {
		if copy(to, x); t > 0 {
			floats.AddScaled(to, t, step)
		}
		return c.penalty(to, 0, c.cols)
	}
	// The penalty is convex, so its chord can stand for it in the slope.
	chord, along := penaltyAt(1)-penaltyAt(0), make([]float64, c.span.size)
	along[place] = 1
	_, err = c.lineSearch(onLine{value: c.objective, slope: slope[0] + chord}, func(t float64) (onLine, error) {
		coef[place] = t
		gradient, err := c.try(coef)
		return onLine{value: c.losses + penaltyAt(t), slope: gradient[place] + chord}, err
	}, along)
	copy(x, to)
	floats.Add(c.z(), c.move)
	c.sumUp()
	return err
}
