package dataset

import (
	"gonum.org/v1/gonum/mat"

	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/sparse"
)

// FromDense views a matrix, one row a sample, as a Set. Neither it nor the
// labels, which may be nil, are copied.
func FromDense(samples *mat.Dense, labels []float64) *Set {
	slab := layout.Slab(samples.RawMatrix())
	return &Set{Samples: kernel.Samples{Dense: slab}, Labels: labels, IndexBase: 1, Total: slab.Rows}
}

// FromSparse is FromDense for a sparse matrix, which a [sparse.Builder] can make.
func FromSparse(samples *sparse.CSR, labels []float64) *Set {
	set := &Set{Samples: kernel.Samples{Sparse: samples}, Labels: labels, IndexBase: 1}
	set.Total, _ = set.Samples.Dims()
	return set
}
