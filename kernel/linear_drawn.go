package kernel

import (
	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
)

// The samples of a linear model that a block has drawn, one for each node.

// predictDrawn draws them, and leaves their products with the nodes' x in w.z.
func (m *linear) predictDrawn(w *worker, b block) {
	drawn := w.draw(b)
	if csr := m.Samples.Sparse; csr != nil {
		for k, i := range drawn {
			index, value := csr.Row(i)
			w.z[k] = rows.Dot(w.x.now.row(b.lo+k), index, value)
		}
		return
	}
	m.dotPanel(w, w.z, b.lo, drawn, 0)
	for col := w.panel; col < m.dim; col += w.panel {
		m.dotPanel(w, w.fresh, b.lo, drawn, col)
		floats.Add(w.z[:len(drawn)], w.fresh[:len(drawn)])
	}
}

// dotPanel multiplies the nodes from first on by dense samples, over one panel.
func (m *linear) dotPanel(w *worker, z []float64, first int, drawn []int, col int) {
	d := &w.dots
	d.Z, d.X, d.Drawn = z, w.x.now.data[first*d.Stride:], drawn
	d.Col, d.Width = col, min(w.panel, m.dim-col)
	w.ops.Dots(d)
}

// slopesOfDrawn turns the predictions in w.z into weighted slopes.
func (m *linear) slopesOfDrawn(w *worker) []float64 {
	z := w.z[:len(w.drawn)]
	loss.Slopes(m.loss, w.ops, z, m.Labels, w.drawn)
	w.multiples.Labels = m.Labels // to be prefetched for the next block
	if m.Weights != nil {
		for k, i := range w.drawn {
			z[k] *= m.Weights[i]
		}
	}
	return z
}

// readSamples gives a worker the arguments that are the same for every block.
func (m *linear) readSamples(w *worker) {
	if w.multiples.sparse = m.Samples.Sparse; m.Samples.Sparse == nil {
		dense := m.Samples.Dense
		w.multiples.Rows, w.multiples.RowStride = dense.Data, dense.Stride
		w.dots = backend.Dots{Stride: w.x.now.stride, Rows: dense.Data, RowStride: dense.Stride}
	}
	w.swap = loss.Swap{Z: w.z, Change: w.store, Scaled: w.fresh}
}

// multiplesOfDrawn returns the gradients whose coefficients are w.fresh and w.store.
// The table, which may be nil, is prefetched for the next block.
func (w *worker) multiplesOfDrawn(table []float64) *gradients {
	g := &w.multiples
	g.Drawn, g.Ahead, g.Table = w.drawn, w.ahead, table
	return g
}
