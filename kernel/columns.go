package kernel

import "gonum.org/v1/gonum/floats"

// sweepColumns steps all nodes a panel of columns at a time. A panel of every
// node stays in cache while neighbours read it, and each thread keeps to its
// own columns, so no row crosses between cores. The first worker's scratch
// holds what the threads share.
func (s *Solver) sweepColumns() {
	sc, all := &s.schedule, block{0, s.nodes}
	lead := sc.workers[0]
	lead.drawFor(all, s.iteration+1, all)
	sc.pool.Run(sc.dotPanels)
	z := lead.z[:s.nodes]
	copy(z, sc.partial[0])
	for _, panel := range sc.partial[1:] {
		floats.Add(z, panel[:s.nodes])
	}
	lead.coefficients(all)
	sc.pool.Run(sc.updatePanels)
}

func (w *worker) dotPanels(lo, hi int) {
	for panel := lo; panel < hi; panel++ {
		w.dotPanel(w.schedule.partial[panel], 0, w.schedule.workers[0].drawn, panel*w.plan.Panel)
	}
}

func (w *worker) updatePanels(lo, hi int) {
	if lo == hi {
		return
	}
	lead, u := w.schedule.workers[0], &w.update
	u.Col = lo * w.plan.Panel
	u.Width = min(hi*w.plan.Panel, w.dim) - u.Col
	if w != lead && w.plan.Prefetch {
		u.Ahead = lead.ahead
	}
	dense := w.linear.Samples.Dense
	e := estimate{dense.Data, dense.Stride, lead.drawn, lead.fresh, lead.store}
	w.advance(block{0, w.nodes}, &e, w.schedule.alpha, w.dualStep())
}
