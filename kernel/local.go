package kernel

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/par"
)

// A local step is proximal SAGA with the dual variable held still. With D the
// preconditioner, which memory already includes, and p_i the chance of sample i:
//
//	x      ← shrink(x − α·(memory + D·(ridge·x + change/p_i·a_i)), α·D·l1/N)
//	memory += D·change·a_i

// localState is what local steps need beyond the paper's method.
type localState struct {
	scale          []float64 // D for the features, padded like a row
	uniform        float64   // the value of all of scale, or 0 if they differ
	maxScale       float64
	interceptScale float64   // 0 without an intercept
	ones           []float64 // stands for the values of sparse samples that are all 1
	sizes          []float64 // sampleSize of each sample
	deck           deck
}

func (s *Solver) prepareLocal() {
	l, m := &s.local, s.linear
	l.maxScale = 1
	if s.options.LocalSteps == 0 || m == nil {
		return
	}
	if d := s.options.Preconditioner; d != nil {
		s.options.Preconditioner = mem.Cut[float64](&s.arena, len(d))
		copy(s.options.Preconditioner, d)
	}
	l.scale = mem.Cut[float64](&s.arena, s.stride)
	floats.AddConst(1, l.scale[:s.dim])
	copy(l.scale, s.options.Preconditioner)
	if m.Intercept {
		l.interceptScale, l.scale[m.cols] = l.scale[m.cols], 0
	}
	if l.maxScale = slices.Max(l.scale); l.maxScale == slices.Min(l.scale[:m.cols]) {
		l.uniform = l.maxScale
	}
	if m.matrix.Ones {
		l.ones = slices.Repeat([]float64{1}, m.cols)
	}
	sizes := mem.Cut[float64](&s.arena, s.samples())
	par.For(len(sizes), grainFor(int(m.Samples.rowLength())+1), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			sizes[i] = s.sampleSize(i)
		}
	})
	l.sizes = sizes
}

// pick is a drawn sample, with all that a step needs of it but its table entry.
type pick struct {
	i, lo, hi     int // lo and hi bound a sparse sample's nonzeros
	label, weight float64
	inverse       float64 // 1/p_i
}

const (
	batch     = 128 // picks made at a time, so that their cache misses overlap
	lookAhead = 4   // how many steps early a sample is prefetched
)

// round is one node's local steps between two exchanges.
type round struct {
	*worker
	node       int
	x, memory  []float64 // padded rows
	alpha      float64
	b, bMemory float64 // the intercept's entries, kept out of the rows meanwhile
	counter    uint64
	left       int
}

func (w *worker) stepLocally(n int) {
	r := round{
		worker: w, node: n, alpha: w.schedule.alpha, left: w.options.LocalSteps,
		x: w.x[n*w.stride:][:w.stride], memory: w.memory[n*w.stride:][:w.stride],
		counter: scramble(w.key(w.iteration) + uint64(w.halo.id(n))*golden),
	}
	m := w.linear
	if m == nil {
		r.stepCustom()
		return
	}
	if m.Intercept {
		r.b, r.bMemory, r.x[m.cols], r.memory[m.cols] = r.x[m.cols], r.memory[m.cols], 0, 0
	}
	switch {
	case m.Samples.Sparse == nil:
		r.stepDense()
	case m.L1 == 0 && w.local.uniform > 0 && r.alpha*w.local.uniform*w.ridge < 0.5:
		r.stepScaled()
	default:
		r.stepLazy()
	}
	if m.Intercept {
		r.x[m.cols], r.memory[m.cols] = r.b, r.bMemory
	}
}

// nextPicks draws the next batch of the round, which is empty at its end. The
// last pick is repeated lookAhead times beyond the batch's length.
func (r *round) nextPicks() []pick {
	picks := r.lazy.picks[:min(batch, r.left)]
	if len(picks) == 0 {
		return nil
	}
	r.left -= len(picks)
	r.deal(picks)
	if m := r.linear; m != nil {
		for k := range picks {
			p := &picks[k]
			p.label, p.weight = m.Labels[p.i], m.weight(p.i)
			r.lazy.touched += r.table[p.i]
			if csr := m.Samples.Sparse; csr != nil {
				p.lo, p.hi = csr.Ptr[p.i], csr.Ptr[p.i+1]
			}
		}
	}
	for k := range lookAhead {
		r.lazy.picks[len(picks)+k] = picks[len(picks)-1]
	}
	return picks
}

// change updates the table and the intercept, given the features' part of the
// prediction, and returns how much the table entry moved.
func (r *round) change(p *pick, z float64) float64 {
	slope := p.weight * r.linear.kind.Slope(z+r.b, p.label)
	change := slope - r.table[p.i]
	r.table[p.i] = slope
	if scale := r.local.interceptScale; scale != 0 {
		r.b -= r.alpha * (r.bMemory + scale*p.inverse*change)
		r.bMemory += scale * change
	}
	return change
}

// shrink is the L1 threshold of one step, before preconditioning.
func (r *round) shrink() float64 { return r.alpha * r.linear.L1 / float64(r.weights.Nodes()) }

func (r *round) stepDense() {
	data, stride, cols, d := r.linear.Samples.Dense.Data, r.linear.Samples.Dense.Stride, r.linear.cols, &r.lazy.descent
	row := func(p *pick) []float64 { return data[p.i*stride:][:cols] }
	*d = backend.Descent{X: r.x, Memory: r.memory, Scale: r.local.scale, Alpha: r.alpha, Ridge: r.ridge, Shrink: r.shrink()}
	for picks := r.nextPicks(); picks != nil; picks = r.nextPicks() {
		all := picks[:len(picks)+lookAhead]
		d.Then = row(&picks[0])
		z := floats.Dot(r.x[:cols], d.Then)
		for k := range picks {
			d.Store = r.change(&picks[k], z)
			d.Fresh = d.Store * picks[k].inverse
			d.Row, d.Then, d.Ahead = d.Then, row(&all[k+1]), row(&all[k+lookAhead])
			z = r.ops.Descend(d)
		}
	}
}

func (r *round) stepCustom() {
	x, memory, change := r.x[:r.dim], r.memory[:r.dim], r.vectors[:r.dim]
	for picks := r.nextPicks(); picks != nil; picks = r.nextPicks() {
		for _, p := range picks {
			r.swapGradient(change, r.node, p.i)
			floats.AddScaled(x, -r.alpha, memory)
			floats.AddScaled(x, -r.alpha, change)
			floats.AddScaled(memory, 1/p.inverse, change)
		}
	}
}
