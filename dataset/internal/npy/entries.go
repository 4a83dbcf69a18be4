package npy

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/dsa/dsa/sparse"
)

// expand gives each entry the number of the run that it is in.
func expand(ptr []int) []int32 {
	if ptr == nil {
		return nil
	}
	runs := make([]int32, ptr[len(ptr)-1])
	for n := range len(ptr) - 1 {
		for k := ptr[n]; k < ptr[n+1]; k++ {
			runs[k] = int32(n)
		}
	}
	return runs
}

// groupByRow sorts entries by counting, and sets Ptr.
func groupByRow(m *sparse.CSR, rows []int32) {
	ptr, index, value := make([]int, m.Rows+1), make([]int32, len(rows)), make([]float64, len(rows))
	for _, i := range rows {
		ptr[i]++
	}
	for i := range m.Rows {
		ptr[i+1] += ptr[i]
	}
	for k, i := range slices.Backward(rows) {
		ptr[i]--
		index[ptr[i]], value[ptr[i]] = m.Index[k], m.Value[k]
	}
	m.Ptr, m.Index, m.Value = ptr, index, value
}

// tidy sorts each row and adds up repeated entries, in place, and checks the values.
func tidy(m *sparse.CSR, boolean bool) error {
	type entry struct {
		column int32
		value  float64
	}
	var row []entry
	end := 0
	for i := range m.Rows {
		row = row[:0]
		for k := m.Ptr[i]; k < m.Ptr[i+1]; k++ {
			row = append(row, entry{m.Index[k], m.Value[k]})
		}
		if !slices.IsSorted(m.Index[m.Ptr[i]:m.Ptr[i+1]]) {
			slices.SortStableFunc(row, func(a, b entry) int { return cmp.Compare(a.column, b.column) })
		}
		m.Ptr[i] = end
		for k, e := range row {
			if k > 0 && e.column == row[k-1].column {
				end--
				if e.value += m.Value[end]; boolean {
					e.value = min(e.value, 1)
				}
			}
			if e.value*0 != 0 {
				return fmt.Errorf("row %d, column %d is %v; correct it or remove the row", i+1, e.column+1, e.value)
			}
			m.Index[end], m.Value[end] = e.column, e.value
			end++
		}
	}
	m.Ptr[m.Rows], m.Index, m.Value = end, m.Index[:end], m.Value[:end]
	return nil
}
