package kernel

import (
	"slices"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/draw"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/mixing"
	"github.com/dsa/dsa/internal/plan"
)

// worker is one thread's scratch. Its slices have an entry for each node of a block,
// and room for a whole last vector.
type worker struct {
	*pass
	sampler
	part      int
	step      *step
	estimator estimator
	views     []*variable // the state's variables or, by panels, one panel of each
	x, memory *variable   // two of those
	panel     int
	block     Block
	unmixed   *mixing.Matrix // has no edges
	failures  *failures      // nil unless links fail
	prox      *proximal      // nil unless a step ends with that
	delivered float64        // messages, since the ranks last agreed on the count

	// What a Rule has done since the solver last checked.
	evaluated  int // rows, of all panels
	proximated bool

	prefetchEntry bool // of a table of gradients, before each callback

	dots backend.Dots
	swap backend.Swap

	// Gradients made of samples, of vectors, of a slab's rows, of vectors less a table's entries, and of nothing.
	multiples, scaled, own, entries, none gradients

	fresh, store []float64
	counting     []int     // 0, 1, 2, …
	zeros        []float64 // as long as a block or a row
	ones         []float64 // as long as a block
	vectors      []float64 // a padded row for each node
	_            [64]byte  // keeps two threads' scratch off one cache line
}

// see gives the worker its view of each of the state's variables.
func (w *worker) see(st *state, views []*variable) {
	w.views = views
	w.x, w.memory = w.view(st.x), w.view(st.memory)
	for k, v := range st.vectors {
		w.block.vectors[k] = w.view(v)
	}
}

func (w *worker) view(v *variable) *variable { return w.views[v.place] }

// step is the iteration under way.
type step struct {
	iteration    int
	restarted    int     // the iteration of the last Restart
	alpha, ridge float64 // ridge is a node's share of λ
	dualShare    float64 // of their usual step that dual variables take
}

// allocate makes scratch for blocks of up to that many nodes.
func (w *worker) allocate(nodes int, st *state, p plan.Plan, withVectors bool, arena *mem.Arena) {
	room, stride := nodes+backend.MaxLanes, backend.Stride(st.dim)
	w.prefetchEntry = p.PrefetchEntry
	w.fresh, w.store = mem.Make[float64](room), mem.Make[float64](room)
	w.swap = backend.Swap{Z: mem.Make[float64](room), Change: w.store, Scaled: w.fresh}
	w.drawn, w.counting = mem.Make[int](room), mem.Make[int](room)
	if p.Prefetch {
		w.ahead = mem.Make[int](room)
	}
	for k := range w.counting {
		w.counting[k] = k
	}
	w.zeros, w.ones = mem.Cut[float64](arena, max(room, stride)), slices.Repeat([]float64{1}, room)
	w.none.Update = backend.Update{
		Onward: p.Onward * stride, Reach: min(p.Reach, mixing.MaxReach), Far: p.Far, Direct: p.Direct,
		Rows: w.zeros, Fresh: w.zeros, Store: w.zeros, Scale: w.ones,
	}
	w.multiples, w.own = w.none, w.none
	w.multiples.Fresh, w.multiples.Store = w.fresh, w.store
	if !withVectors {
		return
	}
	w.vectors = mem.Make[float64](nodes * stride)
	w.scaled, w.entries = w.none, w.none
	w.scaled.Rows, w.scaled.RowStride, w.scaled.Fresh = w.vectors, stride, w.fresh
	g, table := &w.entries, st.table
	g.Gradients, g.Fresh, g.Store = w.vectors, w.ones, w.store
	g.Rows, g.RowStride, g.AheadRows = table.values, table.width, table.values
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
