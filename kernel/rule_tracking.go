package kernel

import "github.com/dsa/dsa/internal/mixing"

// tracking is gradient tracking, which is not from the paper:
//
//	y ← Wy + g − last g;  x ← Wx − αy
type tracking struct {
	x, y, last *variable
	w          *mixing.Matrix
	gamma      func() float64
}

func newTracking(s *state, n *network) mixingRule {
	s.x.sent = true
	return &tracking{
		x: s.x, y: s.declare(variable{sent: true, doubled: true}), last: s.declare(variable{}),
		w: n.declare(times(1, n.weights.W())), gamma: n.weights.MinEigenvalue,
	}
}

func (r *tracking) safeAlpha(l, limit float64) float64 { return min(r.gamma()*r.gamma(), limit) / l }

func (r *tracking) combine(w *worker, b block) {
	g := w.estimateVectors(b)
	w.update(b, w.vectorsTimes(b, -1), &update{matrix: r.w, from: r.y.now, to: r.y.next, memory: r.last.now, alpha: 1})
	copy(r.last.now.rows(b), g.Data)
	w.update(b, w.noGradient(b), &update{matrix: r.w, from: r.x.now, to: r.x.next, memory: r.y.next, alpha: w.step.alpha})
}
