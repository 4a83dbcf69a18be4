package graph

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// adjacency is a square table of numbers, perhaps with the nodes' names above and before it.
type adjacency struct {
	size         int
	above, aside []string  // nil if there are none
	entries      []nonzero // those that are not zero, by rows
	short        bool      // some row ends early
}

type nonzero struct {
	at    [2]int32
	value float64
}

// readAdjacency makes an edge of every entry that is not zero. It tries each way that a
// matrix may be labelled; for an edge list, each fails within a few lines.
func readAdjacency(in *lines) (listing, error) {
	var doubt error
	for _, l := range []labelling{{0, true, true}, {0, false, false}, {0, true, false}, {0, false, true}, {1, true, true}, {2, true, true}, {3, true, true}} {
		m, ok := readSquare(newRows(in), l)
		switch {
		case !ok, l.titles > 0 && m.rowPlaces() == nil:
		case m.mayBeIncidence():
			return listing{}, fmt.Errorf("%s could be an adjacency matrix or an incidence matrix, which is not read: %s", in.name, oneEdgeALine)
		case m.isCertain():
			in.note("an adjacency matrix: every entry that is not zero is an edge; its value is ignored")
			return m.listing(), nil
		case m.size > widestEdge && !m.short && doubt == nil:
			doubt = fmt.Errorf("%s could be an adjacency matrix or an edge list: make the diagonal zero, or put a header such as source,target above the edges", in.name)
		}
	}
	return listing{}, cmp.Or(doubt, errOtherFormat)
}

// widestEdge is the most columns that an edge without a header usually has: two nodes, a
// weight, a time and an id.
const widestEdge = 5

// labelling is a way to save a matrix.
type labelling struct {
	titles       int // lines before it
	above, aside bool
}

func readSquare(r *rows, l labelling) (m adjacency, ok bool) {
	for range l.titles + 1 {
		if !r.nextRow() {
			return m, false
		}
	}
	first := 0
	if l.aside {
		first = 1
		r.isEdge = func(r row) bool { return isNumeric(r.cells[1]) } // a name may start as a comment does
	}
	m.size = len(r.cells) - first
	if l.above {
		m.above = r.cells
		width := r.width
		if _, titled := nodeColumns(r.cells, headings); titled || !l.aside && m.above[0] == "" || !r.nextRow() {
			return m, false
		}
		if l.aside && (m.above[0] == "" || r.width != width+1) { // R leaves no cell for the corner
			if isNumeric(m.above[0]) {
				return m, false
			}
			m.above = m.above[1:]
		}
		m.size = len(m.above)
	}
	i := 0
	for more := true; more; more, i = r.nextRow(), i+1 {
		if i == m.size || len(r.cells) > m.size+first {
			return m, false
		}
		if m.short = m.short || r.width < m.size+first; l.aside {
			m.aside = append(m.aside, r.cells[0])
		}
		for j, cell := range r.cells[first:] {
			v, ok := entryValue(cell)
			if !ok {
				return m, false
			}
			if v != 0 {
				m.entries = append(m.entries, nonzero{[2]int32{int32(i), int32(j)}, v})
			}
		}
	}
	return m, i == m.size && r.fault == nil && i > 1 && allDiffer(m.above) && allDiffer(m.aside)
}

func allDiffer(names []string) bool {
	return len(slices.Compact(slices.Sorted(slices.Values(names)))) == len(names)
}

func entryValue(cell string) (v float64, ok bool) {
	switch strings.ToLower(cell) {
	case "", "0", "false":
		return 0, true
	case "true":
		return 1, true
	}
	v, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
	return v, err == nil && v*0 == 0
}

// rowPlaces gives each row's column by its name, or nil unless both sides have the same names.
func (m *adjacency) rowPlaces() (places []int32) {
	column := map[string]int32{}
	for j, name := range m.above {
		column[name] = int32(j)
	}
	for _, name := range m.aside {
		j, ok := column[name]
		if !ok {
			return nil
		}
		delete(column, name)
		places = append(places, j)
	}
	return places
}

// mayBeIncidence reports whether every row, or every column, has two entries of one size, as an edge's would. A
// cycle's adjacency matrix does too, but is symmetric with an empty diagonal.
func (m *adjacency) mayBeIncidence() bool {
	if _, hollow, symmetric, _ := m.traits(); m.size < 3 || len(m.entries) != 2*m.size || hollow && symmetric || m.rowPlaces() != nil && !isNumeric(m.above[0]) {
		return false
	}
	return slices.ContainsFunc([]int{0, 1}, func(side int) bool {
		sizes := make([][]float64, m.size)
		for _, e := range m.entries {
			sizes[e.at[side]] = append(sizes[e.at[side]], math.Abs(e.value))
		}
		return !slices.ContainsFunc(sizes, func(s []float64) bool { return len(s) != 2 || s[0] != s[1] })
	})
}

// traits says whether all entries are 0 or 1, the diagonal is empty, the matrix is symmetric, and its first two columns could be nodes.
func (m *adjacency) traits() (binary, hollow, symmetric, nodeIDs bool) {
	binary, hollow, symmetric, nodeIDs = true, true, true, true
	for _, e := range m.entries {
		k, found := slices.BinarySearchFunc(m.entries, [2]int32{e.at[1], e.at[0]}, func(e nonzero, at [2]int32) int { return slices.Compare(e.at[:], at[:]) })
		binary, hollow, symmetric = binary && e.value == 1, hollow && e.at[0] != e.at[1], symmetric && found && m.entries[k].value == e.value
		nodeIDs = nodeIDs && (e.at[1] > 1 || e.value > 0 && e.value == math.Trunc(e.value))
	}
	return binary, hollow, symmetric, nodeIDs
}

// isCertain looks for what a square edge list would not have.
func (m *adjacency) isCertain() bool {
	binary, hollow, symmetric, nodeIDs := m.traits()
	numbered := len(m.above) > 0 && !slices.ContainsFunc(m.above, func(name string) bool { return !isNumeric(name) })
	switch {
	case m.rowPlaces() != nil && (m.size > 2 || hollow):
		return true
	case m.short || len(m.entries) == 0:
		return false
	case m.size == 2:
		return m.above == nil && m.aside == nil && !nodeIDs && hollow
	case m.above == nil && m.aside != nil, numbered && !countsUp(m.above): // a node's number, or an edge, would pass for a name
		return hollow && symmetric && (m.above == nil || m.size > 3)
	}
	return hollow || symmetric && (binary || m.size > 3 || !nodeIDs) || !nodeIDs && m.size > 3
}

// countsUp reports whether the cells are 0, 1, 2, … or 1, 2, 3, ….
func countsUp(cells []string) bool {
	for k, cell := range cells {
		if first := slices.Index([]string{"0", "1"}, cells[0]); first < 0 || cell != strconv.Itoa(first+k) {
			return false
		}
	}
	return true
}

func (m *adjacency) listing() listing {
	list, places := listing{nodes: m.size, label: countFromOne}, m.rowPlaces()
	if m.above != nil {
		list.label = func(n int) string { return fmt.Sprintf("%.40q", m.above[n]) }
	}
	for _, e := range m.entries {
		if places != nil {
			e.at[0] = places[e.at[0]]
		}
		list.edges = append(list.edges, e.at)
	}
	return list
}
