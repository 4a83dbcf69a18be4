package kernel

import "github.com/dsa/dsa/internal/mixing"

// oneStep is eq. 2:
//
//	x ← Wx − αg
//
// With a constant step it stops short of the optimum.
type oneStep struct {
	w     *mixing.Matrix
	gamma func() float64
}

func newOneStep(s *state, n *network) mixingRule {
	s.x.sent = true
	return &oneStep{w: n.declare(times(1, n.weights.W())), gamma: n.weights.MinEigenvalue}
}

func (r *oneStep) safeAlpha(l, limit float64) float64 { return min(r.gamma(), limit) / l }

func (r *oneStep) combine(w *worker, b block) { r.apply(w, b, w.estimate(b)) }

func (r *oneStep) apply(w *worker, b block, g *gradients) {
	w.update(b, g, &update{matrix: r.w, from: w.x.now, to: w.x.next, memory: w.memory.now, alpha: w.step.alpha, ridge: w.step.ridge})
}
