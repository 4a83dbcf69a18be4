package kernel

import (
	"slices"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/sparse"
)

// mixing is the off-diagonal part of a weight matrix, for this rank's rows. The
// diagonal is implied, since the product is taken of differences.
type mixing struct {
	ptr    []int
	index  []int32   // rows of x, in the order of the graph's own numbers
	weight []float64 // a single value if all are equal
	dense  []float64
}

// term is a multiple of a matrix.
type term struct {
	factor float64
	matrix *sparse.CSR
}

// maxReach is spare room after the last edge, for prefetching.
const maxReach = 256

func (s *Solver) buildMixing() {
	w, tilde := s.weights.W(), s.weights.WTilde()
	s.findNeighbours()
	switch {
	case s.rule != twoStep:
		s.mix = s.newMixing(term{1, w})
	case tilde == nil: // W̃ − I and W − W̃ are both (W − I)/2
		s.mix = s.newMixing(term{0.5, w})
	default:
		s.mix = s.newMixing(term{1, tilde})
		s.dualMix = s.newMixing(term{1, w}, term{-1, tilde})
	}
}

// eachEdge visits the off-diagonal nonzeros in a row of m.
func eachEdge(m *sparse.CSR, id int, visit func(neighbour int32, weight float64)) {
	index, value := m.Row(id)
	for k, j := range index {
		if int(j) != id && value[k] != 0 {
			visit(j, value[k])
		}
	}
}

func (s *Solver) newMixing(terms ...term) *mixing {
	m := &mixing{ptr: mem.Cut[int](&s.arena, s.nodes+1)}
	walk := func(visit func(n int, neighbour int32, weight float64)) {
		for n := range s.nodes {
			for _, t := range terms {
				eachEdge(t.matrix, s.halo.id(n), func(j int32, w float64) { visit(n, j, t.factor*w) })
			}
		}
	}
	edges, common, uniform := 0, 0.0, true
	walk(func(n int, _ int32, w float64) {
		uniform = uniform && (edges == 0 || w == common)
		edges, common = edges+1, w
		m.ptr[n+1]++
	})
	for n := range s.nodes {
		m.ptr[n+1] += m.ptr[n]
	}
	m.index, m.weight = mem.Cut[int32](&s.arena, edges+maxReach)[:0], []float64{common}
	if !uniform {
		m.weight = mem.Cut[float64](&s.arena, edges)[:0]
	}
	walk(func(_ int, j int32, w float64) {
		m.index = append(m.index, s.halo.rowOf(j))
		if !uniform {
			m.weight = append(m.weight, w)
		}
	})
	return m
}

// prepareMixing adds the dense form, if the plan wants it.
func (s *Solver) prepareMixing() {
	for _, m := range []*mixing{s.mix, s.dualMix} {
		if m == nil || !s.plan.Gemm {
			continue
		}
		m.dense = mem.Cut[float64](&s.arena, s.nodes*s.nodes)
		for n := range s.nodes {
			for e := m.ptr[n]; e < m.ptr[n+1]; e++ {
				w := m.weight[min(e, len(m.weight)-1)]
				m.dense[n*s.nodes+int(m.index[e])] += w
				m.dense[n*s.nodes+n] -= w
			}
		}
	}
}

func (m *mixing) apply(u *backend.Update) {
	u.Ptr, u.Index, u.Weight, u.Dense = m.ptr, m.index, m.weight, m.dense
}

// readsGhosts reports whether node n has a neighbour on another rank.
func (m *mixing) readsGhosts(n int) bool {
	nodes := int32(len(m.ptr) - 1)
	return slices.ContainsFunc(m.index[m.ptr[n]:m.ptr[n+1]], func(j int32) bool { return j >= nodes })
}
