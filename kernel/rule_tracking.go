package kernel

import "slices"

// tracker is y, a node's estimate of the mean gradient.
const tracker Vector = 1

// tracking is gradient tracking, which is not from the paper:
//
//	y ← Wy + g − last g;  x ← Wx − αy
//
// An Update's c is y − last g. So it gains what y gains from the neighbours, and g + c is the new y.
var tracking = Rule{
	Vectors: 1,
	Stages: []Stage{{Send: []Vector{X, tracker}, Do: func(b *Block) {
		b.Update(Update{To: tracker, From: tracker, Mix: 1, Dual: -1})
		b.Update(Update{Mix: 1, Alpha: b.Alpha(), Gradient: tracker, Prox: true})
	}}},
}

// trackingArchive has x, memory, y and the last g. Only memory + y − last g matters, so y serves for that g.
var trackingArchive = &archive{
	save: func(v [][]float64) [][]float64 { return append(v[:3:3], slices.Clone(v[2])) },
	restore: func(saved [][]float64) [][]float64 {
		memory, y, last := saved[1], saved[2], saved[3]
		for j := range memory {
			memory[j] -= last[j] - y[j]
		}
		return saved[:3:3]
	},
}
