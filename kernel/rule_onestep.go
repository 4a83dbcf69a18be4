package kernel

// oneStep is eq. 2:
//
//	x ← Wx − αg
//
// With a constant step it stops short of the optimum.
type oneStep struct {
	x, memory *variable
	w         *mixingMatrix
	gamma     func() float64
}

func newOneStep(s *state, n *network) mixingRule {
	s.x.sent = true
	return &oneStep{x: s.x, memory: s.memory, w: n.declare(term{1, n.weights.W()}), gamma: n.weights.MinEigenvalue}
}

func (r *oneStep) safeAlpha(l, limit float64) float64 { return min(r.gamma(), limit) / l }

func (r *oneStep) combine(w *worker, b block) { r.apply(w, b, w.estimate(b)) }

func (r *oneStep) apply(w *worker, b block, g *gradients) {
	w.update(b, g, &update{matrix: r.w, from: r.x.now, to: r.x.next, memory: r.memory.now, alpha: w.step.alpha, ridge: w.step.ridge})
}
