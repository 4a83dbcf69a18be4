// Package sparse holds compressed sparse row matrices and their products with
// slabs.
package sparse

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/layout"
)

// CSR is a compressed sparse row matrix. Row i has the entries Value[k] in
// columns Index[k], strictly increasing, for k from Ptr[i] up to Ptr[i+1].
// Its methods only read it, so they are safe for concurrent use.
type CSR struct {
	Rows, Cols int
	Ptr        []int
	Index      []int32
	Value      []float64
}

// Row returns views of the columns and values of row i.
func (m *CSR) Row(i int) (index []int32, value []float64) {
	lo, hi := m.Ptr[i], m.Ptr[i+1]
	return m.Index[lo:hi], m.Value[lo:hi]
}

// Validate reports the first fault in the structure, or the first value that is
// not finite. The other methods assume a valid matrix.
func (m *CSR) Validate() error {
	switch {
	case m.Rows < 0 || m.Cols < 0 || m.Cols > math.MaxInt32:
		return fmt.Errorf("a CSR matrix cannot be %d×%d", m.Rows, m.Cols)
	case len(m.Ptr)-1 != m.Rows:
		return fmt.Errorf("%d row offsets for %d rows", len(m.Ptr), m.Rows)
	case len(m.Index) != len(m.Value):
		return fmt.Errorf("%d column indices for %d values", len(m.Index), len(m.Value))
	case m.Ptr[0] != 0 || m.Ptr[m.Rows] != len(m.Index):
		return fmt.Errorf("row offsets must run from 0 to %d", len(m.Index))
	}
	grain := par.Grain(len(m.Index) / max(1, m.Rows))
	faults := make([]error, par.Pieces(m.Rows, grain))
	par.For(m.Rows, grain, func(lo, hi int) { faults[lo/grain] = m.validateRows(lo, hi) })
	return cmp.Or(faults...)
}

func (m *CSR) validateRows(lo, hi int) error {
	for i := lo; i < hi; i++ {
		if m.Ptr[i] < 0 || m.Ptr[i+1] < m.Ptr[i] || m.Ptr[i+1] > len(m.Index) {
			return fmt.Errorf("row %d: offsets are out of order", i)
		}
		index, value := m.Row(i)
		last := int32(-1)
		for k, j := range index {
			if j <= last || int(j) >= m.Cols {
				return fmt.Errorf("row %d: column %d is repeated, out of order or outside 0…%d", i, j, m.Cols-1)
			}
			if v := value[k]; v*0 != 0 {
				return fmt.Errorf("row %d, column %d is %v", i, j, v)
			}
			last = j
		}
	}
	return nil
}

// Mul sets dst = m·x. The slabs must not overlap. It panics if shapes differ.
func (m *CSR) Mul(dst, x layout.Slab) {
	if dst.Rows != m.Rows || x.Rows != m.Cols || dst.Cols != x.Cols {
		panic("sparse: shapes do not match")
	}
	for i := range m.Rows {
		out := dst.Row(i)
		clear(out)
		index, value := m.Row(i)
		for k, j := range index {
			floats.AddScaled(out, value[k], x.Row(int(j)))
		}
	}
}
