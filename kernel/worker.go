package kernel

import (
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/draw"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/plan"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/sparse"
)

// worker is one thread's scratch, and the operations that methods are made of. Its
// slices have an entry for each node of a block, and room for a whole last vector.
type worker struct {
	*pass
	sampler
	part      int
	step      *step
	estimator estimator
	x, memory *variable
	panel     int

	dots   backend.Dots
	args   backend.Update
	matrix *mixingMatrix // the one in args

	gradients, none gradients
	z, fresh, store []float64
	counting        []int     // 0, 1, 2, …
	zeros           []float64 // as long as a block or a row
	vectors         []float64 // a padded row for each node
	_               [64]byte  // keeps two threads' scratch off one cache line
}

// step is the iteration under way.
type step struct {
	iteration    int
	alpha, ridge float64 // ridge is a node's share of λ
}

// allocate makes scratch for blocks of up to that many nodes.
func (w *worker) allocate(nodes int, p plan.Plan, withVectors bool, arena *mem.Arena) {
	room, stride := nodes+backend.MaxLanes, w.x.stride
	w.z, w.fresh, w.store = mem.Make[float64](room), mem.Make[float64](room), mem.Make[float64](room)
	w.drawn, w.counting = mem.Make[int](room), mem.Make[int](room)
	if p.Prefetch {
		w.ahead = mem.Make[int](room)
	}
	for k := range w.counting {
		w.counting[k] = k
	}
	w.zeros = mem.Cut[float64](arena, max(room, stride))
	if withVectors {
		w.vectors = mem.Make[float64](nodes * stride)
	}
	w.panel, w.none = p.Panel, gradients{rows: w.zeros, fresh: w.zeros, store: w.zeros}
	w.args = backend.Update{Stride: stride, Width: w.x.dim, Onward: p.Onward * stride, Reach: min(p.Reach, maxReach)}
}

// turn is a block in some iteration.
type turn struct {
	iteration int
	block
}

// sampler draws for a block and, so that they can be prefetched, for the next.
type sampler struct {
	source        *draw.Source
	drawn, ahead  []int // ahead is nil unless the plan prefetches
	next, aheadOf turn  // the worker's next, and the one that ahead was drawn for
}

// draw returns a sample for each node of the block, which is also left in w.drawn.
func (w *worker) draw(b block) []int {
	if w.aheadOf == (turn{w.step.iteration, b}) {
		w.drawn, w.ahead = w.ahead, w.drawn
	} else {
		w.drawn = w.drawn[:b.size()]
		w.source.Uniform(w.drawn, w.step.iteration, b.lo)
	}
	if w.ahead != nil {
		w.ahead, w.aheadOf = w.ahead[:w.next.size()], w.next
		w.source.Uniform(w.ahead, w.next.iteration, w.next.lo)
	}
	return w.drawn
}

// gradients is the estimates of a block, in the form
//
//	g_k = memory_k + ridge·x_k + fresh[k]·a_k,  then  memory_k += store[k]·a_k
//
// where a_k is row drawn[k] of rows. If sparse is set it is a row of that, and rows is zero.
type gradients struct {
	rows         []float64
	stride       int
	sparse       *sparse.CSR
	drawn        []int
	fresh, store []float64

	// To prefetch: the next block's rows, and their entries of a table.
	ahead []int
	table []float64
}

// estimate evaluates the block at x. A rule calls it, or estimateVectors, once for
// each block in an iteration.
func (w *worker) estimate(b block) *gradients { return w.estimator.estimate(w, b) }

// estimateVectors writes out each g_k, and brings memory up to date. A fusedRule
// has no room for them.
func (w *worker) estimateVectors(b block) layout.Slab {
	g, out, ridge := w.estimate(b), w.vectorsFor(b), w.step.ridge
	for k, i := range g.drawn {
		x, memory, dst := w.x.row(b.lo+k), w.memory.row(b.lo+k), out.Row(k)
		a := g.rows[i*g.stride:][:len(dst)]
		if g.sparse != nil {
			index, value := g.sparse.Row(i)
			clear(dst)
			rows.Axpy(dst, 1, index, value)
			a = dst
		}
		for j, v := range a {
			dst[j] = memory[j] + ridge*x[j] + g.fresh[k]*v
			memory[j] += g.store[k] * v
		}
	}
	return out
}

func (w *worker) vectorsFor(b block) layout.Slab {
	return layout.Slab{Rows: b.size(), Cols: w.x.dim, Stride: w.x.stride, Data: w.vectors[:b.size()*w.x.stride]}
}

// times returns gradients whose fresh part is factor times each vector.
func (w *worker) times(factor float64, vectors layout.Slab) *gradients {
	for k := range vectors.Rows {
		w.fresh[k] = factor
	}
	w.gradients = gradients{rows: vectors.Data, stride: vectors.Stride, drawn: w.counting[:vectors.Rows], fresh: w.fresh, store: w.zeros}
	return &w.gradients
}

// noGradient returns gradients with no fresh part.
func (w *worker) noGradient(b block) *gradients {
	w.none.drawn = w.counting[:b.size()]
	return &w.none
}

// update is the fused operation that every rule reduces to:
//
//	r       = Σ_m matrix_nm (from_m − from_n)
//	memory -= dual·r
//	to      = from + r − alpha·(memory + ridge·from + fresh·a)
//	memory += store·a
//
// from must be a variable that is sent, and the three slabs must differ.
type update struct {
	matrix             *mixingMatrix
	from, to, memory   []float64
	alpha, ridge, dual float64
}

func (w *worker) update(b block, g *gradients, u *update) {
	a := &w.args
	if m := u.matrix; m != w.matrix {
		w.matrix, a.Ptr, a.Index, a.Weight, a.Dense = m, m.ptr, m.index, m.weight, m.dense
	}
	a.X, a.Next, a.Memory, a.First = u.from, u.to, u.memory, b.lo
	a.Alpha, a.Ridge, a.Dual = u.alpha, u.ridge, u.dual
	a.Rows, a.RowStride, a.Drawn, a.Fresh, a.Store = g.rows, g.stride, g.drawn, g.fresh, g.store
	a.Ahead, a.Table = g.ahead, g.table
	w.ops.Update(a)
	if g.sparse == nil {
		return
	}
	for k, i := range g.drawn { // the back end took these samples to be zero
		index, value := g.sparse.Row(i)
		at := (b.lo + k) * a.Stride
		rows.Axpy(u.to[at:], -u.alpha*g.fresh[k], index, value)
		rows.Axpy(u.memory[at:], g.store[k], index, value)
	}
}
