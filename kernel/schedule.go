package kernel

import (
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/internal/rows"
)

// block is the nodes from lo up to hi.
type block struct{ lo, hi int }

// schedule shares an iteration out among workers.
type schedule struct {
	pool               *par.Pool
	workers            []*worker
	interior, boundary []block // boundary blocks need another rank's iterates
	alpha              float64 // of the iteration under way
	partial            [][]float64

	// Bound once, so that a step allocates nothing.
	sweepInterior, sweepBoundary, stepLocally, dotPanels, updatePanels func(part int)
}

// worker is one thread's scratch. The slices have an entry for each node of a
// block, and room for a whole last vector.
type worker struct {
	*Solver
	ops    backend.Ops
	pass   *rows.Pass
	dots   backend.Dots
	update backend.Update

	drawn, ahead []int
	aheadOf      [2]int // the iteration and first node that ahead was drawn for
	counting     []int  // 0, 1, 2, …
	z, old       []float64
	fresh, store []float64
	zeros        []float64 // as long as a block or a row
	vectors      []float64 // a gradient for each node
	spare        []float64 // one more
	lazy         lazyScratch
	_            [64]byte
}

// chunk is how many samples a pass over a shard takes at a time.
const chunk = rows.Chunk

// newWorker makes scratch for steps on that many nodes at once.
func (s *Solver) newWorker(nodes int) *worker {
	room := max(nodes, chunk) + 8
	floats := func() []float64 { return mem.Make[float64](room) }
	w := &worker{Solver: s, ops: s.plan.Backend.New(), z: floats(), counting: mem.Make[int](room)}
	for k := range w.counting {
		w.counting[k] = k
	}
	if s.linear != nil {
		w.pass = s.linear.matrix.NewPass(w.ops)
	}
	if nodes == 0 {
		return w
	}
	w.drawn, w.ahead, w.aheadOf = mem.Make[int](room), mem.Make[int](room), [2]int{-1, -1}
	w.old, w.fresh, w.store = floats(), floats(), floats()
	w.zeros = mem.Cut[float64](&s.arena, max(room, s.stride))
	if s.custom != nil || s.estimator == fullGradient || s.rule == tracking {
		w.vectors, w.spare = mem.Make[float64](min(nodes, s.nodes)*s.stride), mem.Make[float64](s.dim)
	}
	w.update = backend.Update{Stride: s.stride, Width: s.dim, Onward: s.plan.Onward * s.stride, Reach: min(s.plan.Reach, maxReach)}
	s.mix.apply(&w.update)
	w.allocateLazy()
	return w
}

func (s *Solver) prepareSchedule() {
	sc := &s.schedule
	size := s.plan.Block
	if s.plan.ByColumns {
		size = s.nodes
		for range par.Pieces(s.dim, s.plan.Panel) {
			sc.partial = append(sc.partial, mem.Make[float64](s.nodes+8))
		}
	}
	s.cutBlocks(size)
	parts := s.plan.Threads * s.plan.Pieces
	for range parts {
		sc.workers = append(sc.workers, s.newWorker(size))
	}
	sc.pool = par.NewPool(s.plan.Threads, s.plan.Pieces)
	sc.sweepInterior = func(part int) { sc.workers[part].sweep(share(sc.interior, part, parts)) }
	sc.sweepBoundary = func(part int) { sc.workers[part].sweep(share(sc.boundary, part, parts)) }
	sc.stepLocally = func(part int) {
		for n, end := s.nodesOf(part); n < end; n++ {
			sc.workers[part].stepLocally(n)
		}
	}
	sc.dotPanels = func(part int) { sc.workers[part].dotPanels(s.panelsOf(part)) }
	sc.updatePanels = func(part int) { sc.workers[part].updatePanels(s.panelsOf(part)) }
}

// shortRun is the fewest interior nodes that are worth a block of their own.
const shortRun = 16

// cutBlocks keeps boundary blocks small, so that the interior ones lie nearly
// end to end and stream through the cache.
func (s *Solver) cutBlocks(size int) {
	sc := &s.schedule
	add := func(list *[]block, lo, hi int) {
		// A block prefetches for the next as it goes, so they should be alike in size.
		for k, blocks := 0, par.Pieces(hi-lo, size); k < blocks; k++ {
			from, to := span(hi-lo, k, blocks)
			*list = append(*list, block{lo + from, lo + to})
		}
	}
	done, run := 0, 0 // nodes before done are in blocks; those from run on are interior
	for n := 0; n <= s.nodes; n++ {
		if n < s.nodes && !s.mix.readsGhosts(n) && (s.dualMix == nil || !s.dualMix.readsGhosts(n)) {
			continue
		}
		if n-run >= shortRun || n == s.nodes {
			add(&sc.boundary, done, run)
			add(&sc.interior, run, n)
			done = n
		}
		run = n + 1
	}
}

func span(n, part, parts int) (lo, hi int) {
	cut := func(k int) int { return int(int64(n) * int64(k) / int64(parts)) }
	return cut(part), cut(part + 1)
}

func share(blocks []block, part, parts int) []block {
	if parts == 1 {
		return blocks
	}
	lo, hi := span(len(blocks), part, parts)
	return blocks[lo:hi]
}

func (s *Solver) nodesOf(part int) (lo, hi int) { return span(s.nodes, part, len(s.schedule.workers)) }

func (s *Solver) panelsOf(part int) (lo, hi int) {
	return span(len(s.schedule.partial), part, len(s.schedule.workers))
}
