package dsa

import (
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/mixing"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/num"
)

// Network is the graph as one rank sees it, and how its nodes take steps.
type Network struct {
	Weights   *graph.Weights
	Owners    []int // the rank of each node
	Transport kernel.Transport
	Steps     int // of a node, between exchanges
	Seed      uint64
	// Order is that in which this rank's samples are dealt to its nodes.
	Order func() []int
}

// Nodes is their number on all ranks.
func (n *Network) Nodes() int { return n.Weights.Nodes() }

// OwnNodes is their number on this rank.
func (n *Network) OwnNodes() (count int) {
	rank, _ := exchange.Place(n.Transport)
	for _, owner := range n.Owners {
		count += int(num.Bool(owner == rank))
	}
	return count
}

// ExchangeBytes is what all nodes send in one exchange.
func (n *Network) ExchangeBytes(dim int) float64 {
	return 8 * float64(dim) * float64(len(n.Weights.W().Index)-n.Nodes())
}

// iterates is the vectors of this rank's nodes, laid out as package kernel's are.
type iterates struct {
	*exchange.Boundary
	half            mixing.Matrix // W̃ − I, which is (W − I)/2
	x, next, memory layout.Slab
	zeros           []float64
}

func newIterates(n *Network, d *design.Design) *iterates {
	it := &iterates{Boundary: exchange.NewBoundary(n.Transport, n.Nodes(), n.Owners)}
	it.Connect(n.Weights.W())
	it.half.Terms = []mixing.Term{{Factor: 0.5, Of: n.Weights.W()}}
	it.half.Build(it.Boundary, d.Arena)
	slab := func(count int) layout.Slab {
		// Threads write their nodes' rows at every step, so rows keep a cache line or two apart.
		s := d.Slab(count, d.Dim()+3*backend.MaxLanes)
		s.Cols = d.Dim()
		return s
	}
	if it.x, it.memory = slab(it.Nodes+it.Ghosts), slab(it.Nodes); n.Nodes() > 1 {
		it.next, it.zeros = slab(it.Nodes+it.Ghosts), slab(1).Data
	}
	return it
}

// padded is a row with the zeros after it that the back ends read.
func padded(s *layout.Slab, row int) []float64 { return s.Data[row*s.Stride:][:backend.Stride(s.Cols)] }

// mix is eq. 8 with no gradient, by the kernel's own operation:
//
//	r_n = ½ Σ_m w_nm (x_m − x_n);  x_n += r_n;  memory_n −= dual·r_n
func (it *iterates) mix(team *par.Team, nodes []node, dual float64) error {
	if err := it.Start(it.x); err != nil {
		return err
	}
	if err := it.Finish(it.x); err != nil {
		return err
	}
	team.Each(len(nodes), func(k int) {
		nodes[k].ops.Update(&backend.Update{
			X: it.x.Data, Next: it.next.Data, Memory: it.memory.Data, Stride: it.x.Stride, Width: it.x.Cols, First: k,
			Ptr: it.half.Ptr, Index: it.half.Index, Weight: it.half.Weight, Gain: 1, Dual: dual,
			Drawn: rows.Counting[:1], Rows: it.zeros, Fresh: it.zeros, Store: it.zeros,
		})
	})
	it.x, it.next = it.next, it.x
	return nil
}
