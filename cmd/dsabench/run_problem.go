package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/internal/shard"
	"github.com/dsa/dsa/kernel"
)

// The paper's problem is the default.
const paperNodes, paperSamples, paperDim, paperLambda = 20, 500, 2, 1e-4

// network is the graph of a run, and who holds its nodes.
type network struct {
	weights *graph.Weights
	edges   int
	owners  []int // nil without MPI
}

// buildNetworkAndSamples also generates the samples, if they do not depend on the graph, since drawing a
// graph keeps only one core busy. Otherwise it returns none.
func (e *experiment) buildNetworkAndSamples() (set *dataset.Set, err error) {
	if e.Data != "" || e.world != nil || e.picker() != nil || e.checkGenerated() != nil {
		return nil, e.agree(e.buildNetwork())
	}
	var errs [2]error
	par.Together(len(errs), func(k int) {
		if k == 0 {
			errs[k] = e.buildNetwork()
		} else {
			set, errs[k] = e.generate()
		}
	})
	return set, cmp.Or(errs[:]...)
}

func (e *experiment) buildProblem() (err error) {
	var set *dataset.Set
	if e.weights == nil {
		if set, err = e.buildNetworkAndSamples(); err != nil {
			return err
		}
	}
	e.problem = kernel.Linear{Loss: kernel.Loss(e.Loss), Lambda: valueOr(e.Lambda, 1), L1: e.L1}
	if e.Data == "" {
		e.problem.Lambda = valueOr(e.Lambda, paperLambda)
		if set == nil {
			set, err = e.generate()
			err = e.agree(err)
		}
	} else {
		e.File.regression = isRegression(e.Loss)
		set, err = e.load(e.Data, e.File, e.picker())
	}
	if err != nil {
		return err
	}
	if err = e.agree(labels.Check(set, !e.classifies)); err != nil {
		return err
	}
	if e.Shards == shard.ByLabel || e.Shards == shard.Shuffled && perRank(e.Data) { // picker could not do these
		set, err = set.Take(shard.Order(e.Shards, len(set.Labels), set.Labels, e.Machine.Seed))
		if err = e.agree(err); err != nil {
			return err
		}
	}
	if e.problem.Samples, err = shard.Widen(set.Samples, e.transport()); err != nil {
		return err
	}
	if e.problem.Labels = set.Labels; e.Data == "" || !e.classifies {
		return nil
	}
	names, class, err := labels.Classes(set, e.transport(), nil)
	if err != nil {
		return err
	}
	if len(names) > 2 {
		advice := "use train"
		if set.Classes == nil {
			advice += ", or --loss squared"
		}
		return fmt.Errorf("%s has %d classes (%s, …) and run takes two; %s", e.Data, len(names), strings.Join(names[:3], ", "), advice)
	}
	e.problem.Labels = loss.Against(class, class, 1)
	return nil
}

func (e *experiment) synthetic() dataset.Synthetic {
	return dataset.Synthetic{Samples: valueOr(e.Samples, paperSamples), Dim: valueOr(e.Dim, paperDim), Seed: e.Machine.Seed}
}

// checkGenerated refuses too few samples to generate, or too many.
func (e *experiment) checkGenerated() error {
	if e.Data != "" {
		return nil
	}
	g := e.synthetic()
	_, ranks := e.place()
	bytes := 8 * float64(g.Samples) * (float64(g.Dim) + 2) / float64(ranks)
	return cmp.Or(tooFewSamples(valueOr(e.Network.Nodes, 0), g.Samples), mem.Check(fmt.Sprintf("%d samples of dimension %d", g.Samples, g.Dim), bytes))
}

func (e *experiment) buildNetwork() error {
	if err := e.checkGenerated(); err != nil { // before the graph, which may take a while
		return err
	}
	if e.Topology == "" {
		e.Topology = e.defaultTopology()
	}
	g, w, err := e.Network.build(e.app, e.Topology, e.File.Encoding, e.Machine.Seed)
	if err != nil {
		return err
	}
	e.weights, e.edges = w, g.Edges()
	if _, ranks := e.place(); ranks > g.Nodes() {
		return usage(fmt.Sprintf("%d ranks need at least as many nodes, not %d", ranks, g.Nodes()))
	} else if e.world != nil {
		e.owners, err = w.Owners(ranks)
	}
	return err
}

func (e *experiment) alongEdges(world kernel.Transport) (kernel.Transport, error) {
	if err := e.buildNetwork(); err != nil {
		return nil, err
	}
	return kernel.NeighboursOnly(world, e.weights, e.owners)
}

// picker chooses this rank's rows, in the order of its nodes, so that each node
// has the same samples on any number of ranks. It is nil for all rows in order.
func (e *experiment) picker() func(total int) ([]int, error) {
	if e.owners == nil && e.Shards != shard.Shuffled {
		return nil
	}
	return func(total int) ([]int, error) {
		if err := tooFewSamples(e.weights.Nodes(), total); err != nil {
			return nil, err
		}
		var order, own []int
		if e.Shards == shard.Shuffled {
			order = shard.Order(shard.Shuffled, total, nil, e.Machine.Seed)
		}
		if _, ranks := e.place(); ranks == 1 && order != nil {
			return order, nil
		}
		own, e.problem.Shards = shard.Own(total, e.owners, e.world.Rank())
		if order != nil {
			for k, i := range own {
				own[k] = order[i]
			}
		}
		return own, nil
	}
}

func (e *experiment) generate() (_ *dataset.Set, err error) {
	g := e.synthetic()
	var rows []int
	if pick := e.picker(); pick != nil {
		if rows, err = pick(g.Samples); err != nil {
			return nil, err
		}
	}
	return g.Generate(rows)
}
