package linear

import (
	"fmt"
	"math"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/shard"
	"github.com/dsa/dsa/kernel"
)

// chooseNodes takes as few as it can: in one process, more nodes cost more passes
// than their threads win back, and the checks use all the cores as it is.
func (f *fit) chooseNodes() int {
	if f.Nodes > 0 || f.spec.IsFile() {
		return f.Nodes
	}
	_, ranks := collective.Place(f.Transport)
	return ranks
}

// chooseLocalSteps is a twentieth of a shard, but enough to repay the O(p) cost of
// an exchange, and few enough to notice an interrupt.
func (f *fit) chooseLocalSteps() int {
	perNode, length := f.allSamples/float64(f.nodes), f.allStored/f.allSamples+8
	steps := max(perNode/20, 8*float64(f.cols)/length)
	if f.nodes == 1 {
		steps = max(steps, 64)
	}
	return int(math.Ceil(min(steps, max(1<<24/length, float64(f.cols)), 1<<25)))
}

// deal builds the graph and puts this rank's samples in the order of its nodes.
func (f *fit) deal(nodes int) error {
	return collective.Agree(f.Transport, f.dealHere(nodes))
}

func (f *fit) dealHere(nodes int) error {
	if float64(nodes) > f.allSamples {
		return fmt.Errorf("%w: %d nodes but only %.0f samples; every node needs one", kernel.ErrProblem, nodes, f.allSamples)
	}
	g, err := f.spec.Build(nodes, f.Seed)
	if err != nil {
		return err
	}
	if f.mixing, err = graph.Laplacian(g); err != nil {
		return err
	}
	f.nodes = g.Nodes()
	_, ranks := collective.Place(f.Transport)
	if f.nodes < ranks {
		return fmt.Errorf("%w: %d ranks need at least as many nodes, not %d", kernel.ErrOption, ranks, f.nodes)
	}
	if f.Transport != nil {
		if f.owners, err = f.mixing.Owners(ranks); err != nil {
			return err
		}
	}
	if f.nodes == ranks || f.Shards == shard.Contiguous {
		return nil
	}
	order := shard.Order(f.Shards, len(f.targets), f.targets, f.Seed)
	dealt, err := (&dataset.Set{Samples: f.samples, Labels: f.targets}).Take(order)
	if err != nil {
		return err
	}
	f.samples, f.targets = dealt.Samples, dealt.Labels
	if weights := f.weights; weights != nil {
		f.weights = make([]float64, len(order))
		for k, i := range order {
			f.weights[k] = weights[i]
		}
		f.metric.weights = f.weights
	}
	return nil
}
