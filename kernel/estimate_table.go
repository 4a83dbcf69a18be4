package kernel

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/loss"
)

// Eq. 7 corrects one sample's gradient by a table of the last one of each:
//
//	g = ∇f_ni(x) − table[i] + sum/q
//
// and eq. 10 keeps the sum up to date. sum/q is in memory.

func newTable(s *state, f functions) estimator {
	m, ok := f.(*linear)
	if !ok {
		return &vectorTable{table{sampled{f}, s.x, s.memory, s.declareTable(s.dim)}, f.(*finiteSum)}
	}
	t := &slopeTable{table: table{sampled{f}, s.x, s.memory, s.declareTable(1)}, model: m}
	if m.Weights == nil {
		t.swapper, _ = m.loss.(loss.Swapper)
	}
	return t
}

// table is what the two kinds have in common.
type table struct {
	sampled
	x, memory *variable
	entries   *perSample
}

// fill is the first pass of Algorithm 1.
func (t *table) fill(p *pass, node int) {
	if t.memory.now != nil {
		t.problem.nodeGradient(p, t.memory.now.row(node), t.x.now.row(node), node, t.entries.values)
		return
	}
	x := p.iterate(t.x, node)
	p.spare = slices.Grow(p.spare[:0], len(x))[:len(x)]
	t.problem.nodeGradient(p, p.spare, x, node, t.entries.values)
	t.memory.setRow(node, p.spare)
}

// slopeTable serves a linear model, whose gradient is a slope times the sample. It
// keeps the slope, and leaves the ridge to be taken at the present x.
type slopeTable struct {
	table
	model   *linear
	swapper loss.Swapper // nil unless there is that quicker way
}

func (t *slopeTable) estimate(w *worker, b block) *gradients {
	t.model.predictDrawn(w, b)
	t.coefficients(w, b)
	return w.multiplesOfDrawn()
}

func (t *slopeTable) scalars() [3][]float64 {
	if t.swapper != nil {
		return [3][]float64{t.entries.values}
	}
	return [3][]float64{t.entries.values, t.model.Labels, t.model.Weights}
}

func (t *slopeTable) coefficients(w *worker, b block) {
	s, entries, shards := &w.swap, t.entries.values, t.model.shards[b.lo:]
	if t.swapper != nil {
		s.Shards, s.Table = shards, entries
		t.swapper.Swap(w.ops, s)
		return
	}
	drawn := s.Drawn
	slopes, fresh, store := t.model.slopesOfDrawn(w)[:len(drawn)], s.Scaled[:len(drawn)], s.Change[:len(drawn)]
	starts, ends := shards[:len(drawn)], shards[1:][:len(drawn)]
	for k, i := range drawn {
		change := slopes[k] - entries[i]
		entries[i], store[k], fresh[k] = slopes[k], change, change*float64(ends[k]-starts[k])
	}
}

// vectorTable is the paper's table of whole gradients, for a FiniteSum.
type vectorTable struct {
	table
	sum *finiteSum
}

// estimate leaves the table to the update, which has its entries in registers anyway.
func (t *vectorTable) estimate(w *worker, b block) *gradients {
	g, x, dim := &w.entries, w.x.now, w.x.now.dim
	for k, i := range w.draw(b) {
		n := b.lo + k
		if w.prefetchEntry {
			w.ops.Prefetch(t.entries.values[i*dim:][:dim])
		}
		t.sum.gradient(w.vectors[k*x.stride:][:dim:dim], x.row(n), n, i)
		w.store[k] = 1 / float64(t.sum.Counts[n])
	}
	g.Drawn, g.Ahead = w.drawn, w.ahead
	return g
}

// swap is for local steps. It puts a new gradient in the table, and returns the change in dst.
func (t *vectorTable) swap(p *pass, dst []float64, node, i int) []float64 {
	entry := t.entries.values[i*len(dst):][:len(dst)]
	t.sum.gradient(p.spare, t.x.now.row(node), node, i)
	floats.SubTo(dst, p.spare, entry)
	copy(entry, p.spare)
	return dst
}
