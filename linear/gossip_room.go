package linear

import (
	"cmp"
	"fmt"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/fit"
	"github.com/dsa/dsa/linear/internal/inference"
	"github.com/dsa/dsa/linear/internal/treenewton"
)

// findRoom adds up the memory that each simulated node checks only for itself. It returns the most columns that
// a Hessian may have. A wide model can do with smaller ones or none, unless it is to have standard errors.
func (s *simulation) findRoom(set *dataset.Set, weights *graph.Weights) (hessianLimit int, err error) {
	const (
		treeLinks        = 2                // of a node, on average
		perPair, perLink = 2 << 10, 8 << 10 // bytes of flooded sums, as measured
		copies           = 6                // of a Hessian: its factor, those of exact steps, and those on its links
	)
	count, features := set.Samples.Dims()
	problems, scores := 1, 1
	if s.loss.Traits().Classifies {
		problems, scores = s.loss.Shape(len(labels.Find(set).Names))
	}
	nodes, cols, size := float64(weights.Nodes()), float64(features*scores), float64((features+1)*scores)
	samples := 8 * float64(count) * float64(features)
	if csr := set.Samples.Sparse; csr != nil {
		samples = (8 + 4) * float64(len(csr.Value))
	}
	what := fmt.Sprintf("a gossip fit of %d features on %.0f nodes", features, nodes)
	each := fit.Bytes(float64(count*scores)/nodes, cols, float64(features)) + perPair*nodes
	var verdict float64
	if s.StandardErrors != "" && cols <= design.MaxHessian { // a larger one is refused for that
		verdict = 8 * float64(problems) * size * size
		what, each = "the Hessians for standard errors in "+what, each+inference.Bytes(size)+verdict
	}
	// What may be lost is in every message until it is acknowledged, and messages wait for a node that sleeps.
	links, resent := float64(len(weights.W().Index)), 0.0
	if awake := cmp.Or(s.Gossip.Awake, 1); s.Gossip.Drop > 0 || awake < 1 {
		resent = 2 / awake
	}
	for hessianLimit = design.MaxHessian; ; hessianLimit /= 2 {
		columns := min(size, float64(hessianLimit))
		hessians := 8 * copies * columns * columns
		switch {
		case size <= treenewton.MaxColumns:
			hessians = treenewton.Bytes(size, treeLinks)
		case scores > 1 && features <= hessianLimit && int(cols) > hessianLimit:
			hessians += 8 * copies * min(cols*float64(features), design.MaxBlocks)
		}
		messages := links*(perLink+(1+resent)*verdict) + resent*nodes*treeLinks*4*columns*columns
		err = mem.CheckBeside(what, samples+nodes*(each+hessians)+messages, samples)
		if err == nil || hessianLimit == 1 || size <= treenewton.MaxColumns || s.StandardErrors != "" {
			return hessianLimit, err
		}
	}
}
