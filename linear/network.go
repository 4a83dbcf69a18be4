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
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/step/dsa"
)

// chooseNodes gives larger data more nodes. They can share the cores, but they take more
// passes, and each has its own copy of the weights. It must not look at the cores, or they
// would change the result.
func (f *job) chooseNodes() (int, error) {
	if f.Nodes > 0 || f.spec.IsFile() {
		return f.Nodes, nil
	}
	if ranks := f.meter.Size(); f.NeighboursOnly && ranks > 1 {
		return ranks, nil
	}
	const (
		nodeWork      = 1 << 17 // values: two nodes need twice as many each to repay their exchanges
		workPerColumn = 16      // values that repay a node's copy of a weight
	)
	d := f.data
	values := d.AllStored + rows.Overhead*d.AllSamples
	wanted := rows.FloorPower(min(math.Sqrt(values/nodeWork), values/workPerColumn/float64(d.Features)))
	counts, err := exchange.Each(d.Ranks, float64(d.Count))
	ranks := len(counts)
	nodes := ranks * max(1, min(wanted/ranks, int(slices.Min(counts))))
	if _, unbuilt := f.spec.Build(nodes, f.Seed); unbuilt != nil { // not every topology comes in every size
		nodes = ranks
	}
	return nodes, err
}

// keepToEdges has the ranks sum along the graph's edges, if that was asked for. Before that they
// cannot talk, and so cannot agree on an error.
func (f *job) keepToEdges() (err error) {
	if !f.NeighboursOnly || f.Transport == nil {
		return nil
	}
	f.Transport, err = neighbours.Only(f.Transport, cmp.Or(f.Topology, defaultTopology), f.TopologyEncoding, f.Nodes, f.Seed)
	f.meter.Ranks = f.Transport
	return err
}

// chooseLocalSteps cuts a pass into a few rounds. More would not save passes.
func (f *job) chooseLocalSteps(nodes int) int {
	const rounds = 4
	return int(math.Ceil(f.data.AllSamples / float64(nodes) / rounds))
}

// buildGraph builds it for so many samples, or with no nodes reads it.
func (f *job) buildGraph(nodes int, samples float64) (*graph.Weights, error) {
	enough := func(nodes int) error {
		if float64(nodes) > samples {
			return fmt.Errorf("%w: %d nodes but only %.0f samples; every node needs one", kernel.ErrProblem, nodes, samples)
		}
		return nil
	}
	if err := enough(nodes); err != nil {
		return nil, err
	}
	g, err := f.spec.Build(nodes, f.Seed)
	if err == nil {
		err = enough(g.Nodes())
	}
	if err != nil {
		return nil, err
	}
	return graph.Laplacian(g)
}

// newNetwork takes the nodes as buildGraph does. With no steps it chooses them.
func (f *job) newNetwork(nodes, steps int) (*dsa.Network, error) {
	weights, err := f.buildGraph(nodes, f.data.AllSamples)
	if err != nil {
		return nil, err
	}
	n := &dsa.Network{Weights: weights, Steps: cmp.Or(steps, f.chooseLocalSteps(weights.Nodes())), Seed: f.Seed, Transport: f.Transport}
	_, ranks := exchange.Place(f.Transport)
	if n.Nodes() < ranks {
		return nil, fmt.Errorf("%w: %d ranks need at least as many nodes, not %d", kernel.ErrOption, ranks, n.Nodes())
	}
	if n.Owners, err = n.Weights.Owners(ranks); err != nil {
		return nil, err
	}
	own, count := n.OwnNodes(), f.data.Count
	if own > count {
		return nil, fmt.Errorf("%w: %d nodes but only %d samples; every node needs one", kernel.ErrProblem, own, count)
	}
	n.Order = func() []int {
		if own == 1 {
			return num.UpTo(count)
		}
		return shard.Order(f.Shards, count, f.targets, f.Seed)
	}
	if f.NeighboursOnly {
		trees := links.Span(n.Weights.W())
		f.meter.Trees = &trees
	}
	return n, nil
}
