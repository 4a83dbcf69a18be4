package kernel

import "github.com/dsa/dsa/internal/mixing"

// nids is the rule of Li, Shi and Yan, which is not from the paper. It takes its gradient step
// before it mixes, so the graph sets no limit on that step:
//
//	v = x + d − αg;  r = ½(W−I)v;  d += r;  x ← v + r
//
// The dual d is kept in memory, as −d/α.
type nids struct {
	v          *variable
	half, none *mixing.Matrix
}

func newNIDS(s *state, n *network) mixingRule {
	return &nids{v: s.declare(variable{sent: true}), half: n.declare(times(0.5, n.weights.W())), none: n.declare()}
}

func (*nids) safeAlpha(l, limit float64) float64 { return min(1, limit) / l }

func (r *nids) adapt(w *worker, b block) {
	w.update(b, w.estimate(b), &update{matrix: r.none, from: w.x.now, to: r.v.now, memory: w.memory.now, alpha: w.step.alpha, ridge: w.step.ridge})
}

func (r *nids) combine(w *worker, b block) {
	w.update(b, w.noGradient(b), &update{matrix: r.half, from: r.v.now, to: w.x.next, memory: w.memory.now, dual: 1 / w.step.alpha})
}
