package layout

import (
	"errors"
	"math"
	"slices"
	"testing"
	"unsafe"

	"gonum.org/v1/gonum/mat"
)

func TestNewIsAlignedAndContiguous(t *testing.T) {
	for cols := 1; cols < 20; cols++ {
		s, err := New(3, cols)
		if err != nil || s.Validate() != nil || len(s.Data) != 3*cols || uintptr(unsafe.Pointer(&s.Data[0]))%64 != 0 {
			t.Fatalf("3×%d: got %v, %v", cols, s, err)
		}
		if row := s.Row(1); &row[0] != &s.Data[cols] || cap(row) != cols {
			t.Errorf("3×%d: row 1 is not a view of its own values alone", cols)
		}
	}
}

func TestNewRefusesBadSizes(t *testing.T) {
	if _, err := New(-1, 2); err == nil {
		t.Error("a negative size passed")
	}
	if _, err := New(math.MaxInt/2+1, 4); !errors.Is(err, ErrTooLarge) {
		t.Errorf("a size that wraps to zero gave %v", err)
	}
}

func TestSlabViewsAGonumMatrix(t *testing.T) {
	whole := mat.NewDense(2, 3, []float64{1, 2, 3, 4, 5, 6})
	s := Slab(whole.Slice(0, 2, 1, 3).(*mat.Dense).RawMatrix())
	if err := s.Validate(); err != nil || !slices.Equal(s.Row(1), []float64{5, 6}) {
		t.Errorf("got %v, %v", s, err)
	}
}

func TestSlabValidateRefuses(t *testing.T) {
	data := make([]float64, 4)
	for _, s := range []Slab{
		{Rows: -1},
		{Rows: 2, Cols: 2, Stride: 1, Data: data},
		{Rows: 2, Cols: 2, Stride: 3, Data: data},
		{Rows: 5, Cols: 1, Stride: math.MaxInt/2 + 1, Data: data},
	} {
		if s.Validate() == nil {
			t.Errorf("%+v passed", s)
		}
	}
}
