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
	weight []float64 // a single value if all are equal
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

func (m *mixingMatrix) build(net *network, arena *mem.Arena) {
	m.ptr = mem.Cut[int](arena, net.nodes+1)
	walk := func(visit func(n int, neighbour int32, weight float64)) {
		for n := range net.nodes {
			for _, t := range m.terms {
				eachEdge(t.matrix, net.id(n), func(j int32, w float64) { visit(n, j, t.factor*w) })
			}
		}
	}
	edges, common, uniform := 0, 0.0, true
	walk(func(n int, _ int32, w float64) {
		uniform = uniform && (edges == 0 || w == common)
		edges, common = edges+1, w
		m.ptr[n+1]++
	})
	for n := range net.nodes {
		m.ptr[n+1] += m.ptr[n]
	}
	m.index, m.weight = mem.Cut[int32](arena, edges+maxReach)[:0], []float64{common}
	if !uniform {
		m.weight = mem.Cut[float64](arena, edges)[:0]
	}
	walk(func(_ int, j int32, w float64) {
		m.index = append(m.index, net.rowOf(j))
		if !uniform {
			m.weight = append(m.weight, w)
		}
	})
}

// addDense is for a rank that has every node.
func (m *mixingMatrix) addDense(arena *mem.Arena) {
	nodes := len(m.ptr) - 1
	m.dense = mem.Cut[float64](arena, nodes*nodes)
	for n := range nodes {
		for e := m.ptr[n]; e < m.ptr[n+1]; e++ {
			w := m.weight[min(e, len(m.weight)-1)]
			m.dense[n*nodes+int(m.index[e])] += w
			m.dense[n*nodes+n] -= w
		}
	}
}
