package inference

import (
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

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
