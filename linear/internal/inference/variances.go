package inference

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

// Bytes is about the most that Run takes on one rank, for so many coefficients: the Hessian, the meat in its
// place, their factors and those factors' inverses, a product, and the packed copies of a sum.
func Bytes(coefficients float64) float64 {
	const matrices = 8
	return 8 * matrices * coefficients * coefficients
}

// describe sets the covariance, and what is known of the fit's quality.
func (n *solver) describe(r *Result) (err error) {
	t := n.pass.totals
	r.Estimated = n.rows * n.basis.rank()
	r.Freedom = max(0, int(t.samples)-r.Estimated)
	if r.Perfect = n.traits.Quadratic && n.fitsPerfectly(2*r.Objective); r.Perfect {
		r.Gap = 0
	}
	// The score test of Dean and Lawless holds for small counts, where Pearson's does not. On many samples it
	// finds excesses too small to matter.
	const significant, material = 3, 1.1
	pearson := t.pearson / (max(t.samples, n.data.TotalWeight) - float64(r.Estimated))
	if r.Freedom > 0 && t.excess > significant*math.Sqrt(2*t.meanSquares) && pearson > material {
		r.Overdispersion = pearson
	}
	dispersion := 1.0
	if n.traits.Quadratic {
		dispersion = 2 * r.Objective / float64(max(1, r.Freedom))
	}
	if !n.Robust {
		r.Covariance = &n.pass.hessian
		n.invert(r.Covariance)
		floats.Scale(dispersion, r.Covariance.Data)
		return nil
	}
	if r.Groups, err = n.sumMeat(); err != nil {
		return err
	}
	if !n.traits.Quadratic {
		dispersion = n.data.TotalWeight / t.samples
	}
	r.Unsupported = n.unsupported(&n.pass.hessian, 2*r.Gap, dispersion)
	if r.Covariance = n.sandwich(&n.pass.hessian); r.Groups > 1 {
		floats.Scale(float64(r.Groups)/float64(r.Groups-1), r.Covariance.Data)
	}
	return nil
}

// fitsPerfectly takes the residual sum of squares, and allows for numbers that were written with 15 digits.
func (n *solver) fitsPerfectly(squares float64) bool {
	const rounding = 1e-14
	var terms float64
	for j, x := range n.x {
		terms += math.Abs(x) * n.basis.size(j, curved)
	}
	return math.Sqrt(squares) <= rounding*terms
}

// variances is the diagonal of H⁻¹, in the user's units.
func (n *solver) variances() []float64 {
	w := &n.factor.inverse
	sums, row := make([]float64, w.N), make([]float64, w.N)
	for k := range w.N {
		for j, v := range n.basis.toUser(row, w.Row(k)) {
			sums[j] += v * v
		}
	}
	return sums
}

// unsupported finds the coefficients that have a part in a direction with no meat. The gradients sum to zero, so
// that is any in which only one group has a say, such as a level that lies in it. Its noise would count for nothing.
// Newton's decrement is what they still sum to, and the dispersion is about the meat over the Hessian.
func (n *solver) unsupported(meat *symmetric.Matrix, decrement, dispersion float64) []bool {
	const (
		lostCancellation = 1e12
		leastShare       = 1e-4 // of a coefficient's variance under the model
	)
	least := 100*decrement + 1e-20*dispersion // of the meat over the Hessian
	u, variances := &n.factor.upper, n.variances()
	found, user := make([]bool, meat.N), make([]float64, meat.N)
	ofHessian := make([]float64, meat.N) // its diagonal
	for k := range meat.N {
		for j, v := range u.Row(k) {
			ofHessian[j] += v * v
		}
	}
	new(factor).factorise(n.data.Ops, meat, func(j int) bool { return u.At(j, j) > 0 }, func(j int, direction []float64, along, cancellation float64) bool {
		along *= num.Bool(cancellation < lostCancellation)
		if along > least*float64(j+1)*num.WeightedSquares(ofHessian, direction) { // a bound on the curvature, which spares working it out
			return true
		}
		var curvature float64
		for k := range j + 1 {
			part := floats.Dot(u.Row(k)[k:j+1], direction[k:j+1])
			curvature += part * part
		}
		if along > least*curvature {
			return true
		}
		for at, v := range n.basis.toUser(user, direction) {
			found[at] = found[at] || v*v > leastShare*curvature*variances[at]
		}
		return false
	})
	return nilIfNone(found)
}

// userRoot returns G, for which GᵀG is the inverse of the Hessian in the user's units. It takes the place of U.
func (n *solver) userRoot() *symmetric.Matrix {
	g, w := &n.factor.upper, &n.factor.inverse
	for k := range w.N {
		n.basis.toUser(g.Row(k), w.Row(k))
	}
	return g
}

// invert sets dst to H⁻¹.
func (n *solver) invert(dst *symmetric.Matrix) {
	g := n.userRoot()
	transposeTimes(n.data.Ops, dst, g, g)
}

// sandwich returns H⁻¹·meat·H⁻¹, in the place of the meat. It uses up the factor.
func (n *solver) sandwich(meat *symmetric.Matrix) *symmetric.Matrix {
	bread, spare := new(symmetric.Matrix), &n.factor.inverse
	bread.Resize(meat.N)
	transposeTimes(n.data.Ops, bread, spare, n.userRoot())
	meat.Mirror()
	transposeTimes(n.data.Ops, spare, meat, bread)
	transposeTimes(n.data.Ops, meat, bread, spare)
	return meat
}

// transposeTimes sets dst to aᵀb. All three are of one size, and none need be symmetric.
func transposeTimes(ops backend.Ops, dst, a, b *symmetric.Matrix) {
	clear(dst.Data)
	o := backend.Outer{SumStride: a.Stride, LeftStride: a.Stride, RightStride: a.Stride, Width: len(a.Data) / a.Stride}
	for k := 0; k < a.N; k += design.BlockDepth {
		for i := 0; i < a.N; i += backend.Band {
			o.Sum, o.Left, o.Right, o.Depth = dst.Data[i*a.Stride:], a.Data[k*a.Stride+i:], b.Data[k*a.Stride:], min(design.BlockDepth, a.N-k)
			ops.Outer(&o)
		}
	}
}
