package kernel

import (
	"slices"

	"github.com/dsa/dsa/graph"
)

// nids is the rule of Li, Shi and Yan, which is not from the paper. It takes its gradient step
// before it mixes, so the graph sets no limit on that step:
//
//	v = x + d − αg;  r = ½(W−I)v;  d += r;  x ← v + r
//
// X holds v between the stages, and an Update's c is −d/α.
var nids = Rule{
	SafeStep: func(*graph.Weights) float64 { return 1 },
	Stages: []Stage{
		{Do: func(b *Block) { b.Update(Update{Alpha: b.Alpha()}) }},
		{Send: []Vector{X}, Do: func(b *Block) { b.Update(Update{Mix: 0.5, Dual: b.dualStep(), Prox: true}) }},
	},
}

// nidsArchive has a place for v after x and memory, whose value is never used.
var nidsArchive = &archive{
	save:    func(v [][]float64) [][]float64 { return append(v, slices.Clone(v[0])) },
	restore: func(saved [][]float64) [][]float64 { return saved[:2] },
}
