package dataset

import (
	"fmt"
	"slices"

	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/sparse"
)

// perSample says what a set has beside its samples.
type perSample struct{ labels, offsets, weights, groups bool }

// allocate gives s zero samples, and room for what goes beside them. The samples are dense if size is
// nil, and else CSR with size(i) entries in row i.
func (s *Set) allocate(rows, cols int, beside perSample, size func(row int) int) error {
	what := fmt.Sprintf("%d samples of %d features", rows, cols)
	s.Samples, s.Labels, s.Offsets, s.Weights, s.Groups = kernel.Samples{}, nil, nil, nil, nil
	if size == nil {
		if err := mem.Check(what, 8*float64(rows)*(float64(cols)+1)); err != nil {
			return err
		}
		s.Samples.Dense = layout.Slab{Rows: rows, Cols: cols, Stride: cols, Data: mem.Make[float64](rows * cols)}
	} else {
		var entries int64
		for i := range rows {
			entries += int64(size(i))
		}
		if err := mem.Check(what, 16*float64(rows)+12*float64(entries)); err != nil {
			return err
		}
		ptr := mem.Make[int](rows + 1)
		for i := range rows {
			ptr[i+1] = ptr[i] + size(i)
		}
		n := ptr[rows]
		s.Samples.Sparse = &sparse.CSR{Rows: rows, Cols: cols, Ptr: ptr, Index: mem.Make[int32](n), Value: mem.Make[float64](n)}
	}
	if beside.labels {
		s.Labels = mem.Make[float64](rows)
	}
	if beside.offsets {
		s.Offsets = mem.Make[float64](rows)
	}
	if beside.weights {
		s.Weights = mem.Make[float64](rows)
	}
	if beside.groups {
		s.Groups = make([]string, rows)
	}
	return nil
}

// setRow fills a row that allocate made.
func (s *Set) setRow(i int, index []int32, value []float64) {
	if m := s.Samples.Sparse; m != nil {
		toIndex, toValue := m.Row(i)
		copy(toIndex, index)
		copy(toValue, value)
		return
	}
	row := s.Samples.Dense.Row(i)
	for k, j := range index {
		row[j] = value[k]
	}
}

// selection maps the rows of a file to those of a Set. The zero value keeps all.
type selection struct {
	rows  []int
	first []int // by row of the file: its first place in rows, or -1
	next  []int // by place in rows: the next place of the same row, or -1
}

// newSelection lets choose, which may be nil, pick among the rows that are not left out.
func newSelection(total int, left []int, choose func(total int) ([]int, error)) (selection, error) {
	if choose == nil && len(left) == 0 {
		return selection{}, nil
	}
	var rows []int
	for row := 0; len(left) > 0 && row < total; row++ {
		if _, out := slices.BinarySearch(left, row); !out {
			rows = append(rows, row)
		}
	}
	if choose != nil {
		chosen, err := choose(total - len(left))
		if err == nil {
			err = checkRows(chosen, total-len(left))
		}
		if err != nil {
			return selection{}, err
		}
		if len(left) > 0 {
			chosen = slices.Clone(chosen)
			for at, k := range chosen {
				chosen[at] = rows[k]
			}
		}
		rows = chosen
	}
	s := selection{rows: rows, first: make([]int, total), next: make([]int, len(rows))}
	for i := range s.first {
		s.first[i] = -1
	}
	for at, row := range rows {
		s.next[at], s.first[row] = s.first[row], at
	}
	return s, nil
}

func (s *selection) all() bool { return s.first == nil }

// place is where a row of the file first goes, or -1.
func (s *selection) place(row int) int {
	if s.all() {
		return row
	}
	return s.first[row]
}

// again is where the row at this place goes next, or -1.
func (s *selection) again(at int) int {
	if s.all() {
		return -1
	}
	return s.next[at]
}

func checkRows(rows []int, total int) error {
	for _, row := range rows {
		if row < 0 || row >= total {
			return fmt.Errorf("row %d was selected, but the %d rows are numbered from 0", row, total)
		}
	}
	return nil
}
