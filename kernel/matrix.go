package kernel

import (
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/sparse"
)

// mixingMatrix is the off-diagonal part of a matrix M, for this rank's rows. Its
// product is taken of differences, as Σ_m M_nm (x_m − x_n). So it is exactly zero at
// consensus, and for W it is (W−I)x.
type mixingMatrix struct {
	terms  []term
	ptr    []int
	index  []int32   // rows of x, in the order of the graph's own numbers
	weight []float64 // a single value if all in the graph are equal, and otherwise at least two
	dense  []float64 // the same as an N×N matrix, if the plan wants that
}

// term is a multiple of a matrix.
type term struct {
	factor float64
	matrix *sparse.CSR
}

// maxReach is spare room after the last edge, for prefetching.
const maxReach = 256

// eachEdge visits the off-diagonal nonzeros in a row of m.
func eachEdge(m *sparse.CSR, id int, visit func(neighbour int32, weight float64)) {
	index, value := m.Row(id)
	for k, j := range index {
		if int(j) != id && value[k] != 0 {
			visit(j, value[k])
		}
	}
}

// walk visits the edges of so many rows, whose numbers in the graph id gives.
func (m *mixingMatrix) walk(nodes int, id func(row int) int, visit func(row int, neighbour int32, weight float64)) {
	for n := range nodes {
		for _, t := range m.terms {
			eachEdge(t.matrix, id(n), func(j int32, w float64) { visit(n, j, t.factor*w) })
		}
	}
}

func (m *mixingMatrix) weightOf(edge int) float64 { return m.weight[min(edge, len(m.weight)-1)] }

func (m *mixingMatrix) build(net *network, arena *mem.Arena) {
	m.ptr = mem.Cut[int](arena, net.nodes+1)
	// Equal weights may round otherwise, so every rank judges that on the whole graph.
	seen, common, uniform := false, 0.0, true
	compare := func(_ int, _ int32, w float64) { seen, common, uniform = true, w, uniform && (!seen || w == common) }
	m.walk(net.nodes, net.id, func(n int, j int32, w float64) {
		compare(n, j, w)
		m.ptr[n+1]++
	})
	if net.ids != nil {
		m.walk(net.weights.Nodes(), func(id int) int { return id }, compare)
	}
	for n := range net.nodes {
		m.ptr[n+1] += m.ptr[n]
	}
	edges := m.ptr[net.nodes]
	m.index, m.weight = mem.Cut[int32](arena, edges+maxReach)[:0], []float64{common}
	if !uniform {
		m.weight = mem.Cut[float64](arena, max(edges, 2))
	}
	m.walk(net.nodes, net.id, func(_ int, j int32, w float64) {
		if !uniform {
			m.weight[len(m.index)] = w
		}
		m.index = append(m.index, net.rowOf(j))
	})
}

// addDense is for a rank that has every node.
func (m *mixingMatrix) addDense(arena *mem.Arena) {
	if len(m.index) == 0 {
		return
	}
	nodes := len(m.ptr) - 1
	m.dense = mem.Cut[float64](arena, nodes*nodes)
	for n := range nodes {
		for e := m.ptr[n]; e < m.ptr[n+1]; e++ {
			w := m.weightOf(e)
			m.dense[n*nodes+int(m.index[e])] += w
			m.dense[n*nodes+n] -= w
		}
	}
}
