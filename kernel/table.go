package kernel

import (
	"fmt"

	"gonum.org/v1/gonum/floats"
)

// SetTable replaces the gradient table of a solver with local steps, and keeps
// the iterates and the dual variable. slopes[i] stands for the derivative of
// sample i's loss, times its weight. Any values lead to the same optimum; those
// at a good point take most of the noise out of the steps that follow.
//
// On a graph of one node, sum may be Σ slopes[i]·sample i, to save a pass over
// the samples; otherwise it must be nil. Neither slice is kept, and no other
// rank is needed.
func (s *Solver) SetTable(slopes, sum []float64) error {
	m := s.linear
	switch total := floats.Sum(slopes); {
	case s.local.sizes == nil:
		return fmt.Errorf("%w: setting the table needs local steps and a Linear problem", ErrOption)
	case len(slopes) != s.samples() || !finite(total):
		return fmt.Errorf("%w: the table needs %d finite slopes", ErrOption, s.samples())
	case sum == nil:
		floats.SubTo(s.table, slopes, s.table)
		s.eachNode((*worker).addToMemory)
	case s.weights.Nodes() > 1 || len(sum) != m.cols:
		return fmt.Errorf("%w: the table's sum needs one node, and %d values", ErrOption, m.cols)
	default:
		floats.MulTo(s.memory[:m.cols], sum, s.local.scale[:m.cols])
		if m.Intercept {
			s.memory[m.cols] = total * s.local.interceptScale
		}
	}
	copy(s.table, slopes)
	return nil
}

// addToMemory is eq. 10 for all of a node's samples, while the table holds the
// changes.
func (w *worker) addToMemory(n int) {
	sum, changes := w.row(w.next, n), w.table[w.shards[n]:w.shards[n+1]] // next is free between steps
	clear(sum)
	w.pass.Accumulate(sum, changes, w.shards[n])
	if w.linear.Intercept {
		sum[w.linear.cols] = floats.Sum(changes)
	}
	if d := w.options.Preconditioner; d != nil {
		floats.Mul(sum, d)
	}
	floats.Add(w.row(w.memory, n), sum)
}
