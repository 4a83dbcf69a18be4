package kernel

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
)

// estimateGradients evaluates eq. 4, 5 or 7 for a block.
func (w *worker) estimateGradients(e *estimate, b block) {
	e.fresh, e.store = w.fresh, w.store
	if w.linear == nil || w.estimator == fullGradient {
		e.rows, e.stride, e.drawn = w.vectors, w.stride, w.counting[:b.hi-b.lo]
		for k := range e.drawn {
			w.fresh[k], w.store[k] = 1, w.gradientVector(w.row(w.vectors, k), b.lo+k, k)
		}
		return
	}
	e.rows, e.stride, e.drawn = nil, 0, w.drawn
	if m := w.linear.Samples.Sparse; m != nil {
		for k, i := range w.drawn {
			index, value := m.Row(i)
			w.z[k] = rows.Dot(w.row(w.x, b.lo+k), index, value)
		}
	} else {
		e.rows, e.stride = w.linear.Samples.Dense.Data, w.linear.Samples.Dense.Stride
		w.dotPanel(w.z, b.lo, w.drawn, 0)
		for col := w.plan.Panel; col < w.dim; col += w.plan.Panel {
			w.dotPanel(w.old, b.lo, w.drawn, col)
			floats.Add(w.z[:len(w.drawn)], w.old[:len(w.drawn)])
		}
	}
	w.coefficients(b)
}

// dotPanel multiplies the nodes from first on by their samples, over one panel.
func (w *worker) dotPanel(z []float64, first int, drawn []int, col int) {
	d, dense := &w.dots, &w.linear.Samples.Dense
	d.Z, d.X, d.Stride = z, w.x[first*w.stride:], w.stride
	d.Rows, d.RowStride, d.Drawn = dense.Data, dense.Stride, drawn
	d.Col, d.Width = col, min(w.plan.Panel, w.dim-col)
	w.ops.Dots(d)
}

// coefficients turns the predictions in z into the multiples of each sample
// that eq. 5 or 7 and eq. 10 call for, and updates the scalar table.
func (w *worker) coefficients(b block) {
	m, drawn, table := w.linear, w.drawn, w.table
	z, old, fresh, store := w.z[:len(drawn)], w.old[:len(drawn)], w.fresh[:len(drawn)], w.store[:len(drawn)]
	starts, ends := w.shards[b.lo:][:len(drawn)], w.shards[b.lo+1:][:len(drawn)]
	if m.kind == loss.Logistic && m.Weights == nil && w.estimator == averaged {
		// A logistic slope has the sign opposite to its label, so the table
		// entry saves a cache miss on Labels.
		const sign = 1 << 63
		for k, i := range drawn {
			old[k] = table[i]
			z[k] = math.Float64frombits(math.Float64bits(z[k]) ^ ^math.Float64bits(old[k])&sign)
		}
		w.ops.Sigmoid(z[:(len(z)+7)&^7])
		for k, i := range drawn {
			slope := math.Float64frombits(math.Float64bits(z[k]) | math.Float64bits(old[k])&sign)
			change := slope - old[k]
			table[i], store[k], fresh[k] = slope, change, change*float64(ends[k]-starts[k])
		}
		return
	}
	w.slopes(z, drawn, 0)
	for k, i := range drawn {
		change := z[k]
		if w.estimator == averaged {
			change -= table[i]
			table[i], store[k] = z[k], change
		}
		fresh[k] = change * float64(ends[k]-starts[k])
	}
}

// slopes replaces z[k], a prediction for sample offset+drawn[k], by the weighted
// slope of its loss.
func (w *worker) slopes(z []float64, drawn []int, offset int) {
	m := w.linear
	labels := m.Labels[offset:]
	if m.kind == loss.Logistic {
		for k, i := range drawn {
			z[k] *= labels[i]
		}
		w.ops.Sigmoid(z[:(len(z)+7)&^7])
		for k, i := range drawn {
			z[k] *= -labels[i]
		}
	} else {
		for k, i := range drawn {
			z[k] = m.kind.Slope(z[k], labels[i])
		}
	}
	if m.Weights != nil {
		for k, i := range drawn {
			z[k] *= m.Weights[offset+i]
		}
	}
}

// predict returns the predictions at x for at most a chunk of samples.
func (w *worker) predict(x []float64, lo, hi int) []float64 {
	m, z := w.linear, w.z[:hi-lo]
	w.pass.Predict(z, x, lo)
	if m.Intercept {
		floats.AddConst(x[m.cols], z)
	}
	return z
}

// lossGradient sets dst to the gradient of node n's losses, and keeps their
// slopes in table unless that is nil.
func (w *worker) lossGradient(dst []float64, n int, table []float64) {
	m := w.linear
	clear(dst)
	for lo, end := w.shards[n], w.shards[n+1]; lo < end; lo += chunk {
		hi := min(lo+chunk, end)
		z := w.predict(w.row(w.x, n), lo, hi)
		w.slopes(z, w.counting[:hi-lo], lo)
		if table != nil {
			copy(table[lo:], z)
		}
		w.pass.Accumulate(dst, z, lo)
		if m.Intercept {
			dst[m.cols] += floats.Sum(z)
		}
	}
}

// gradientVector writes the part of node n's estimate that is not in memory,
// and returns how much of it memory is to keep. k is n's place in its block.
func (w *worker) gradientVector(dst []float64, n, k int) (store float64) {
	switch {
	case w.linear != nil:
		w.lossGradient(dst, n, nil)
	case w.estimator == fullGradient:
		w.meanGradient(dst, n, nil)
	case w.estimator == oneSample:
		w.custom.Eval(dst, w.row(w.x, n), n, w.drawn[k]-w.shards[n])
	default:
		w.swapGradient(dst, n, w.drawn[k])
		return 1 / float64(w.shards.Size(n))
	}
	return 0
}

// swapGradient puts a new gradient in the vector table, and the change in dst.
func (w *worker) swapGradient(dst []float64, n, i int) {
	entry := w.table[i*w.dim:][:w.dim]
	w.custom.Eval(w.spare, w.row(w.x, n), n, i-w.shards[n])
	floats.SubTo(dst, w.spare, entry)
	copy(entry, w.spare)
}

// meanGradient is lossGradient for a FiniteSum.
func (w *worker) meanGradient(dst []float64, n int, table []float64) {
	clear(dst)
	q := w.shards.Size(n)
	for i := range q {
		w.custom.Eval(w.spare, w.row(w.x, n), n, i)
		floats.AddScaled(dst, 1/float64(q), w.spare)
		if table != nil {
			copy(table[(w.shards[n]+i)*w.dim:], w.spare)
		}
	}
}

// fillTable is the first pass of Algorithm 1.
func (w *worker) fillTable(n int) {
	memory := w.row(w.memory, n)
	if w.linear == nil {
		w.meanGradient(memory, n, w.table)
		return
	}
	w.lossGradient(memory, n, w.table)
	if d := w.options.Preconditioner; d != nil {
		floats.Mul(memory, d)
	}
}
