// Package layout holds the flat float64 matrices that the solver works on, and
// partitions of their rows.
package layout

import (
	"fmt"

	"github.com/dsa/dsa/internal/mem"
)

// ErrTooLarge is wrapped by every error in this module that refuses a size
// because it overflows or cannot fit in memory.
var ErrTooLarge = mem.ErrTooLarge

// Slab is a row-major matrix in one array: element (i, j) is Data[i*Stride+j].
// Copies of a Slab share Data. It has the fields of gonum's blas64.General, so
// layout.Slab(m.RawMatrix()) views a mat.Dense without copying it.
type Slab struct {
	Rows, Cols int
	Data       []float64
	Stride     int
}

// New returns a zero, contiguous slab whose first element is 64-byte aligned.
func New(rows, cols int) (Slab, error) {
	if rows < 0 || cols < 0 {
		return Slab{}, fmt.Errorf("a slab cannot be %d×%d", rows, cols)
	}
	if err := mem.Check(fmt.Sprintf("a %d×%d matrix", rows, cols), 8*float64(rows)*float64(cols)); err != nil {
		return Slab{}, err
	}
	return Slab{Rows: rows, Cols: cols, Stride: cols, Data: mem.Make[float64](rows * cols)}, nil
}

// Row returns a view of row i.
func (s Slab) Row(i int) []float64 {
	at := i * s.Stride
	return s.Data[at : at+s.Cols : at+s.Cols]
}

// Validate reports whether Data is long enough for the shape.
func (s Slab) Validate() error {
	switch {
	case s.Rows < 0 || s.Cols < 0 || s.Stride < s.Cols:
		return fmt.Errorf("a slab cannot be %d×%d with stride %d", s.Rows, s.Cols, s.Stride)
	case s.Rows > 0 && float64(s.Rows-1)*float64(s.Stride)+float64(s.Cols) > float64(len(s.Data)):
		return fmt.Errorf("a %d×%d slab with stride %d does not fit in %d values", s.Rows, s.Cols, s.Stride, len(s.Data))
	}
	return nil
}
