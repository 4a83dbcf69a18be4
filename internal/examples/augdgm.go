package examples

import "github.com/dsa/dsa/kernel"

// AugDGM is the method of Xu, Zhu, Soh and Xie. Its second exchange waits for its first. From y = last g = 0:
//
//	y ← W(y + g − last g);  x ← W(x − αy)
func AugDGM(estimate kernel.Estimate) *kernel.Rule {
	const x, y, g kernel.Vector = kernel.X, 1, 2
	return &kernel.Rule{Name: "aug-dgm", Estimate: estimate, Vectors: 2, Stages: []kernel.Stage{
		{Do: func(b *kernel.Block) {
			b.Combine(y, 1, y, -1, g)
			b.Update(kernel.Update{Gradient: g})
			b.Combine(y, 1, y, 1, g)
		}},
		{Send: []kernel.Vector{y}, Do: func(b *kernel.Block) {
			b.Update(kernel.Update{To: y, From: y, Mix: 1})
			b.Combine(x, 1, x, -b.Alpha(), y)
		}},
		{Send: []kernel.Vector{x}, Do: func(b *kernel.Block) { b.Update(kernel.Update{To: x, From: x, Mix: 1}) }},
	}}
}
