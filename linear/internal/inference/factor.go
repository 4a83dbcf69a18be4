package inference

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

// factor is a Cholesky factor U and its inverse, of those columns of a matrix that were kept. It takes them in
// order, with no pivoting, so that of dependent columns it is the last that goes.
type factor struct {
	upper symmetric.Matrix // U
	// inverse is U⁻ᵀ. Row j is the residual of column j, scaled to norm 1, and is 0 if that was left out.
	inverse symmetric.Matrix
	flat    [][]float64 // directions with no curvature, in the user's units
}

// factorise offers keep each column that is used, with its residual as a combination of the columns, the
// squared norm of that, and the squared norms of its terms over that.
func (f *factor) factorise(ops backend.Ops, h *symmetric.Matrix, used func(j int) bool, keep func(j int, residual []float64, squares, cancellation float64) bool) {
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
		if keep(j, residual, max(0, row[0]), cancellation) {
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
