package kernel

import (
	"cmp"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/par"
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

// Row returns views of sample i. The index of a dense sample is nil.
func (s Samples) Row(i int) (index []int32, value []float64) {
	if s.Sparse != nil {
		return s.Sparse.Row(i)
	}
	return nil, s.Dense.Row(i)
}

// Validate reports, as an ErrProblem, a broken shape or a NaN or infinity.
func (s Samples) Validate() error {
	if rows, cols := s.Dims(); rows < 1 || cols < 1 {
		return fmt.Errorf("%w: %d samples of %d features leave nothing to solve", ErrProblem, rows, cols)
	}
	if s.Sparse != nil {
		return wrap(ErrProblem, s.Sparse.Validate())
	}
	if err := s.Dense.Validate(); err != nil {
		return wrap(ErrProblem, err)
	}
	grain := par.Grain(s.Dense.Cols)
	faults := make([]error, par.Pieces(s.Dense.Rows, grain))
	par.For(s.Dense.Rows, grain, func(lo, hi int) {
		// A finite sum is quicker to find out, and the more so the longer it is.
		if d := &s.Dense; d.Stride == d.Cols && finite(floats.Sum(d.Data[lo*d.Cols:hi*d.Cols])) {
			return
		}
		for i := lo; i < hi; i++ {
			if finite(floats.Sum(s.Dense.Row(i))) {
				continue
			}
			for j, v := range s.Dense.Row(i) {
				if !finite(v) {
					faults[lo/grain] = fmt.Errorf("%w: row %d, column %d is %v", ErrProblem, i, j, v)
					return
				}
			}
		}
	})
	return cmp.Or(faults...)
}
