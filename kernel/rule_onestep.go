package kernel

import "github.com/dsa/dsa/graph"

// oneStep is eq. 2:
//
//	x ← Wx − αg
//
// With a constant step it stops short of the optimum.
var oneStep = Rule{
	SafeStep: (*graph.Weights).MinEigenvalue,
	Stages: []Stage{{Send: []Vector{X}, Do: func(b *Block) {
		b.Update(Update{Mix: 1, Alpha: b.Alpha(), Prox: true})
	}}},
}
