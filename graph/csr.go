package graph

import (
	"fmt"
	"math"
	"slices"

	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/sparse"
)

// adopt validates a caller's matrix and copies it, with a full diagonal.
func adopt(name string, m *sparse.CSR, nodes int) (*sparse.CSR, error) {
	if err := m.Validate(); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if m.Rows != nodes || m.Cols != nodes || nodes == 0 {
		return nil, fmt.Errorf("%s is %d×%d: W and W̃ must be square, of one size and not empty", name, m.Rows, m.Cols)
	}
	// Checking the copy takes a few matrices of its size.
	if err := mem.Check(name, 48*float64(len(m.Index)+nodes)); err != nil {
		return nil, err
	}
	return combine(1, m, 0, &sparse.CSR{Rows: nodes, Cols: nodes, Ptr: make([]int, nodes+1)}), nil
}

// combine returns a·x + b·y with a full diagonal and no zeros off it.
func combine(a float64, x *sparse.CSR, b float64, y *sparse.CSR) *sparse.CSR {
	room := max(len(x.Index), len(y.Index)) + x.Rows
	m := &sparse.CSR{
		Rows: x.Rows, Cols: x.Cols,
		Ptr: make([]int, x.Rows+1), Index: make([]int32, 0, room), Value: make([]float64, 0, room),
	}
	var columns []int32
	for i := range x.Rows {
		inX, _ := x.Row(i)
		inY, _ := y.Row(i)
		columns = append(append(append(columns[:0], inX...), inY...), int32(i))
		slices.Sort(columns)
		for _, j := range slices.Compact(columns) {
			if v := a*entry(x, i, j) + b*entry(y, i, j); v != 0 || int(j) == i {
				m.Index, m.Value = append(m.Index, j), append(m.Value, v)
			}
		}
		m.Ptr[i+1] = len(m.Index)
	}
	return m
}

func entry(m *sparse.CSR, i int, j int32) float64 {
	index, value := m.Row(i)
	if k, found := slices.BinarySearch(index, j); found {
		return value[k]
	}
	return 0
}

// isHalfway reports whether wTilde is (I+w)/2 to rounding.
func isHalfway(w, wTilde *sparse.CSR) bool {
	gap := combine(1, w, -2, wTilde)
	for i := range gap.Rows {
		index, value := gap.Row(i)
		for k, v := range value {
			if int(index[k]) == i {
				v++
			}
			if math.Abs(v) > 4*epsilon {
				return false
			}
		}
	}
	return true
}
