package kernel

import (
	"fmt"
	"slices"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/links"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/mixing"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/sparse"
)

// network is the graph as one rank sees it, and the matrices that a method mixes by.
type network struct {
	*exchange.Boundary
	weights     *graph.Weights
	transport   Transport
	compression *compression     // nil if vectors are sent whole
	matrices    []*mixing.Matrix // the first is that of an Update
	links       *sparse.CSR      // the entries of any of the sources, over all ranks

	sent   []*variable   // by all stages
	bytes  float64       // that those take on one link
	slabs  []layout.Slab // the values of a stage's, during its exchange
	scalar [1]float64
}

// newNetwork finds this rank's nodes.
func newNetwork(w *graph.Weights, t Transport, owners []int) (*network, error) {
	if _, size := exchange.Place(t); t != nil || owners != nil {
		if err := checkOwners(owners, w.Nodes(), size); err != nil {
			return nil, err
		}
	}
	return &network{Boundary: exchange.NewBoundary(t, w.Nodes(), owners), weights: w, transport: t}, nil
}

func checkOwners(owners []int, nodes, ranks int) error {
	if len(owners) != nodes {
		return fmt.Errorf("%w: Owners has %d entries for %d nodes", ErrOption, len(owners), nodes)
	}
	used := make([]bool, ranks)
	for id, owner := range owners {
		if owner < 0 || owner >= ranks {
			return fmt.Errorf("%w: node %d belongs to rank %d, but there are %d ranks", ErrOption, id, owner, ranks)
		}
		used[owner] = true
	}
	if rank := slices.Index(used, false); rank >= 0 {
		return fmt.Errorf("%w: rank %d has no nodes", ErrOption, rank)
	}
	return nil
}

func times(factor float64, m *sparse.CSR) mixing.Term { return mixing.Term{Factor: factor, Of: m} }

// declare returns the sum of the terms, as a matrix to mix by.
func (n *network) declare(terms ...mixing.Term) *mixing.Matrix {
	m := &mixing.Matrix{Terms: terms}
	n.matrices = append(n.matrices, m)
	return m
}

// allEdges counts those of all ranks, from both ends unless they are one-way.
func (n *network) allEdges() int { return len(n.links.Index) - n.links.Rows }

// sources lists the weight matrices that the method reads, W first.
func (n *network) sources() []*sparse.CSR {
	list := []*sparse.CSR{n.weights.W()}
	for _, m := range n.matrices {
		for _, t := range m.Terms {
			if !slices.Contains(list, t.Of) {
				list = append(list, t.Of)
			}
		}
	}
	return list
}

// connect lays out the ghosts and the matrices that were declared.
func (n *network) connect(s *state, arena *mem.Arena) {
	for _, v := range n.sent {
		if n.compression != nil {
			n.bytes += float64(n.compression.size)
		} else {
			n.bytes += 8 * float64(s.width(v))
		}
	}
	n.links = links.Union(n.sources()...)
	n.Connect(n.links)
	n.slabs = make([]layout.Slab, len(n.sent))
	for _, m := range n.matrices {
		m.Build(n.Boundary, arena)
	}
}

// readsGhosts reports whether a node has a neighbour on another rank.
func (n *network) readsGhosts(node int) bool {
	if n.Ghosts == 0 {
		return false
	}
	for _, m := range n.matrices {
		if slices.ContainsFunc(m.Index[m.Ptr[node]:m.Ptr[node+1]], func(j int32) bool { return int(j) >= n.Nodes }) {
			return true
		}
	}
	return false
}

func (n *network) startExchange(st *stage) error {
	if c := n.compression; c != nil {
		return n.StartPacked(c.outbox, len(st.sent)*c.size)
	}
	n.slabs = n.slabs[:len(st.sent)]
	for k, v := range st.sent {
		n.slabs[k] = layout.Slab{Rows: n.Nodes + n.Ghosts, Cols: v.now.dim, Stride: v.now.stride, Data: v.now.data}
	}
	return n.Start(n.slabs...)
}

func (n *network) finishExchange(st *stage) error {
	if c := n.compression; c != nil {
		return n.FinishPacked(len(st.sent)*c.size, func(ghost int, messages []byte) { c.receive(st, ghost, messages) })
	}
	return n.Finish(n.slabs...)
}

// total sums v over ranks.
func (n *network) total(v float64) (float64, error) {
	n.scalar[0] = v
	err := exchange.Sum(n.transport, n.scalar[:])
	return n.scalar[0], err
}
