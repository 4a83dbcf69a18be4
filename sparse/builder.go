package sparse

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/dsa/dsa/internal/mem"
)

// Builder collects the entries of a CSR matrix, in any order. The zero value is
// ready. It serves one goroutine at a time.
type Builder struct{ entries []entry }

type entry struct {
	row, col int
	value    float64
}

// Add adds value to the entry in that row and column, both counted from 0.
func (b *Builder) Add(row, col int, value float64) {
	b.entries = append(b.entries, entry{row, col, value})
}

// Build returns a matrix of that size with the entries so far, leaving out zeros. It
// reports an entry that lies outside the matrix or is not finite. The builder keeps
// its entries, and shares no memory with the result.
func (b *Builder) Build(rows, cols int) (*CSR, error) {
	if rows < 0 || cols < 0 || cols > math.MaxInt32 {
		return nil, fmt.Errorf("a CSR matrix cannot be %d×%d", rows, cols)
	}
	const rowBytes, entryBytes = 16, 12 + 16 // of the result and of sorting
	if err := mem.Check(fmt.Sprintf("a sparse matrix of %d rows", rows), rowBytes*float64(rows)+entryBytes*float64(len(b.entries))); err != nil {
		return nil, err
	}
	cells, ends, err := b.byRows(rows, cols)
	if err != nil {
		return nil, err
	}
	m := &CSR{Rows: rows, Cols: cols, Ptr: make([]int, 1, rows+1), Index: make([]int32, 0, len(cells)), Value: make([]float64, 0, len(cells))}
	start := 0
	for _, end := range ends {
		m.appendRow(cells[start:end])
		start = end
	}
	if err := m.Validate(); err != nil {
		return nil, err
	}
	return m, nil
}

type cell struct {
	col   int32
	value float64
}

// byRows is a counting sort, and returns where each row ends.
func (b *Builder) byRows(rows, cols int) (cells []cell, ends []int, err error) {
	next := make([]int, rows+1)
	for _, e := range b.entries {
		if e.row < 0 || e.row >= rows || e.col < 0 || e.col >= cols {
			return nil, nil, fmt.Errorf("row %d, column %d is outside a %d×%d matrix; both count from 0", e.row, e.col, rows, cols)
		}
		next[e.row+1]++
	}
	for i := range rows {
		next[i+1] += next[i]
	}
	cells = make([]cell, len(b.entries))
	for _, e := range b.entries {
		cells[next[e.row]] = cell{int32(e.col), e.value}
		next[e.row]++
	}
	return cells, next[:rows], nil
}

// appendRow sums the cells of one column in the order that they were added.
func (m *CSR) appendRow(row []cell) {
	slices.SortStableFunc(row, func(a, b cell) int { return cmp.Compare(a.col, b.col) })
	var sum float64
	for k, c := range row {
		if sum += c.value; k+1 < len(row) && row[k+1].col == c.col {
			continue
		}
		if sum != 0 {
			m.Index, m.Value = append(m.Index, c.col), append(m.Value, sum)
		}
		sum = 0
	}
	m.Ptr = append(m.Ptr, len(m.Index))
}
