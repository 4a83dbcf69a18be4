// Package mixing lays out a rank's rows of a weight matrix for backend.Ops.Update, which is eq. 8.
package mixing

import (
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/sparse"
)

// Matrix is the off-diagonal part of a matrix M, for this rank's rows. Its
// product is taken of differences, as Σ_m M_nm (x_m − x_n). So it is exactly zero at
// consensus, and for W it is (W−I)x.
type Matrix struct {
	Terms  []Term
	Ptr    []int
	Index  []int32   // rows of x, in the order of the graph's own numbers
	Weight []float64 // a single value if all in the graph are equal, and otherwise at least two
	Dense  []float64 // the same as an N×N matrix, if the plan wants that
}

// Term is a multiple of a matrix.
type Term struct {
	Factor float64
	Of     *sparse.CSR
}

// MaxReach is spare room after the last edge, for prefetching.
const MaxReach = 256

// Empty returns the matrix of so many nodes with no edges.
func Empty(nodes int) *Matrix { return &Matrix{Ptr: make([]int, nodes+1), Weight: []float64{0}} }

// EachEdge visits the off-diagonal nonzeros in a row of m.
func EachEdge(m *sparse.CSR, id int, visit func(neighbour int32, weight float64)) {
	index, value := m.Row(id)
	for k, j := range index {
		if int(j) != id && value[k] != 0 {
			visit(j, value[k])
		}
	}
}

// Walk visits the edges of so many rows, whose numbers in the graph id gives.
func (m *Matrix) Walk(nodes int, id func(row int) int, visit func(row int, neighbour int32, weight float64)) {
	for n := range nodes {
		for _, t := range m.Terms {
			EachEdge(t.Of, id(n), func(j int32, w float64) { visit(n, j, t.Factor*w) })
		}
	}
}

// WeightOf is the weight of an edge, by its place in Index.
func (m *Matrix) WeightOf(edge int) float64 { return m.Weight[min(edge, len(m.Weight)-1)] }

// Build lays out the Terms for a part of the graph whose ghosts are known.
func (m *Matrix) Build(part *exchange.Boundary, arena *mem.Arena) {
	m.Ptr = mem.Cut[int](arena, part.Nodes+1)
	// Equal weights may round otherwise, so every rank judges that on the whole graph.
	seen, common, uniform := false, 0.0, true
	compare := func(_ int, _ int32, w float64) { seen, common, uniform = true, w, uniform && (!seen || w == common) }
	m.Walk(part.Nodes, part.ID, func(n int, j int32, w float64) {
		compare(n, j, w)
		m.Ptr[n+1]++
	})
	if part.IDs != nil && len(m.Terms) > 0 {
		m.Walk(m.Terms[0].Of.Rows, func(id int) int { return id }, compare)
	}
	for n := range part.Nodes {
		m.Ptr[n+1] += m.Ptr[n]
	}
	edges := m.Ptr[part.Nodes]
	m.Index, m.Weight = mem.Cut[int32](arena, edges+MaxReach)[:0], []float64{common}
	if !uniform {
		m.Weight = mem.Cut[float64](arena, max(edges, 2))
	}
	m.Walk(part.Nodes, part.ID, func(_ int, j int32, w float64) {
		if !uniform {
			m.Weight[len(m.Index)] = w
		}
		m.Index = append(m.Index, part.Row(j))
	})
}

// AddDense is for a rank that has every node.
func (m *Matrix) AddDense(arena *mem.Arena) {
	if len(m.Index) == 0 {
		return
	}
	nodes := len(m.Ptr) - 1
	m.Dense = mem.Cut[float64](arena, nodes*nodes)
	for n := range nodes {
		for e := m.Ptr[n]; e < m.Ptr[n+1]; e++ {
			w := m.WeightOf(e)
			m.Dense[n*nodes+int(m.Index[e])] += w
			m.Dense[n*nodes+n] -= w
		}
	}
}
