package local

import (
	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/rows"
)

// Precondition turns a sum of gradients into its part of memory.
func (l *Linear) Precondition(sum []float64) {
	if l.Preconditioner != nil {
		floats.Mul(sum, l.Preconditioner)
	}
}

// Refill replaces one node's entries of the table by its part of slopes, and applies
// eq. 10 for all of them to its memory. spare is as long as that.
func (l *Linear) Refill(memory, spare, slopes []float64, node int, pass *rows.Pass) {
	lo, hi := l.shards[node], l.shards[node+1]
	changes := floats.SubTo(l.Table[lo:hi], slopes[lo:hi], l.Table[lo:hi])
	clear(spare)
	pass.Accumulate(spare, changes, lo)
	if l.Intercept {
		spare[l.Cols] = floats.Sum(changes)
	}
	l.Precondition(spare)
	floats.Add(memory, spare)
	copy(l.Table[lo:hi], slopes[lo:hi])
}

// RefillAlone is Refill for the only node of a graph, whose memory has no dual in
// it. sum is Σ slopes[i]·sample i, and total is Σ slopes[i].
func (l *Linear) RefillAlone(memory, slopes, sum []float64, total float64) {
	floats.MulTo(memory[:l.Cols], sum, l.scale[:l.Cols])
	if l.Intercept {
		memory[l.Cols] = total * l.interceptScale
	}
	copy(l.Table, slopes)
}
