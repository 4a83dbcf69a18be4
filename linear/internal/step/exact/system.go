package exact

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/compensated"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/hessian"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/objective"
	"github.com/dsa/dsa/linear/internal/step"
	"github.com/dsa/dsa/linear/internal/symmetric"
	"github.com/dsa/dsa/linear/internal/work"
)

// system is the Newton equations. Their matrix is Σ curvature_i·a_i·a_iᵀ and the ridge, where a_i is
// sample i less an origin, and then 1 for the intercept or else 0. The origin is taken from each value
// as it is read, so that no offset is left to cancel later.
type system struct {
	at      *objective.Objective
	summary *design.Summary // that norms are for
	norms   []float64       // bounds on those of the user's columns
	split   *rows.Splitter  // of the user's samples

	theta     []compensated.Sum // the dual point, with the weights in it
	curvature []float64         // 0 where θ is fixed
	// The scores of a solve's direction, those times the curvature, and those of its next.
	along, curved, next []float64

	free []int  // the columns that a step may change
	full []bool // and those that may be centred

	// As of setUp:
	origin   []float64
	means    []float64 // of the columns less that, weighted by curvature
	size     []float64 // the square root of the diagonal, with the intercepts last
	factored bool      // else there are too many columns, and the diagonal must do
	matrix   hessian.Matrix
	factor   symmetric.Cholesky
}

func newSystem(o *objective.Objective) *system {
	d, n := o.Data, o.Data.ScoreCount()
	e := &system{at: o, summary: d.Summary, norms: slices.Clone(d.Norms), split: d.Split(d.Given, 2*d.Length())}
	for j, centre := range d.ForAllScores(d.Centre) {
		e.norms[j] += math.Abs(centre) * math.Sqrt(d.TotalWeight)
	}
	e.theta, e.curvature, e.along, e.curved, e.next = make([]compensated.Sum, n), d.Vector(n), d.Vector(n), d.Vector(n), d.Vector(n)
	return e
}

// start takes the slopes for the duals.
func (e *system) start(tol float64) (err error) {
	o, d := e.at, e.at.Data
	copy(e.curvature, o.Curvatures)
	// With no penalty, the curvature of samples that some direction separates vanishes, and would leave the
	// matrix singular. Their duals may as well be zero, at the cost of their losses.
	vanished := step.Negligible * tol * o.Value / d.TotalWeight * num.Bool(o.Unpenalised() && o.Traits.Asymptotic)
	for at, slope := range o.Slopes {
		if e.theta[at] = (compensated.Sum{e.weightAt(at) * slope}); math.Abs(slope) < vanished && e.side(at) != 0 {
			e.fixAtZero(at)
		}
	}
	e.free = make([]int, 0, cap(e.free)) // not nil, which would stand for all
	for j, x := range o.Model[:d.Cols] {
		if x != 0 || o.L1 == 0 {
			e.free = append(e.free, j)
		}
	}
	o.Spent.Passes += work.HalfPass
	e.full, err = d.FullColumns()
	return err
}

func (e *system) fixAtZero(score int) { e.theta[score], e.curvature[score] = compensated.Sum{}, 0 }

func (e *system) weightAt(score int) float64 {
	return loss.Weight(e.at.Data.Weights, score/e.at.Data.Width)
}

func (e *system) side(score int) float64 {
	width := e.at.Data.Width
	return e.at.Loss.Side(e.at.Labels[score/width], score%width)
}

// tie makes each sample's duals sum to zero, as those of joint classes must.
func (e *system) tie() {
	o, d := e.at, e.at.Data
	for i := 0; i < d.Count && d.Joint(); i++ {
		theta, own := e.theta[i*d.Width:][:d.Width], int(o.Labels[i])
		var sum compensated.Sum
		theta[own] = sum
		for _, v := range theta {
			sum.Merge(v)
		}
		sum.Normalise()
		theta[own] = compensated.Sum{-sum[0], -sum[1]}
	}
}

// setUp follows a change of the curvatures.
func (e *system) setUp() error {
	o, d := e.at, e.at.Data
	m, err := e.centredMoments()
	e.means, e.size = m[:d.Cols], m[d.Cols:]
	for k := range d.Width {
		total := &e.size[d.Cols+k]
		if *total *= num.Bool(d.Intercept); *total > 0 {
			floats.Scale(1 / *total, d.Row(e.means, k))
		} else {
			clear(d.Row(e.means, k))
		}
	}
	for j, squares := range e.size {
		if j < d.Cols {
			squares += o.Ridge(j)
		}
		e.size[j] = math.Sqrt(squares)
	}
	if e.factored = len(e.free) <= d.HessianColumns(); err != nil || !e.factored {
		return err
	}
	if err = e.matrix.Build(d, &o.Spent, d.Given, e.free, e.origin, e.curvature); err != nil {
		return err
	}
	e.matrix.Factorise(o, &e.factor, e.free)
	return nil
}

// centredMoments chooses the origin, and returns the moments about it.
func (e *system) centredMoments() (m []float64, err error) {
	o, d := e.at, e.at.Data
	m, e.origin = make([]float64, 2*d.Cols+d.Width), make([]float64, d.Features)
	if by, total := e.curvature, 2*d.Features; slices.Contains(e.full, true) {
		if d.Joint() { // one origin serves all classes
			by = d.Weights
		}
		o.Spent.Passes += 2
		if err = d.Moments(m[:total+1], e.split, e.origin, by); err == nil && m[total] > 0 {
			e.origin, err = d.RefineCentre(floats.ScaleTo(e.origin, 1/m[total], m[:d.Features]), e.full, e.split, by)
		}
	}
	o.Spent.Passes++
	return m, cmp.Or(err, d.CurvatureMoments(m, e.split, e.origin, e.curvature))
}

// precondition returns roughly the inverse of the matrix times a residual.
func (e *system) precondition(residual []float64) []float64 {
	o, d := e.at, e.at.Data
	u, v := make([]float64, d.Length()), make([]float64, len(e.free))
	defer o.CentreClasses(u)
	b := u[d.Cols:]
	if e.factored {
		for k, j := range e.free {
			v[k] = residual[j]
		}
		copy(b, residual[d.Cols:])
		e.matrix.Eliminate(v, b)
		e.factor.Solve(v)
		e.matrix.BackSubstitute(v, b)
		for k, j := range e.free {
			u[j] = v[k]
		}
		return u
	}
	for _, j := range e.free {
		if u[j] = residual[j] - e.means[j]*residual[d.Cols+j/d.Features]; e.size[j] > 0 {
			u[j] /= e.size[j] * e.size[j]
		}
	}
	for k, size := range e.size[d.Cols:] {
		if size > 0 {
			b[k] = residual[d.Cols+k] / (size * size)
		}
	}
	d.Uncentre(u, e.means, 1)
	return u
}

// dualGradient is Σθ_i·a_i, right to the last digits however much cancels in it.
func (e *system) dualGradient() ([]float64, error) {
	o, d := e.at, e.at.Data
	o.Spent.Passes += work.HalfPass
	e.tie()
	parts := make([][]compensated.Sum, 0, e.split.Pieces())
	for range cap(parts) {
		parts = append(parts, make([]compensated.Sum, d.Length()))
	}
	e.split.Each(func(k int, p *rows.Piece) {
		for at := p.Lo * d.Width; at < p.Hi*d.Width; at++ {
			class := at % d.Width
			index, value := p.Row(at / d.Width)
			sums, high, low := parts[k][class*d.Features:], e.theta[at][0], e.theta[at][1]
			for n, v := range value {
				sum := &sums[rows.Column(index, n)]
				sum.AddProduct(high, v)
				sum[1] += low * v
			}
			parts[k][d.Cols+class].Merge(e.theta[at])
		}
	})
	sums := parts[0]
	for _, part := range parts[1:] {
		for j, sum := range part {
			sums[j].Merge(sum)
		}
	}
	if err := compensated.OverRanks(d.Ranks, sums); err != nil {
		return nil, err
	}
	g := make([]float64, d.Length())
	for k, all := range sums[d.Cols:] {
		for j, origin := range e.origin {
			sum := sums[k*d.Features+j]
			sum.AddProduct(-origin, all[0])
			sum.AddProduct(-origin, all[1])
			g[k*d.Features+j] = sum.Value()
		}
		g[d.Cols+k] = all.Value() * num.Bool(d.Intercept)
	}
	return g, nil
}
