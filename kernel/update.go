package kernel

import (
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/mixing"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/sparse"
)

// What a Block is written with.

// gradients is the estimates of a block, in the form
//
//	g_k = memory_k + ridge·x_k + Fresh[k]·a_k,  then  memory_k += Store[k]·a_k
//
// where a_k is a row that Drawn names. They are kept in the back end's own arguments,
// since copying them there would show on a small graph.
type gradients struct {
	backend.Update
	sparse *sparse.CSR    // if set, a_k is a row of this, and Rows is zero
	matrix *mixing.Matrix // the one that is in the arguments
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

// storeTimes returns gradients that only add to memory: factors times the block's rows of a slab.
func (w *worker) storeTimes(b block, factors []float64, s *slab) *gradients {
	w.own.Rows, w.own.RowStride, w.own.Store, w.own.Drawn = s.rows(b), s.stride, factors, w.counting[:b.size()]
	return &w.own
}

// noGradient returns gradients with no fresh part.
func (w *worker) noGradient(b block) *gradients {
	w.none.Drawn = w.counting[:b.size()]
	return &w.none
}

// update is the fused operation that every rule reduces to:
//
//	r       = gain·Σ_m matrix_nm (from_m − from_n)
//	memory -= dual·r
//	g       = memory + ridge·from + Fresh·a
//	to      = from + r − alpha·g
//	memory += Store·a
//
// Unless the matrix is empty, neighbours read from, so it must be sent and differ from to.
type update struct {
	matrix                   *mixing.Matrix
	from, to                 *slab
	public                   *slab // if set, r is of this in place of from
	gain, alpha, ridge, dual float64
	prox                     bool // any proximal step follows

	// estimate, if set in place of dual, gets g. Each node's move is then multiplied by its scale.
	estimate *slab
	scale    []float64
}

func (w *worker) update(b block, g *gradients, u *update) {
	if m := u.matrix; m != g.matrix {
		g.matrix, g.Ptr, g.Index, g.Weight, g.Dense = m, m.Ptr, m.Index, m.Weight, m.Dense
	}
	memory := w.memory.now
	g.X, g.Own, g.Next, g.Memory, g.First = u.from.data, nil, u.to.data, memory.data, b.lo
	g.Width, g.Stride, g.Gain, g.Alpha, g.Ridge, g.Dual = u.from.dim, u.from.stride, u.gain, u.alpha, u.ridge, u.dual
	if u.public != nil {
		g.X, g.Own = u.public.data, g.X
	}
	if g.Estimate = nil; u.estimate != nil {
		g.Estimate, g.Scale = u.estimate.data, u.scale
	}
	if w.prox != nil {
		w.prox.fuse(w, &g.Update, u.prox)
	}
	if g.sparse == nil {
		w.ops.Update(&g.Update)
	} else {
		w.updateSparse(b, g, memory)
	}
	if w.prox != nil && u.prox {
		w.prox.finish(w, u.to, b)
	}
}

// updateSparse passes the samples by way of memory, since the back end takes them to be zero.
func (w *worker) updateSparse(b block, g *gradients, memory *slab) {
	for k, i := range g.Drawn {
		index, value := g.sparse.Row(i)
		rows.Axpy(memory.row(b.lo+k), g.Fresh[k], index, value)
	}
	w.ops.Update(&g.Update)
	for k, i := range g.Drawn {
		index, value := g.sparse.Row(i)
		rows.Axpy(memory.row(b.lo+k), g.Store[k]-g.Fresh[k], index, value)
	}
}
