package examples

import "github.com/dsa/dsa/kernel"

// DIGing is the gradient tracking of Nedić, Olshevsky and Shi. From y = last g = 0:
//
//	y ← Wy + g − last g;  x ← Wx − αy
func DIGing(estimate kernel.Estimate) *kernel.Rule {
	const x, y, g kernel.Vector = kernel.X, 1, 2
	step := func(b *kernel.Block) {
		b.Update(kernel.Update{To: y, From: y, Mix: 1})
		b.Combine(y, 1, y, -1, g)
		b.Update(kernel.Update{To: x, From: x, Mix: 1, Gradient: g}) // at the x before it is mixed
		b.Combine(y, 1, y, 1, g)
		b.Combine(x, 1, x, -b.Alpha(), y)
	}
	return &kernel.Rule{
		Name: "diging", Estimate: estimate, Vectors: 2,
		Stages: []kernel.Stage{{Send: []kernel.Vector{x, y}, Do: step}},
	}
}
