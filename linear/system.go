package linear

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

// system is the equations of an exact step. Their matrix is Σ firm_i·a_i·a_iᵀ and the ridge,
// where a_i is sample i less an origin, and then 1 for the intercept or else 0. The origin
// is taken from each value as it is read, so that no offset is left to cancel later.
type system struct {
	theta []compensated // the dual point, with the weights in it
	firm  []float64     // the curvature; 0 where θ is held still
	// The scores of a solve's direction, those times the curvature, and those of its next.
	along, bent, next []float64

	free []int  // the columns that a step may change
	full []bool // and those that may be centred

	// As of setUp:
	origin   []float64
	means    []float64 // of the columns less that, by firm
	size     []float64 // the square root of the diagonal, with the intercepts last
	factored bool      // else there are too many columns, and the diagonal must do
	matrix   hessian
	factor   symmetric.Cholesky
}

func (s *system) allocate(p *prepared) {
	n := p.scoreCount()
	s.theta, s.firm, s.along, s.bent, s.next = make([]compensated, n), p.vector(n), p.vector(n), p.vector(n), p.vector(n)
}

// start takes the slopes for the duals.
func (e *exactSteps) start() (err error) {
	copy(e.firm, e.curvature)
	// With no penalty, samples that some direction separates fade without limit, and would leave
	// the matrix too flat to solve with. Their duals may as well be zero, at the cost of their losses.
	faded := slight * e.tol * e.objective / e.allWeight * boolean(e.unpenalised() && (loss.IsLikelihood(e.loss) || loss.TakesCounts(e.loss)))
	for at, slope := range e.slope {
		if e.theta[at] = (compensated{e.weightAt(at) * slope}); math.Abs(slope) < faded && e.side(at) != 0 {
			e.theta[at], e.firm[at] = compensated{}, 0
		}
	}
	e.free = make([]int, 0, cap(e.free)) // not nil, which would stand for all
	for j, x := range e.model[:e.cols] {
		if x != 0 || e.l1 == 0 {
			e.free = append(e.free, j)
		}
	}
	e.spent.passes += halfPass
	e.full, err = e.fullColumns()
	return err
}

func (e *exactSteps) weightAt(score int) float64 { return loss.Weight(e.weights, score/e.width) }

func (e *exactSteps) side(score int) float64 {
	return e.loss.Labels().Side(e.labels[score/e.width], score%e.width)
}

// tie makes each sample's duals sum to zero, as those of joint classes must.
func (e *exactSteps) tie() {
	for i := 0; i < e.count && e.joint(); i++ {
		theta, own := e.theta[i*e.width:][:e.width], int(e.labels[i])
		var sum compensated
		theta[own] = sum
		for _, v := range theta {
			sum.merge(v)
		}
		sum.normalise()
		theta[own] = compensated{-sum[0], -sum[1]}
	}
}

// setUp follows a change of firm.
func (e *exactSteps) setUp() error {
	m, err := e.centredMoments()
	e.means, e.size = m[:e.cols], m[e.cols:]
	for k := range e.width {
		total := &e.size[e.cols+k]
		if *total *= boolean(e.intercept); *total > 0 {
			floats.Scale(1 / *total, e.row(e.means, k))
		} else {
			clear(e.row(e.means, k))
		}
	}
	for j, squares := range e.size {
		if j < e.cols {
			squares += e.ridge(j)
		}
		e.size[j] = math.Sqrt(squares)
	}
	if e.factored = len(e.free) <= maxHessian; err != nil || !e.factored {
		return err
	}
	if err = e.matrix.build(e.prepared, &e.spent, e.given, e.free, e.origin, e.firm); err != nil {
		return err
	}
	e.factorise(&e.factor, &e.matrix, e.free)
	return nil
}

// centredMoments chooses the origin, and returns the moments about it.
func (e *exactSteps) centredMoments() (m []float64, err error) {
	m, e.origin = make([]float64, 2*e.cols+e.width), make([]float64, e.features)
	if by, total := e.firm, 2*e.features; slices.Contains(e.full, true) {
		if e.joint() { // one origin serves all classes
			by = e.weights
		}
		e.spent.passes += 2
		if err = e.moments(m[:total+1], e.split, e.origin, by); err == nil && m[total] > 0 {
			e.origin, err = e.refineCentre(floats.ScaleTo(e.origin, 1/m[total], m[:e.features]), e.full, e.split, by)
		}
	}
	e.spent.passes++
	return m, cmp.Or(err, e.bentMoments(m, e.split, e.origin, e.firm))
}

// precondition returns roughly the inverse of the matrix times a residual.
func (e *exactSteps) precondition(residual []float64) []float64 {
	u, v := make([]float64, e.length()), make([]float64, len(e.free))
	defer e.centreClasses(u)
	b := u[e.cols:]
	if e.factored {
		for k, j := range e.free {
			v[k] = residual[j]
		}
		copy(b, residual[e.cols:])
		e.matrix.reduce(v, b)
		e.factor.Solve(v)
		e.matrix.follow(v, b)
		for k, j := range e.free {
			u[j] = v[k]
		}
		return u
	}
	for _, j := range e.free {
		if u[j] = residual[j] - e.means[j]*residual[e.cols+j/e.features]; e.size[j] > 0 {
			u[j] /= e.size[j] * e.size[j]
		}
	}
	for k, size := range e.size[e.cols:] {
		if size > 0 {
			b[k] = residual[e.cols+k] / (size * size)
		}
	}
	e.follow(u, e.means, 1)
	return u
}

// dualGradient is Σθ_i·a_i, right to the last digits however much cancels in it.
func (e *exactSteps) dualGradient() ([]float64, error) {
	e.spent.passes += halfPass
	e.tie()
	parts := make([][]compensated, 0, e.split.Pieces())
	for range cap(parts) {
		parts = append(parts, make([]compensated, e.length()))
	}
	e.split.Each(func(k int, p *rows.Piece) {
		for at := p.Lo * e.width; at < p.Hi*e.width; at++ {
			class := at % e.width
			index, value := p.Row(at / e.width)
			sums, high, low := parts[k][class*e.features:], e.theta[at][0], e.theta[at][1]
			for n, v := range value {
				sum := &sums[rows.Column(index, n)]
				sum.addProduct(high, v)
				sum[1] += low * v
			}
			parts[k][e.cols+class].merge(e.theta[at])
		}
	})
	sums := parts[0]
	for _, part := range parts[1:] {
		for j, sum := range part {
			sums[j].merge(sum)
		}
	}
	if err := sumCompensated(e.group, sums); err != nil {
		return nil, err
	}
	g := make([]float64, e.length())
	for k, all := range sums[e.cols:] {
		for j, origin := range e.origin {
			sum := sums[k*e.features+j]
			sum.addProduct(-origin, all[0])
			sum.addProduct(-origin, all[1])
			g[k*e.features+j] = sum.value()
		}
		g[e.cols+k] = all.value() * boolean(e.intercept)
	}
	return g, nil
}
