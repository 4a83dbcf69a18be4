package linear

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/links"
	"github.com/dsa/dsa/internal/neighbours"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/internal/shard"
	"github.com/dsa/dsa/kernel"
)

// network is the graph as one rank sees it, and how its nodes take steps.
type network struct {
	nodes, steps           int // in all, and between exchanges
	askedNodes, askedSteps bool
	seed                   uint64
	order                  func(count int) []int // in which this rank's samples are dealt to its nodes

	mixing    *graph.Weights
	ids       []int32 // of this rank's nodes
	transport kernel.Transport
	peers     []peer
}

// chooseNodes gives larger data more nodes. They can share the cores, but they take more
// passes, and each has its own copy of the weights. It must not look at the cores, or they
// would change the result.
func (f *fit) chooseNodes() (int, error) {
	if f.Nodes > 0 || f.spec.IsFile() {
		return f.Nodes, nil
	}
	if ranks := f.group.Size(); f.NeighboursOnly && ranks > 1 {
		return ranks, nil
	}
	const nodeWork, workPerColumn = 1 << 17, 16 // values
	d := f.data
	work := d.allStored + rows.Overhead*d.allSamples
	wanted := rows.FloorPower(min(math.Sqrt(work/nodeWork), work/workPerColumn/float64(d.features)))
	counts, err := exchange.Each(d.group, float64(d.count))
	ranks := len(counts)
	nodes := ranks * max(1, min(wanted/ranks, int(slices.Min(counts))))
	if _, unbuilt := f.spec.Build(nodes, f.Seed); unbuilt != nil { // not every topology comes in every size
		nodes = ranks
	}
	return nodes, err
}

// keepToEdges has the ranks sum along the graph's edges, if that was asked for. Before that they
// cannot talk, and so cannot agree on an error.
func (f *fit) keepToEdges() (err error) {
	if !f.NeighboursOnly || f.Transport == nil {
		return nil
	}
	f.Transport, err = neighbours.Only(f.Transport, cmp.Or(f.Topology, defaultTopology), f.Nodes, f.Seed)
	f.group.ranks = f.Transport
	return err
}

// chooseLocalSteps cuts a pass into a few rounds. More would not save passes.
func (f *fit) chooseLocalSteps(nodes int) int {
	const rounds = 4
	return int(math.Ceil(f.data.allSamples / float64(nodes) / rounds))
}

// newNetwork builds the graph, or with no nodes reads it. With no steps it chooses them.
func (f *fit) newNetwork(nodes, steps int) (*network, error) {
	if float64(nodes) > f.data.allSamples {
		return nil, fmt.Errorf("%w: %d nodes but only %.0f samples; every node needs one", kernel.ErrProblem, nodes, f.data.allSamples)
	}
	g, err := f.spec.Build(nodes, f.Seed)
	if err != nil {
		return nil, err
	}
	n := &network{
		nodes: g.Nodes(), steps: cmp.Or(steps, f.chooseLocalSteps(g.Nodes())), seed: f.Seed, transport: f.Transport,
		askedNodes: (f.Nodes > 0 || f.spec.IsFile()) && g.Nodes() > 1, askedSteps: f.LocalSteps > 0,
	}
	n.order = func(count int) []int {
		if len(n.ids) == 1 {
			return upTo(count)
		}
		return shard.Order(f.Shards, count, f.targets, f.Seed)
	}
	if n.mixing, err = graph.Laplacian(g); err != nil {
		return nil, err
	}
	rank, ranks := exchange.Place(f.Transport)
	if n.nodes < ranks {
		return nil, fmt.Errorf("%w: %d ranks need at least as many nodes, not %d", kernel.ErrOption, ranks, n.nodes)
	}
	owners, err := n.mixing.Owners(ranks)
	for id, owner := range owners {
		if owner == rank {
			n.ids = append(n.ids, int32(id))
		}
	}
	if len(n.ids) > f.data.count {
		return nil, fmt.Errorf("%w: %d nodes but only %d samples; every node needs one", kernel.ErrProblem, len(n.ids), f.data.count)
	}
	for _, c := range links.Crossings(n.mixing.W(), owners, rank) {
		n.peers = append(n.peers, peer{c, kernel.Message{Peer: c.Peer}})
	}
	if f.NeighboursOnly {
		trees := links.Span(n.mixing.W())
		f.group.trees = &trees
	}
	return n, err
}
