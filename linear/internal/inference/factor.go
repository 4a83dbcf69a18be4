package inference

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

// The cancellation of a column is the squared norms of its terms over that of its residual, when it is regressed on
// the earlier ones. Its variance has about that many times the relative error of the Hessian.
const (
	mostCancellation = 1e5  // which leaves ten digits
	flatCancellation = 1e11 // between classes, where no basis helps
	lostCancellation = 1e13 // beyond which the residual's norm may be all rounding
)

// factor is a Cholesky factor U and its inverse, of those columns of a matrix that were kept. It takes them in
// order, with no pivoting, so that of dependent columns it is the last that goes.
type factor struct {
	upper symmetric.Matrix // U
	// inverse is U⁻ᵀ. Row j is the residual of column j, scaled to norm 1, and is 0 if that was left out.
	inverse symmetric.Matrix
	flat    [][]float64 // directions with no curvature, in the user's units
}

// factorise offers keep each column that is used, with its residual as a combination of the columns.
func (f *factor) factorise(ops backend.Ops, h *symmetric.Matrix, used func(j int) bool, keep func(j int, residual []float64, cancellation float64) bool) {
	const strip = 256 // of the inverse's columns, for which the rows above are all zero
	u, w := &f.upper, &f.inverse
	u.Resize(h.N)
	w.Resize(h.N)
	clear(u.Data)
	clear(w.Data)
	coef, diagonal := make([]float64, h.N), make([]float64, h.N)
	for j := range h.N {
		if diagonal[j] = h.At(j, j); !used(j) {
			continue
		}
		for k := range j {
			coef[k] = -u.Row(k)[j]
		}
		row, residual := u.Row(j)[j:], w.Row(j)
		copy(row, h.Row(j)[j:])
		if residual[j] = 1; j > 0 {
			ops.Combine(row, u.Data[j:], u.Stride, coef[:j])
		}
		for lo := 0; lo < j; lo += strip {
			ops.Combine(residual[lo:min(lo+strip, j)], w.Data[lo*w.Stride+lo:], w.Stride, coef[lo:j])
		}
		scale, cancellation := 0.0, math.Inf(1)
		if row[0] > 0 {
			cancellation = num.WeightedSquares(diagonal[:j+1], residual) / row[0]
		}
		if keep(j, residual, cancellation) {
			scale = 1 / math.Sqrt(row[0])
		}
		floats.Scale(scale, row)
		floats.Scale(scale, residual[:j+1])
	}
}

// solve returns H⁻¹g and gᵀH⁻¹g.
func (f *factor) solve(ops backend.Ops, g []float64) (solution []float64, product float64) {
	w := &f.inverse
	half, solution := make([]float64, w.N), make([]float64, w.N)
	for j := range half {
		half[j] = floats.Dot(w.Row(j)[:j+1], g[:j+1])
	}
	ops.Combine(solution, w.Data, w.Stride, half)
	return solution, floats.Dot(half, half)
}

// revision is what a Hessian showed about the basis.
type revision struct {
	replacements []residual // for the next pass, since the step of this one is in the old basis
	moved        float64    // the norm of what the scores lost with aliased columns
}

// revise factorises the Hessian, without the columns that it finds aliased or flat.
func (n *solver) revise() (change revision) {
	b, h, f := n.basis, n.pooled(), &n.factor
	f.flat = nil
	flat := make([]bool, n.columns)
	for j := range n.columns {
		norm := norms{math.Sqrt(max(0, h.At(j, j))), math.Sqrt(n.pass.squares[j])}
		if _, replaced := b.find(j); !replaced {
			if b.own[j], b.spread[j] = norm, 1; j > 0 && b.used(0) {
				cosine := h.At(0, j) / (b.own[0].curved*norm.curved + num.Tiny)
				b.spread[j] = math.Sqrt(max(0, 1-cosine*cosine))
			}
		}
		if !b.used(j) || !b.negligible(j, norm.curved, func(of norms) float64 { return of.curved }) {
			continue
		}
		terms := b.terms(j)
		if n.traits.Asymptotic && !b.negligible(j, norm.plain, func(of norms) float64 { return of.plain }) {
			// Its terms in columns with little curvature may only be imprecise, which one more regression mends.
			if flat[j] = b.suspect[j] || norm.curved <= math.Sqrt(num.Tiny); flat[j] {
				f.flat = append(f.flat, terms)
			}
			b.suspect[j] = true
			continue
		}
		for first := 0; first < len(n.x); first += n.columns {
			weight := n.x[first+j]
			floats.AddScaled(n.x[first:][:n.columns], -weight, terms)
			change.moved += math.Abs(weight) * norm.curved
		}
		b.aliased[j] = true
		b.replace(j, nil)
	}
	f.factorise(n.data.Ops, h, func(j int) bool { return b.used(j) && !flat[j] }, func(j int, combination []float64, cancellation float64) bool {
		if cancellation > mostCancellation {
			combination = shortened(combination, h, j)
			change.replacements = append(change.replacements, residual{j, b.toUser(make([]float64, n.columns), combination)})
		}
		flat[j] = !(cancellation < lostCancellation)
		return !flat[j]
	})
	if n.rows > 1 {
		used := func(j int) bool { return b.used(j%n.columns) && !flat[j%n.columns] }
		f.factorise(n.data.Ops, &n.pass.hessian, used, func(_ int, combination []float64, cancellation float64) bool {
			if cancellation < flatCancellation {
				return true
			}
			f.flat = append(f.flat, b.toUser(make([]float64, len(combination)), combination))
			return false
		})
	}
	return change
}

// shortened rounds a residual of column j to fewer digits than its terms are known to. Whole numbers and zeros
// then come out exact, as do the dependences among indicators, and sparse samples stay sparse.
func shortened(residual []float64, h *symmetric.Matrix, j int) []float64 {
	const bits = 36
	short := slices.Clone(residual)
	for k, v := range short[:j] {
		if v != 0 {
			grid := math.Ldexp(1, (math.Ilogb(h.At(j, j))-math.Ilogb(h.At(k, k)))/2-bits)
			short[k] = grid * math.Round(v/grid)
		}
	}
	return short
}

// pooled is the sum of the classes' own blocks of the Hessian, since all have one basis.
func (n *solver) pooled() *symmetric.Matrix {
	h := &n.pass.hessian
	if n.rows == 1 {
		return h
	}
	sum := new(symmetric.Matrix)
	sum.Resize(n.columns)
	for at := range h.N {
		j := at % n.columns
		floats.Add(sum.Row(j)[j:], h.Row(at)[at:][:n.columns-j])
	}
	return sum
}

// userRoot returns G, for which GᵀG is the inverse of the Hessian in the user's units. It takes the place of U.
func (n *solver) userRoot() *symmetric.Matrix {
	g, w := &n.factor.upper, &n.factor.inverse
	for k := range w.N {
		n.basis.toUser(g.Row(k), w.Row(k))
	}
	return g
}

// variances is the diagonal of H⁻¹.
func (n *solver) variances() []float64 {
	g := n.userRoot()
	return columnProducts(g, g)
}

// sandwich is the diagonal of H⁻¹·meat·H⁻¹. It uses up the meat and the factor.
func (n *solver) sandwich(meat *symmetric.Matrix) []float64 {
	bread, spare := new(symmetric.Matrix), &n.factor.inverse
	bread.Resize(meat.N)
	transposeTimes(n.data.Ops, bread, spare, n.userRoot())
	meat.Mirror()
	transposeTimes(n.data.Ops, spare, meat, bread)
	return columnProducts(bread, spare)
}

// columnProducts is the diagonal of aᵀb.
func columnProducts(a, b *symmetric.Matrix) []float64 {
	sums := make([]float64, a.N)
	for k := range a.N {
		other := b.Row(k)
		for j, v := range a.Row(k) {
			sums[j] += v * other[j]
		}
	}
	return sums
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
