package kernel

import (
	"slices"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/internal/plan"
)

// byPanels steps all nodes a panel of columns at a time. A panel of every node stays in
// cache while neighbours read it, and each thread keeps to its own panels, so that only
// scalars cross between cores.
//
// The pass that writes a panel of x also multiplies it by the next iteration's samples,
// and holds a copy of those. So a sample is fetched once, and the rest is sequential.
type byPanels struct {
	stage     *stage
	push      *push          // nil for another method
	rounding  *panelRounding // nil without compression
	estimator scalarEstimator
	model     *linear
	state     *state
	vectors   []*variable // those of its variables that are cut into panels
	workers   []*worker
	plan      plan.Plan

	held    []*slab   // the samples drawn, by panel
	partial []float64 // their products with x: a row for each panel
	pitch   int       // between those rows
	ones    []float64

	// For each node: its draws in this iteration and the next two, and its coefficients.
	drawn, then, later []int
	fresh, store       []float64

	lookAhead, weigh, update func(part int)
}

func newByPanels(s *Solver, arena *mem.Arena) *byPanels {
	st, stride := s.state, s.state.x.panels[0].stride
	p := &byPanels{
		stage: s.stages[0], push: s.push, estimator: s.estimator.(scalarEstimator), model: s.linear(), state: st,
		workers: s.schedule.workers, plan: s.plan, held: st.cutPanels(st.x.next.data, stride),
		pitch: backend.Stride(st.nodes + backend.MaxLanes), ones: slices.Repeat([]float64{1}, len(st.x.panels)),
	}
	p.partial = mem.Cut[float64](arena, len(p.held)*p.pitch)
	p.drawn, p.then, p.later = mem.Cut[int](arena, st.nodes), mem.Cut[int](arena, st.nodes), mem.Cut[int](arena, st.nodes)
	p.fresh, p.store = mem.Cut[float64](arena, p.pitch), mem.Cut[float64](arena, p.pitch)
	p.vectors = slices.DeleteFunc(slices.Clone(st.variables), func(v *variable) bool { return v.scalar })
	if c := s.network.compression; c != nil {
		p.rounding = newPanelRounding(c.bits, p, arena)
	}
	for _, w := range p.workers {
		// A worker sees one panel at a time, and writes to a spare one.
		views := slices.Clone(st.variables)
		for _, v := range p.vectors {
			if views[v.place] = new(variable); v.doubled {
				*views[v.place] = variable{doubled: true, next: st.newSlab(st.nodes, p.held[0].dim, stride, arena)}
			}
		}
		w.see(st, views)
	}
	p.lookAhead, p.weigh, p.update = p.startPanels, p.weighShare, p.updatePanels
	return p
}

func (p *byPanels) sweep(pool *par.Pool) {
	lead := p.workers[0]
	if t := lead.step.iteration; p.state.heldFor != t {
		lead.source.Uniform(p.drawn, t, 0)
		lead.source.Uniform(p.then, t+1, 0)
		pool.Run(p.lookAhead)
	}
	if p.plan.ShareSlopes {
		pool.Run(p.weigh)
	} else {
		p.weighNodes(lead, 0, len(p.drawn))
	}
	if len(p.workers) == 1 { // the pool's two calls would show in a small step
		p.updatePanels(0)
	} else {
		pool.Run(p.update)
	}
	if p.push != nil {
		p.push.mass.flip()
	}
	p.drawn, p.then, p.later = p.then, p.later, p.drawn
	p.state.heldFor, p.state.viewed = lead.step.iteration+1, false
}

// startPanels does what the last iteration would have, had there been one.
func (p *byPanels) startPanels(part int) {
	w, samples := p.workers[part], p.model.Samples.Dense
	for k, end := span(len(p.held), part, len(p.workers)); k < end; k++ {
		for n, i := range p.drawn {
			p.held[k].setRow(n, samples.Row(i)[k*p.plan.Panel:])
		}
		for b := (block{}); b.hi < len(p.drawn); {
			b = block{b.hi, min(b.hi+p.plan.Block, len(p.drawn))}
			if w.predictHeld(p.partial[k*p.pitch+b.lo:], p.state.x.panels[k], p.held[k], b); p.rounding != nil {
				p.rounding.measure(w, k, b)
			}
		}
	}
}

// weighShare cuts at whole vectors, since that is how coefficients are written.
func (p *byPanels) weighShare(part int) {
	lo, hi := span(par.Pieces(len(p.drawn), backend.MaxLanes), part, len(p.workers))
	p.weighNodes(p.workers[part], lo*backend.MaxLanes, min(hi*backend.MaxLanes, len(p.drawn)))
}

// weighNodes turns some nodes' products into coefficients, and sets the weights of their links.
func (p *byPanels) weighNodes(w *worker, lo, end int) {
	for s := &w.swap; lo < end; lo += p.plan.Block {
		hi := min(lo+p.plan.Block, end)
		w.source.Uniform(p.later[lo:hi], w.step.iteration+2, lo)
		if len(p.held) == 1 {
			s.Z = p.partial[lo:]
		} else {
			copy(s.Z, p.partial[lo:hi])
			w.ops.Combine(s.Z[:hi-lo], p.partial[p.pitch+lo:], p.pitch, p.ones[1:])
		}
		s.Drawn, s.Change, s.Scaled = p.drawn[lo:hi], p.store[lo:], p.fresh[lo:]
		if p.estimator.coefficients(w, block{lo, hi}); w.failures != nil {
			w.failures.cut(w, block{lo, hi})
		}
		if p.push != nil {
			p.push.reweigh(block{lo, hi})
		} else if p.rounding != nil {
			p.rounding.findCells(block{lo, hi})
		}
	}
}

func (p *byPanels) updatePanels(part int) {
	w, nodes := p.workers[part], len(p.drawn)
	first, end := span(len(p.held), part, len(p.workers))
	for k, g := first, &w.multiples; k < end; k++ {
		for _, v := range p.vectors {
			w.view(v).now = v.panels[k]
		}
		w.panel, g.Rows, g.Held = k, p.columns(k), p.held[k].data
		if p.rounding != nil {
			p.rounding.round(w, k)
		}
		for b := (block{}); b.hi < nodes; {
			b = block{b.hi, min(b.hi+p.plan.Block, nodes)}
			if p.plan.Prefetch {
				p.aim(g, first, end, k, b.lo)
				b.hi = min(b.hi, b.lo+len(g.Ahead))
			}
			if p.updateBlock(w, k, b, k == first); p.rounding != nil {
				p.rounding.measure(w, k, b)
			}
		}
		for _, v := range p.stage.flips {
			if !v.scalar {
				w.view(v).flip() // the old panel is in cache, so it is the next spare
			}
		}
	}
}

// columns is the samples, from a panel's first column on.
func (p *byPanels) columns(panel int) []float64 {
	return p.model.Samples.Dense.Data[panel*p.plan.Panel:]
}

func (p *byPanels) updateBlock(w *worker, panel int, b block, first bool) {
	g, z := &w.multiples, p.partial[panel*p.pitch:][b.lo:b.hi]
	g.Drawn, g.Then, g.Fresh, g.Store, g.Z = p.drawn[b.lo:b.hi], p.then[b.lo:b.hi], p.fresh[b.lo:b.hi], p.store[b.lo:b.hi], z
	shared := len(p.workers) > 1
	if shared { // lines that another core has had cross in bulk. One at a time, each would stall the pass
		if g.Z = w.swap.Z; first {
			p.touch(w, b)
		}
	}
	// Unless the Update that took the next products also gave X its last value, they are taken again.
	if w.block.run(p.stage, b, g); w.block.stale {
		w.predictHeld(g.Z, w.block.read(X), p.held[panel], b)
	}
	if shared {
		copy(z, g.Z)
	}
}

// touch reads the scalars of a block's nodes and edges.
func (p *byPanels) touch(w *worker, b block) {
	g := &w.multiples
	mem.Touch(g.Then)
	mem.Touch(g.Fresh)
	if mem.Touch(g.Store); w.failures != nil {
		w.failures.touch(b)
	}
	if p.push != nil {
		p.push.touch(b)
	}
}

// predictHeld sets z to the products of a block's rows of two panels.
func (w *worker) predictHeld(z []float64, x, held *slab, b block) {
	d := &w.dots
	d.Stride, d.RowStride, d.Width, d.Panel = held.stride, held.stride, held.dim, held.dim
	d.X, d.Rows, d.Z, d.Drawn = x.rows(b), held.rows(b), z, w.counting[:b.size()]
	w.ops.Dots(d)
}

// aim points the prefetches from node n of panel k the plan's Lead further on, in the
// sweeps of the panels from first up to end.
func (p *byPanels) aim(g *gradients, first, end, k, n int) {
	nodes, draws := len(p.drawn), p.then
	if k, n = k+(n+p.plan.Lead)/nodes, (n+p.plan.Lead)%nodes; k >= end {
		k, draws = min(k-end+first, end-1), p.later
	}
	g.Ahead, g.AheadRows = draws[n:], p.columns(k)
	// Many nodes' scalars are read in bulk when they are needed, and their misses overlap.
	if g.Scalars = [3][]float64{}; k == 0 && !p.plan.ShareSlopes {
		g.Scalars = p.estimator.scalars()
	}
}
