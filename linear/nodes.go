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

// chooseLocalSteps is a part of a shard, but enough to repay the O(p) cost of an
// exchange, and few enough to notice an interrupt.
func (f *fit) chooseLocalSteps() int {
	const (
		roundsPerPass = 20      // nodes drift apart in longer rounds
		stepOverhead  = 8       // what a step costs beside its nonzeros, in values
		exchangeCost  = 8       // and an exchange, for each column
		leastAlone    = 64      // steps that repay the start of a round, where nothing can drift
		roundValues   = 1 << 24 // some tens of milliseconds
		mostSteps     = 1 << 25 // that the kernel takes
	)
	perNode, length := f.allSamples/float64(f.nodes), f.allStored/f.allSamples+stepOverhead
	steps := max(perNode/roundsPerPass, exchangeCost*float64(f.cols)/length)
	if f.nodes == 1 {
		steps = max(steps, leastAlone)
	}
	return int(math.Ceil(min(steps, max(roundValues/length, float64(f.cols)), mostSteps)))
}

// distribute builds the graph and puts this rank's samples in the order of its nodes.
func (f *fit) distribute(nodes int) error {
	return collective.Agree(f.Transport, f.distributeHere(nodes))
}

func (f *fit) distributeHere(nodes int) error {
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
	ordered, err := (&dataset.Set{Samples: f.samples, Labels: f.targets}).Take(order)
	if err != nil {
		return err
	}
	f.samples, f.targets = ordered.Samples, ordered.Labels
	if weights := f.weights; weights != nil {
		f.weights = make([]float64, len(order))
		for k, i := range order {
			f.weights[k] = weights[i]
		}
		f.metric.weights = f.weights
	}
	return nil
}
