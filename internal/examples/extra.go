package examples

import (
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/kernel"
)

// EXTRA is the method of Shi, Ling, Wu and Yin, as they state it. With W̃ = ½(I+W), and from last p = x:
//
//	p = W̃x − αg;  x ← W̃x + p − last p
func EXTRA(estimate kernel.Estimate) *kernel.Rule {
	const x, p, last kernel.Vector = kernel.X, 1, 2
	step := func(b *kernel.Block) {
		previous := p
		if b.Iteration() == 0 {
			previous = x
		}
		b.Combine(last, 1, previous, 0, previous)
		b.Update(kernel.Update{To: p, From: x, Mix: 0.5, Alpha: b.Alpha()})
		b.Update(kernel.Update{To: x, From: x, Mix: 0.5})
		b.Combine(last, 1, p, -1, last)
		b.Combine(x, 1, x, 1, last)
	}
	return &kernel.Rule{
		Name: "two-step-extra", Estimate: estimate, Vectors: 2, SafeStep: (*graph.Weights).MinEigenvalue,
		Stages: []kernel.Stage{{Send: []kernel.Vector{x}, Do: step}},
	}
}

// FusedEXTRA is the same in its primal-dual form, which is one Update and takes a proximal step.
func FusedEXTRA(estimate kernel.Estimate) *kernel.Rule {
	step := func(b *kernel.Block) {
		b.Update(kernel.Update{Mix: 0.5, Dual: 1 / b.Alpha(), Alpha: b.Alpha(), Prox: true})
	}
	return &kernel.Rule{
		Name: "fused-extra", Estimate: estimate, SafeStep: (*graph.Weights).MinEigenvalue,
		Stages: []kernel.Stage{{Send: []kernel.Vector{kernel.X}, Do: step}},
	}
}
