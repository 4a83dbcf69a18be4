package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

// system is the equations of an exact step. Their matrix is Σ bend_i·a_i·a_iᵀ and the ridge,
// where a_i is sample i less an origin, and then 1 for the intercept or else 0. The origin
// is taken from each value as it is read, so that no offset is left to cancel later.
type system struct {
	theta []compensated // the dual point, with the weights in it
	bend  []float64     // the curvature; 0 where θ is held still
	// The products of the samples with a solve's direction, and with its next.
	along, next []float64

	free []int  // the columns that a step may change
	full []bool // and those that may be centred

	// As of setUp:
	origin   []float64
	means    []float64 // of the columns less that, by bend
	size     []float64 // the square root of the diagonal, with the intercept last
	factored bool      // else there are too many columns, and the diagonal must do
	matrix   hessian
	factor   symmetric.Cholesky
}

func (s *system) allocate(p *prepared) {
	s.theta, s.bend, s.along, s.next = make([]compensated, p.count), p.vector(p.count), p.vector(p.count), p.vector(p.count)
}

// start takes the slopes for the duals.
func (e *exactSteps) start() (err error) {
	copy(e.bend, e.curvature)
	// With no penalty, samples that some direction separates fade without limit, and would leave
	// the matrix too flat to solve with. Their duals may as well be zero, at the cost of their losses.
	faded := slight * e.tol * e.objective / e.allWeight * boolean(e.unpenalised() && loss.IsLikelihood(e.loss))
	for i, slope := range e.slope {
		if e.theta[i] = (compensated{loss.Weight(e.weights, i) * slope}); math.Abs(slope) < faded {
			e.theta[i], e.bend[i] = compensated{}, 0
		}
	}
	e.free = e.free[:0]
	for j, x := range e.model[:e.cols] {
		if x != 0 || e.l1 == 0 {
			e.free = append(e.free, j)
		}
	}
	e.spent.passes += halfPass
	e.full, err = e.fullColumns()
	return err
}

// setUp follows a change of bend.
func (e *exactSteps) setUp() (err error) {
	m, total := make([]float64, 2*e.cols+1), 2*e.cols
	e.origin = make([]float64, e.cols)
	e.spent.passes++
	if err = e.moments(m, e.split, e.origin, e.bend); err == nil && m[total] > 0 && slices.Contains(e.full, true) {
		e.spent.passes += 2
		if e.origin, err = e.refineCentre(floats.ScaleTo(e.origin, 1/m[total], m[:e.cols]), e.full, e.split, e.bend); err == nil {
			err = e.moments(m, e.split, e.origin, e.bend)
		}
	}
	e.means, e.size = m[:e.cols], m[e.cols:]
	if m[total] *= boolean(e.intercept); m[total] > 0 {
		floats.Scale(1/m[total], e.means)
	} else {
		clear(e.means)
	}
	floats.AddConst(e.lambda, e.size[:e.cols])
	for j, squares := range e.size {
		e.size[j] = math.Sqrt(squares)
	}
	if e.factored = len(e.free) <= maxHessian; err != nil || !e.factored || len(e.free) == 0 {
		e.factor.Index = nil
		return err
	}
	if err = e.matrix.build(e.prepared, &e.spent, e.given, e.free, e.origin, e.bend); err != nil {
		return err
	}
	e.matrix.addRidge(e.lambda)
	e.factorise(&e.factor, &e.matrix)
	return nil
}

// precondition returns roughly the inverse of the matrix times a residual.
func (e *exactSteps) precondition(residual []float64) []float64 {
	u, v := make([]float64, e.cols+1), make([]float64, len(e.free))
	for k, j := range e.free {
		v[k] = residual[j] - e.means[j]*residual[e.cols]
	}
	if e.factored {
		e.factor.Solve(v)
	}
	for k, j := range e.free {
		if u[j] = v[k]; !e.factored && e.size[j] > 0 {
			u[j] /= e.size[j] * e.size[j]
		}
	}
	if size := e.size[e.cols]; size > 0 {
		u[e.cols] = residual[e.cols]/(size*size) - floats.Dot(e.means, u[:e.cols])
	}
	return u
}

// dualGradient is Σθ_i·a_i, right to the last digits however much cancels in it.
func (e *exactSteps) dualGradient() ([]float64, error) {
	e.spent.passes += halfPass
	parts := make([][]compensated, 0, e.split.Pieces())
	for range cap(parts) {
		parts = append(parts, make([]compensated, e.cols+1))
	}
	e.split.Each(func(k int, p *rows.Piece) {
		sums := parts[k]
		for i := p.Lo; i < p.Hi; i++ {
			index, value := p.Row(i)
			high, low := e.theta[i][0], e.theta[i][1]
			for n, v := range value {
				sum := &sums[rows.Column(index, n)]
				sum.addProduct(high, v)
				sum[1] += low * v
			}
			sums[e.cols].merge(e.theta[i])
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
	g, all := make([]float64, e.cols+1), sums[e.cols]
	for j, origin := range e.origin {
		sums[j].addProduct(-origin, all[0])
		sums[j].addProduct(-origin, all[1])
		g[j] = sums[j].value()
	}
	g[e.cols] = all.value() * boolean(e.intercept)
	return g, nil
}
