package kernel

import "github.com/dsa/dsa/internal/mixing"

// twoStep is eqs. 8 and 9 in the difference form, which does not drift:
//
//	r = (W̃−I)x;  d += (W−W̃)x;  x ← x + r + d − αg
//
// The dual d is kept in memory, as −d/α.
type twoStep struct {
	primal *mixing.Matrix
	dual   *mixing.Matrix // nil if it is the same
	gamma  func() float64
}

func newTwoStep(s *state, n *network) mixingRule {
	s.x.sent = true
	r := &twoStep{gamma: n.weights.MinEigenvalue}
	if w, tilde := n.weights.W(), n.weights.WTilde(); tilde == nil { // W̃ − I and W − W̃ are both (W − I)/2
		r.primal = n.declare(times(0.5, w))
	} else {
		r.primal, r.dual = n.declare(times(1, tilde)), n.declare(times(1, w), times(-1, tilde))
	}
	return r
}

func (r *twoStep) safeAlpha(l, limit float64) float64 { return min(r.gamma(), limit) / l }

func (r *twoStep) combine(w *worker, b block) { r.apply(w, b, w.estimate(b)) }

func (r *twoStep) apply(w *worker, b block, g *gradients) {
	r.advance(w, b, g, w.step.alpha, 1/w.step.alpha)
}

// advance takes the step alpha along g, and moves memory by dual times (W̃−W)x.
func (r *twoStep) advance(w *worker, b block, g *gradients, alpha, dual float64) {
	u := &update{matrix: r.primal, from: w.x.now, to: w.x.next, memory: w.memory.now, alpha: alpha, ridge: w.step.ridge, dual: dual}
	if r.dual != nil { // a pass of its own for d; the next overwrites its x.next
		u.matrix = r.dual
		w.update(b, w.noGradient(b), u)
		u.matrix, u.dual = r.primal, 0
	}
	w.update(b, g, u)
}
