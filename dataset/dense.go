package dataset

import (
	"gonum.org/v1/gonum/mat"

	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
)

// FromDense views a matrix, one row a sample, as a Set. Neither it nor the
// labels, which may be nil, are copied.
func FromDense(samples *mat.Dense, labels []float64) *Set {
	slab := layout.Slab(samples.RawMatrix())
	return &Set{Samples: kernel.Samples{Dense: slab}, Labels: labels, IndexBase: 1, Total: slab.Rows}
}
