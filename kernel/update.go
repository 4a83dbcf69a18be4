package kernel

import (
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/mixing"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/sparse"
)

// What a mixing rule is written with.

// gradients is the estimates of a block, in the form
//
//	g_k = memory_k + ridge·x_k + Fresh[k]·a_k,  then  memory_k += Store[k]·a_k
//
// where a_k is Sample(k). They are kept in the back end's own arguments,
// since copying them there would show on a small graph.
type gradients struct {
	backend.Update
	sparse *sparse.CSR    // if set, a_k is a row of this, and Rows is zero
	matrix *mixing.Matrix // the one that is in the arguments
}

// estimate evaluates the block at x. A rule calls it, or estimateVectors, once for
// each block in an iteration.
func (w *worker) estimate(b block) *gradients { return w.estimator.estimate(w, b) }

// estimateVectors writes out each g_k, and brings memory up to date. A fusedRule
// has no room for them.
func (w *worker) estimateVectors(b block) layout.Slab {
	g, out, ridge := w.estimate(b), w.vectorsFor(b), w.step.ridge
	xs, memories := w.x.now.rows(b), w.memory.now.rows(b)
	for k, i := range g.Drawn {
		at, a := k*out.Stride, g.Sample(k)
		x, memory, dst := xs[at:][:len(a)], memories[at:][:len(a)], out.Data[at:][:len(a)]
		if g.sparse != nil {
			index, value := g.sparse.Row(i)
			clear(dst)
			rows.Axpy(dst, 1, index, value)
			a = dst
		}
		fresh, store := g.Fresh[k], g.Store[k]
		for j, v := range a {
			dst[j] = memory[j] + ridge*x[j] + fresh*v
			memory[j] += store * v
		}
	}
	return out
}

// vectorsFor is the worker's room for a vector for each node of the block.
func (w *worker) vectorsFor(b block) layout.Slab {
	x := w.x.now
	return layout.Slab{Rows: b.size(), Cols: x.dim, Stride: x.stride, Data: w.vectors[:b.size()*x.stride]}
}

// vectorsTimes returns gradients whose fresh part is factor times those vectors.
func (w *worker) vectorsTimes(b block, factor float64) *gradients {
	for k := range b.size() {
		w.fresh[k] = factor
	}
	w.scaled.Drawn = w.counting[:b.size()]
	return &w.scaled
}

// freshTimes returns gradients whose fresh part is w.fresh times the block's rows of a slab.
func (w *worker) freshTimes(b block, s *slab) *gradients {
	w.own.Rows, w.own.Drawn = s.rows(b), w.counting[:b.size()]
	return &w.own
}

// noGradient returns gradients with no fresh part.
func (w *worker) noGradient(b block) *gradients {
	w.none.Drawn = w.counting[:b.size()]
	return &w.none
}

// update is the fused operation that every rule reduces to:
//
//	r       = Σ_m matrix_nm (from_m − from_n)
//	memory -= dual·r
//	to      = from + r − alpha·(memory + ridge·from + Fresh·a)
//	memory += Store·a
//
// Unless the matrix is empty, from must belong to a variable that is sent. The three slabs must differ.
type update struct {
	matrix             *mixing.Matrix
	from, to, memory   *slab
	alpha, ridge, dual float64
}

func (w *worker) update(b block, g *gradients, u *update) {
	if m := u.matrix; m != g.matrix {
		g.matrix, g.Ptr, g.Index, g.Weight, g.Dense = m, m.Ptr, m.Index, m.Weight, m.Dense
	}
	g.X, g.Next, g.Memory, g.First = u.from.data, u.to.data, u.memory.data, b.lo
	g.Alpha, g.Ridge, g.Dual = u.alpha, u.ridge, u.dual
	w.ops.Update(&g.Update)
	if g.sparse == nil {
		return
	}
	for k, i := range g.Drawn { // the back end took these samples to be zero
		index, value := g.sparse.Row(i)
		rows.Axpy(u.to.row(b.lo+k), -u.alpha*g.Fresh[k], index, value)
		rows.Axpy(u.memory.row(b.lo+k), g.Store[k], index, value)
	}
}
