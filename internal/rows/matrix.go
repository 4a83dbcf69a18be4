package rows

import (
	"slices"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/sparse"
)

// Matrix is valid samples, sparse if Sparse is set.
type Matrix struct {
	Dense  layout.Slab
	Sparse *sparse.CSR
	Ones   bool // every sparse value is 1, so they need not be read
}

// NewMatrix looks at the values once.
func NewMatrix(dense layout.Slab, csr *sparse.CSR) *Matrix {
	return &Matrix{dense, csr, csr != nil && !slices.ContainsFunc(csr.Value, func(v float64) bool { return v != 1 })}
}

// Row is kernel.Samples.Row, without the copy of the receiver.
func (m *Matrix) Row(i int) ([]int32, []float64) {
	if m.Sparse != nil {
		return m.Sparse.Row(i)
	}
	return nil, m.Dense.Data[i*m.Dense.Stride:][:m.Dense.Cols]
}

// RowLength is the mean number of values stored for a sample.
func (m *Matrix) RowLength() float64 {
	if m.Sparse != nil {
		return float64(len(m.Sparse.Value)) / float64(m.Sparse.Rows)
	}
	return float64(m.Dense.Cols)
}

// Pass multiplies runs of samples by vectors. It serves one goroutine.
type Pass struct {
	*Matrix
	ops      backend.Ops
	dots     backend.Dots
	sparse   backend.Sparse
	Counting [Chunk]int // 0, 1, 2, …
}

// Chunk is how many samples go into one call of a back end, since assembly
// cannot be preempted.
const Chunk = 256

// NewPass returns a Pass that runs on ops.
func (m *Matrix) NewPass(ops backend.Ops) *Pass {
	p := &Pass{Matrix: m, ops: ops}
	for k := range p.Counting {
		p.Counting[k] = k
	}
	return p
}

// Predict sets z[k] to the product of x and sample first+k.
func (p *Pass) Predict(z, x []float64, first int) {
	if p.Sparse != nil {
		for at := 0; at < len(z); at += Chunk {
			p.ops.SparseDots(p.run(z[at:], x, first+at))
		}
		return
	}
	d, dense := &p.dots, &p.Dense
	for at := 0; at < len(z); at += Chunk {
		d.Z, d.X, d.Width = z[at:], x, dense.Cols
		d.Rows, d.RowStride, d.Drawn = dense.Data[(first+at)*dense.Stride:], dense.Stride, p.Counting[:min(Chunk, len(z)-at)]
		p.ops.Dots(d)
	}
}

// run describes at most a chunk of sparse samples, from first on.
func (p *Pass) run(scalars, vector []float64, first int) *backend.Sparse {
	s := &p.sparse
	s.Scalars, s.Vector = scalars[:min(Chunk, len(scalars))], vector[:p.Sparse.Cols]
	s.Ptr, s.Index = p.Sparse.Ptr[first:][:len(s.Scalars)+1], p.Sparse.Index
	if !p.Ones {
		s.Value = p.Sparse.Value
	}
	return s
}

// Accumulate adds coef[k] times sample first+k to dst, for every k.
func (p *Pass) Accumulate(dst, coef []float64, first int) {
	if p.Sparse == nil {
		dense := &p.Dense
		// Combine sweeps the rows once for each strip of columns, so they must stay in cache.
		const cachedValues, leastRows = 4096, 8 // L1; and enough rows to repay loading dst
		step := max(leastRows, min(Chunk, cachedValues/dense.Cols))
		for at := 0; at < len(coef); at += step {
			p.ops.Combine(dst[:dense.Cols], dense.Data[(first+at)*dense.Stride:], dense.Stride, coef[at:min(at+step, len(coef))])
		}
		return
	}
	for at := 0; at < len(coef); at += Chunk {
		p.ops.SparseCombine(p.run(coef[at:], dst, first+at))
	}
}
