package treenewton

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/linear/internal/hessian"
	"github.com/dsa/dsa/linear/internal/lasso"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/objective"
	"github.com/dsa/dsa/linear/internal/step"
	"github.com/dsa/dsa/linear/internal/symmetric"
	"github.com/dsa/dsa/linear/internal/work"
)

// local is a node's own losses, and its steps.
type local struct {
	at   *objective.Objective // with no sums over ranks
	size int                  // the weights, and the intercepts that a Hessian has rows for

	model     model
	hessian   packed
	secant    secant
	curvature []float64 // that the Hessian was built for

	own      hessian.Matrix // scratch for building it
	system   hessian.Matrix // that of all nodes, with the ridge and without the intercepts
	revision int            // of the sum that the system was made from
	factor   symmetric.Cholesky
	lasso    lasso.Solver

	direction []float64
	product   layout.Slab // of that with the samples
}

func newLocal(o *objective.Objective, from []float64) (*local, error) {
	d := o.Data
	l := &local{at: o, size: hessian.WholeSize(d), direction: d.Vector(d.Length()), product: d.Slab(1, d.ScoreCount())}
	l.hessian, l.model.point = newPacked(l.size), o.X[:l.size]
	if err := o.SetModel(from, false); err != nil {
		return nil, err
	}
	_, err := l.expand()
	return l, err
}

// expand makes the model that of the present point, and reports whether it has a new Hessian.
func (l *local) expand() (rebuilt bool, err error) {
	o, m := l.at, &l.model
	if err = o.LossGradient(o.Scratch); err != nil {
		return false, err
	}
	now := l.secant.curvatures(o)
	m.gradient, m.value, m.curvature = append(m.gradient[:0], o.Scratch[:l.size]...), o.Total.Loss, floats.Sum(now)
	if rebuilt = l.curvature == nil || !floats.EqualFunc(now, l.curvature, alike); !rebuilt {
		m.stale = floats.Distance(now, l.curvature, 1)
	} else {
		l.curvature, m.stale = append(l.curvature[:0], now...), 0
		err = l.own.BuildWhole(o.Data, &o.Spent, l.hessian, now)
	}
	m.effort = effortOf(&o.Spent)
	return rebuilt, err
}

// alike is the test for keeping a Hessian. If every sample's curvature passes it, the Hessian is that close in
// every direction. A test of their mean would miss the few samples that the flattest directions depend on.
func alike(now, built float64) bool {
	const share = 0.02 // which is then about the most that a step leaves of the error
	return math.Abs(now-built) <= share*built
}

// step takes one Newton step, or with an L1 penalty a proximal one, with a line search.
func (l *local) step(net *relay) error {
	whole := net.whole()
	sum, revision := net.sumHessians()
	if revision != l.revision {
		l.revision = revision
		l.setSystem(sum)
	}
	l.solve(whole.gradient)
	if err := l.search(whole, sum); err != nil {
		return err
	}
	l.at.Spent.Steps[work.Newton]++
	rebuilt, err := l.expand()
	if rebuilt {
		net.outdate(nil)
	}
	return err
}

func (l *local) setSystem(sum packed) {
	o, h := l.at, &l.system
	if h.SetWhole(o.Data, sum); o.L1 == 0 {
		h.Factorise(o, &l.factor, num.UpTo(o.Data.Cols))
		return
	}
	for j := range h.N {
		h.Row(j)[j] = lasso.Positive(max(0, h.At(j, j)) + o.Ridge(j))
	}
	h.Mirror()
}

// solve sets the direction to the way to the minimum of the penalty and of the model of all losses, which has that gradient.
func (l *local) solve(gradient []float64) {
	const forcing = 1e-3 // the share of its violation that a lasso may be left with
	o, d := l.at, l.at.Data
	clear(l.direction)
	floats.ScaleTo(l.direction[:l.size], -1, gradient)
	weights, intercepts := l.direction[:d.Cols], l.direction[d.Cols:]
	for j, x := range o.X[:d.Cols] {
		weights[j] -= o.Ridge(j) * x
	}
	if l.system.Eliminate(weights, intercepts); o.L1 == 0 {
		l.factor.Solve(weights)
	} else {
		p := lasso.Problem{H: &l.system.Matrix, X: o.X[:d.Cols], Gradient: floats.ScaleTo(weights, -1, weights), L1: make([]float64, d.Cols)}
		for j := range p.L1 {
			p.L1[j] = o.Threshold(j)
		}
		floats.SubTo(weights, l.lasso.Solve(d.Ops, p, forcing), p.X)
	}
	l.system.BackSubstitute(weights, intercepts)
}

// search moves along the direction, judging by this node's true losses and the model of the others.
func (l *local) search(whole *model, sum packed) error {
	o, d, move := l.at, l.at.Data, l.direction[:l.size]
	o.Spent.Passes += work.HalfPass
	err := d.SumSamples([]float64{0}, func(p *rows.Piece) {
		d.Chunks(p, func(lo, hi int, _, _ []float64) { d.Predict(p, l.product.Row(0)[lo:hi], l.direction, lo) })
	})
	if err != nil {
		return err
	}
	to := slices.Clone(o.X)
	penaltyAt := func(t float64) float64 { return o.PenaltyAlong(to, l.direction, t) }
	// The penalty is convex, so its chord can stand for it in the slope.
	chord, others := penaltyAt(1)-penaltyAt(0), max(0, whole.value-l.model.value)
	slope := floats.Dot(whole.gradient, move) + chord
	ofOthers := slope - floats.Dot(l.model.gradient, move)
	curvature := max(0, floats.Dot(move, sum.times(move))-floats.Dot(move, l.hessian.times(move)))
	_, err = step.Line{At: o, Products: &l.product, Step: []float64{1}, Try: func(t float64) (step.Trial, error) {
		gradient, err := o.Try(&l.product, []float64{t})
		value := o.Total.Loss + penaltyAt(t) + others
		if t > 0 {
			value += t * (ofOthers - chord + t*curvature/2)
		}
		return step.Trial{Value: value, Slope: gradient[0] + ofOthers + t*curvature, Curvature: curvature}, err
	}}.Search(step.Trial{Value: o.Value + others, Slope: slope})
	o.Accept(to)
	return err
}
