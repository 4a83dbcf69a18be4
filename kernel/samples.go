package kernel

import (
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/sparse"
)

// Samples is a matrix with one row a sample: Sparse if that is set, else Dense.
// Nothing in this module writes to it.
type Samples struct {
	Dense  layout.Slab
	Sparse *sparse.CSR
}

// Dims returns the number of samples and of features.
func (s Samples) Dims() (rows, cols int) {
	if s.Sparse != nil {
		return s.Sparse.Rows, s.Sparse.Cols
	}
	return s.Dense.Rows, s.Dense.Cols
}
