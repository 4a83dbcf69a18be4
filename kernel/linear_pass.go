package kernel

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/internal/rows"
)

// Passes over runs of a linear model's samples.

func (m *linear) newPass(ops backend.Ops) *pass {
	return &pass{ops: ops, rows: m.matrix.NewPass(ops), chunk: mem.Make[float64](rows.Chunk), slopes: mem.Make[float64](rows.Chunk)}
}

// predict returns the predictions at x for at most a chunk of samples.
func (m *linear) predict(p *pass, x []float64, lo, hi int) []float64 {
	z := p.chunk[:hi-lo]
	p.rows.Predict(z, x, lo)
	if m.Intercept {
		floats.AddConst(x[m.cols], z)
	}
	return z
}

// weightedSlopes is like predict, but returns the derivatives of the weighted losses.
func (m *linear) weightedSlopes(p *pass, x []float64, lo, hi int) []float64 {
	z := m.predict(p, x, lo, hi)
	loss.Slopes(m.loss, p.ops, z, m.Labels[lo:hi], rows.Counting[:])
	if m.Weights != nil {
		floats.Mul(z, m.Weights[lo:hi])
	}
	return z
}

func (m *linear) nodeGradient(p *pass, dst, x []float64, node int, table []float64) {
	clear(dst)
	for lo, end := m.shards[node], m.shards[node+1]; lo < end; lo += rows.Chunk {
		hi := min(lo+rows.Chunk, end)
		z := m.weightedSlopes(p, x, lo, hi)
		if table != nil {
			copy(table[lo:], z)
		}
		p.rows.Accumulate(dst, z, lo)
		if m.Intercept {
			dst[m.cols] += floats.Sum(z)
		}
	}
}

func (m *linear) addSquares(p *pass, dst, x []float64, node int) {
	for lo, end := m.shards[node], m.shards[node+1]; lo < end; lo += rows.Chunk {
		for k, slope := range m.weightedSlopes(p, x, lo, min(lo+rows.Chunk, end)) {
			square := float64(m.shards.Size(node)) * slope * slope
			index, row := m.matrix.Row(lo + k)
			for at, v := range row {
				dst[rows.Column(index, at)] += square * v * v
			}
			if m.Intercept {
				dst[m.cols] += square
			}
		}
	}
}

func (m *linear) nodeValue(p *pass, x []float64, node int) float64 {
	return m.sumBetween(p, x, m.shards[node], m.shards[node+1], m.losses)
}

func (m *linear) total(x []float64, b backend.Backend) float64 { return m.sum(x, b, m.losses) }

// chunkSum is a weighted sum over at most a chunk of samples, with those predictions.
type chunkSum func(p *pass, z, labels, weights []float64) float64

func (m *linear) losses(p *pass, z, labels, weights []float64) float64 {
	return loss.Evaluate(m.loss, p.ops, p.slopes[:len(z)], z, labels, weights)
}

// sum is that of f over this rank's samples.
func (m *linear) sum(x []float64, b backend.Backend, f chunkSum) float64 {
	const grain = 64 * rows.Chunk // repays a pass's scratch. The sum's rounding depends on it
	sums := make([]float64, par.Pieces(m.samples(), grain))
	par.For(m.samples(), grain, func(lo, hi int) { sums[lo/grain] = m.sumBetween(m.newPass(b.New()), x, lo, hi, f) })
	return floats.Sum(sums)
}

func (m *linear) sumBetween(p *pass, x []float64, lo, hi int, f chunkSum) (sum float64) {
	for ; lo < hi; lo += rows.Chunk {
		end := min(lo+rows.Chunk, hi)
		var weights []float64
		if m.Weights != nil {
			weights = m.Weights[lo:end]
		}
		sum += f(p, m.predict(p, x, lo, end), m.Labels[lo:end], weights)
	}
	return sum
}

func (m *linear) penalty(x []float64, lambda float64) float64 {
	x = x[:m.cols]
	return lambda/2*floats.Dot(x, x) + m.L1*floats.Norm(x, 1)
}

func (m *linear) smoothness(whole bool) float64 {
	nodes := m.shards.Parts()
	grain := par.Grain(m.samples() / nodes * int(m.rowLength+1))
	most := make([]float64, par.Pieces(nodes, grain))
	par.For(nodes, grain, func(lo, hi int) {
		var piece float64
		for n := lo; n < hi; n++ {
			var sum, top float64
			for i := m.shards[n]; i < m.shards[n+1]; i++ {
				size := m.sampleSize(i)
				sum, top = sum+size, max(top, size)
			}
			if !whole {
				sum = top * float64(m.shards.Size(n))
			}
			piece = max(piece, sum)
		}
		most[lo/grain] = piece
	})
	return slices.Max(most) * m.loss.MaxCurvature()
}

// sampleSize is sample i's weight times its squared length.
func (m *linear) sampleSize(i int) float64 {
	if m.sizes != nil {
		return m.sizes[i]
	}
	_, value := m.matrix.Row(i)
	return floats.Dot(value, value) * loss.Weight(m.Weights, i)
}
