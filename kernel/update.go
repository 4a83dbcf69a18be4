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

// update is an Update with no checks, for any matrix and gradients. Where it has a Gradient,
// g.Scale multiplies each node's move.
func (b *Block) update(u *Update, g *gradients, m *mixing.Matrix, from, to *slab) {
	w, memory := b.worker, b.worker.memory.now
	if m != g.matrix {
		g.matrix, g.Ptr, g.Index, g.Weight, g.Dense = m, m.Ptr, m.Index, m.Weight, m.Dense
	}
	g.X, g.Next, g.Memory, g.First, g.Width, g.Stride = from.data, to.data, memory.data, b.nodes.lo, from.dim, from.stride
	g.Gain, g.Alpha, g.Ridge, g.Dual = u.Mix, u.Alpha, w.step.ridge, u.Dual
	if g.Own, g.Estimate = nil, nil; b.stage.copies != nil && u.Mix != 0 {
		g.X, g.Own, g.Gain = w.view(b.stage.copies[u.From]).now.data, from.data, u.Mix*b.stage.consensusStep
	}
	if u.Gradient != X {
		g.Estimate = b.write(u.Gradient).data
	}
	if w.prox != nil {
		w.prox.fuse(w, &g.Update, u.Prox)
	}
	if g.sparse == nil {
		w.ops.Update(&g.Update)
	} else {
		w.updateSparse(b.nodes, g, memory)
	}
	if w.prox != nil && u.Prox {
		w.prox.finish(w, to, b.nodes)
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
