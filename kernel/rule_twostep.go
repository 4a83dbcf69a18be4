package kernel

import "github.com/dsa/dsa/graph"

// twoStep is eqs. 8 and 9 in the difference form, which does not drift:
//
//	r = (W̃−I)x;  d += (W−W̃)x;  x ← x + r + d − αg
//
// With W̃ = (I+W)/2 both products are ½(W−I)x. An Update's c is −d/α.
var twoStep = Rule{
	SafeStep: (*graph.Weights).MinEigenvalue,
	Stages: []Stage{{Send: []Vector{X}, Do: func(b *Block) {
		b.Update(Update{Mix: 0.5, Dual: b.dualStep(), Alpha: b.Alpha(), Prox: true})
	}}},
}

// twoStepFor returns the same for any W̃. It takes the step alpha along g, and moves c by dual times (W̃−W)x.
func twoStepFor(n *network) func(b *Block, alpha, dual float64) {
	tilde := n.weights.WTilde()
	if tilde == nil {
		return func(b *Block, alpha, dual float64) { b.Update(Update{Mix: 0.5, Dual: dual, Alpha: alpha, Prox: true}) }
	}
	n.declare(times(1, tilde)) // first, so that it is the matrix of an Update
	difference := n.declare(times(1, n.weights.W()), times(-1, tilde))
	return func(b *Block, alpha, dual float64) {
		w := b.worker
		b.update(&Update{Mix: 1, Dual: dual}, w.noGradient(b.nodes), difference, w.x.now, w.x.next) // for c alone
		b.Update(Update{Mix: 1, Alpha: alpha, Prox: true})
	}
}
