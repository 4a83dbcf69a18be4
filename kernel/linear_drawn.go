package kernel

import (
	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
)

// The samples of a linear model that a block has drawn, one for each node.

// predictDrawn draws them, and leaves their products with the nodes' x in w.z.
func (m *linear) predictDrawn(w *worker, x *variable, b block) {
	drawn := w.draw(b)
	if csr := m.Samples.Sparse; csr != nil {
		for k, i := range drawn {
			index, value := csr.Row(i)
			w.z[k] = rows.Dot(x.row(b.lo+k), index, value)
		}
		return
	}
	m.dotPanel(w, w.z, x, b.lo, drawn, 0)
	for col := w.panel; col < m.dim; col += w.panel {
		m.dotPanel(w, w.fresh, x, b.lo, drawn, col)
		floats.Add(w.z[:len(drawn)], w.fresh[:len(drawn)])
	}
}

// dotPanel multiplies the nodes from first on by dense samples, over one panel.
func (m *linear) dotPanel(w *worker, z []float64, x *variable, first int, drawn []int, col int) {
	d, dense := &w.dots, &m.Samples.Dense
	d.Z, d.X, d.Stride = z, x.now[first*x.stride:], x.stride
	d.Rows, d.RowStride, d.Drawn = dense.Data, dense.Stride, drawn
	d.Col, d.Width = col, min(w.panel, m.dim-col)
	w.ops.Dots(d)
}

// slopesOfDrawn turns the predictions in w.z into weighted slopes.
func (m *linear) slopesOfDrawn(w *worker) []float64 {
	// In a loop of their own, the labels' cache misses overlap.
	z, labels := w.z[:len(w.drawn)], w.fresh[:len(w.drawn)]
	for k, i := range w.drawn {
		labels[k] = m.Labels[i]
	}
	loss.Slopes(m.loss, w.ops, z, labels)
	if m.Weights != nil {
		for k, i := range w.drawn {
			z[k] *= m.Weights[i]
		}
	}
	return z
}

// multiplesOfDrawn is the estimates q_n·slopes[k]·sample, which add store[k]·sample
// to memory.
func (m *linear) multiplesOfDrawn(w *worker, b block, slopes, store []float64) *gradients {
	fresh, starts, ends := w.fresh[:len(slopes)], m.shards[b.lo:][:len(slopes)], m.shards[b.lo+1:][:len(slopes)]
	for k, slope := range slopes {
		fresh[k] = slope * float64(ends[k]-starts[k])
	}
	g := &w.gradients
	g.rows, g.stride, g.sparse = m.Samples.Dense.Data, m.Samples.Dense.Stride, m.Samples.Sparse
	if g.sparse != nil {
		g.rows, g.stride = w.zeros, 0
	}
	g.drawn, g.fresh, g.store, g.ahead = w.drawn, fresh, store, w.ahead
	return g
}
