package graph

import (
	"fmt"
	"math"
	"slices"
)

// An incidence matrix has a row for each node and a column for each edge, or the reverse. A
// small one would pass for an adjacency matrix or an edge list.

// readMatrix is readAdjacency, but refuses an incidence matrix. For other files, each labelling
// fails within a few lines.
func readMatrix(in *lines) (listing, error) {
	for _, l := range []labelling{{0, true, true}, {0, false, false}, {0, true, false}, {0, false, true}} {
		shape, entries, ok := readIncidence(newRows(in), l)
		if !ok {
			continue
		}
		loops, negative, symmetric := 0, false, true
		for at, v := range entries {
			if negative, symmetric = negative || v < 0, symmetric && entries[[2]int{at[1], at[0]}] == v; at[0] == at[1] {
				loops++
			}
		}
		// With a full diagonal both readings give the same edges, and an empty one is plainly that of neighbours.
		n := shape[0]
		list, err := readAdjacency(in)
		if err != nil || n != shape[1] || loops > 0 && loops < n || loops == 0 && negative && !symmetric && n > 3 {
			return listing{}, fmt.Errorf("%s looks like an incidence matrix, which is not read: write one edge a line, or if it is an adjacency matrix, make its diagonal zero", in.name)
		}
		if loops == 0 && !symmetric {
			in.note("warning: this could also be an incidence matrix; if it is, write one edge a line")
		}
		return list, nil
	}
	return readAdjacency(in)
}

// readIncidence reports whether every column, or every row, joins two of three or more nodes
// with whole weights of one size. In two columns, weights would be like nodes.
func readIncidence(r *rows, l labelling) (shape [2]int, entries map[[2]int]float64, ok bool) {
	if l.above {
		if !r.nextRow() {
			return shape, nil, false
		}
		if _, titled := nodeColumns(r.cells, headings); titled || !areNames(slices.DeleteFunc(r.cells, func(cell string) bool { return cell == "" })) {
			return shape, nil, false
		}
	}
	var (
		aside   []string
		columns [][]float64 // the sizes in each
	)
	entries = map[[2]int]float64{}
	byRows, byColumns := true, true
	for ; r.nextRow(); shape[0]++ {
		cells := r.cells
		if l.aside {
			aside, cells = append(aside, cells[0]), cells[1:]
		}
		if columns == nil {
			columns = make([][]float64, len(cells))
		}
		var sizes []float64
		for j, cell := range cells {
			v, ok := entryValue(cell)
			if !ok || v != math.Trunc(v) || len(cells) == 2 && math.Abs(v) > 1 || len(cells) != len(columns) {
				return shape, nil, false
			}
			if v != 0 {
				entries[[2]int{shape[0], j}], sizes, columns[j] = v, append(sizes, math.Abs(v)), append(columns[j], math.Abs(v))
				byColumns = byColumns && len(columns[j]) <= 2
			}
		}
		if byRows = byRows && joinsTwo(sizes) && len(cells) > 2; !byRows && !byColumns {
			return shape, nil, false
		}
	}
	shape[1] = len(columns)
	byColumns = byColumns && shape[0] > 2 && !slices.ContainsFunc(columns, func(sizes []float64) bool { return !joinsTwo(sizes) })
	return shape, entries, r.fault == nil && min(shape[0], shape[1]) > 1 && (byRows || byColumns) && areNames(aside)
}

func joinsTwo(sizes []float64) bool { return len(sizes) == 2 && sizes[0] == sizes[1] }

// areNames reports whether cells could head the rows or the columns of a matrix.
func areNames(cells []string) bool {
	return countsUp(cells) || allDiffer(cells) && !slices.ContainsFunc(cells, isNumeric)
}
