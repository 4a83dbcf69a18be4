package examples

import (
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/kernel"
)

// ExactDiffusion is the method of Yuan, Ying, Zhao and Sayed. From ψ = x:
//
//	ψ' = x − αg;  φ = ψ' + x − ψ;  x ← ½(I+W)φ
func ExactDiffusion(estimate kernel.Estimate) *kernel.Rule {
	const x, psi, correction kernel.Vector = kernel.X, 1, 2
	adapt := func(b *kernel.Block) {
		if b.Iteration() > 0 {
			b.Combine(correction, 1, x, -1, psi)
		}
		b.Update(kernel.Update{To: psi, From: x, Alpha: b.Alpha()})
		b.Combine(x, 1, psi, 1, correction) // φ
	}
	combine := func(b *kernel.Block) { b.Update(kernel.Update{To: x, From: x, Mix: 0.5}) }
	return &kernel.Rule{
		Name: "exact-diffusion", Estimate: estimate, Vectors: 2,
		Stages:   []kernel.Stage{{Do: adapt}, {Send: []kernel.Vector{x}, Do: combine}},
		SafeStep: func(*graph.Weights) float64 { return 1 },
	}
}
