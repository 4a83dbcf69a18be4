package kernel

import (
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
	t.problem.nodeGradient(p, t.memory.now.row(node), t.x.now.row(node), node, t.entries.values)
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
	return t.coefficients(w, b)
}

func (t *slopeTable) coefficients(w *worker, b block) *gradients {
	entries, drawn, shards := t.entries.values, w.drawn, t.model.shards[b.lo:]
	if s := &w.swap; t.swapper != nil {
		s.Drawn, s.Shards, s.Table = drawn, shards, entries
		t.swapper.Swap(w.ops, s)
	} else {
		slopes, fresh, store := t.model.slopesOfDrawn(w)[:len(drawn)], w.fresh[:len(drawn)], w.store[:len(drawn)]
		starts, ends := shards[:len(drawn)], shards[1:][:len(drawn)]
		for k, i := range drawn {
			change := slopes[k] - entries[i]
			entries[i], store[k], fresh[k] = slopes[k], change, change*float64(ends[k]-starts[k])
		}
	}
	return w.multiplesOfDrawn(entries)
}

// vectorTable is the paper's table of whole gradients, for a FiniteSum.
type vectorTable struct {
	table
	sum *finiteSum
}

func (t *vectorTable) estimate(w *worker, b block) *gradients {
	changes := w.vectorsFor(b)
	for k, i := range w.draw(b) {
		t.swap(w.pass, changes.Row(k), b.lo+k, i)
		w.store[k] = 1 / float64(t.sum.Counts[b.lo+k])
	}
	g := w.vectorsTimes(b, 1)
	g.Store = w.store
	return g
}

// swap puts a new gradient in the table, and returns the change in dst.
func (t *vectorTable) swap(p *pass, dst []float64, node, i int) []float64 {
	entry := t.entries.values[i*len(dst):][:len(dst)]
	t.sum.gradient(p.spare, t.x.now.row(node), node, i)
	floats.SubTo(dst, p.spare, entry)
	copy(entry, p.spare)
	return dst
}
