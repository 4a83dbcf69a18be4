package rows

import (
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/layout"
)

// Stored is the number of values.
func (m *Matrix) Stored() int {
	if m.Sparse != nil {
		return len(m.Sparse.Value)
	}
	return m.Dense.Rows * m.Dense.Cols
}

// Less returns a copy with centre[j] taken from each value that column j stores. A sparse
// copy shares its pattern with m.
func (m *Matrix) Less(centre []float64) *Matrix {
	less, values := new(Matrix), mem.Make[float64](m.Stored())
	if m.Sparse != nil {
		csr := *m.Sparse
		csr.Value, less.Sparse = values, &csr
	} else {
		less.Dense = layout.Slab{Rows: m.Dense.Rows, Cols: m.Dense.Cols, Stride: m.Dense.Cols, Data: values}
	}
	par.For(m.Count(), par.Grain(int(m.RowLength())), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			index, from := m.Row(i)
			_, to := less.Row(i)
			for k, v := range from {
				to[k] = v - centre[Column(index, k)]
			}
		}
	})
	return less
}
