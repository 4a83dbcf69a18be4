package kernel

import "github.com/dsa/dsa/internal/rows"

// Step does one iteration on every node, and allocates nothing. It does not
// look for divergence, as Run does. Only a Transport can make it fail, and the
// solver is then of no more use.
func (s *Solver) Step() error {
	sc := &s.schedule
	sc.alpha = s.stepSize()
	if s.options.LocalSteps > 0 {
		sc.pool.Run(sc.stepLocally)
	}
	switch {
	case s.plan.ByColumns:
		s.sweepColumns()
	case len(s.halo.peers) == 0:
		sc.pool.Run(sc.sweepInterior)
	default:
		if err := s.startExchange(); err != nil {
			return err
		}
		sc.pool.Run(sc.sweepInterior)
		if err := s.finishExchange(); err != nil {
			return err
		}
		sc.pool.Run(sc.sweepBoundary)
	}
	s.x, s.next = s.next, s.x
	s.y, s.yNext = s.yNext, s.y
	s.iteration++
	return nil
}

// estimate is the gradient estimates of a block, in the form
//
//	g_k = memory_k + ridge·x_k + fresh[k]·a_k,  then  memory_k += store[k]·a_k
//
// where a_k is row drawn[k] of rows, or of the sparse samples if rows is nil.
type estimate struct {
	rows         []float64
	stride       int
	drawn        []int
	fresh, store []float64
}

// sweep steps blocks of nodes, a whole row at a time.
func (w *worker) sweep(blocks []block) {
	var e estimate
	for k, b := range blocks {
		if w.options.LocalSteps > 0 { // the gradient steps are done; only the exchange is left
			w.noGradient(&e, b)
			w.advance(b, &e, 0, 1/(w.schedule.alpha*float64(w.options.LocalSteps)))
			continue
		}
		if w.estimator != fullGradient {
			if k+1 < len(blocks) {
				w.drawFor(b, w.iteration, blocks[k+1])
			} else {
				w.drawFor(b, w.iteration+1, blocks[0])
			}
		}
		w.estimateGradients(&e, b)
		if w.rule == tracking {
			w.track(b, &e)
			continue
		}
		w.advance(b, &e, w.schedule.alpha, w.dualStep())
		if e.rows == nil {
			w.scatter(b, &e)
		}
	}
}

// drawFor draws block b's samples and, to prefetch them, those of the block
// that follows it, at iteration t.
func (w *worker) drawFor(b block, t int, then block) {
	if w.aheadOf == [2]int{w.iteration, b.lo} {
		w.drawn, w.ahead = w.ahead, w.drawn
	} else {
		w.drawn = w.drawn[:b.hi-b.lo]
		w.draw(w.drawn, w.iteration, b.lo)
	}
	if w.plan.Prefetch {
		w.ahead, w.aheadOf = w.ahead[:then.hi-then.lo], [2]int{t, then.lo}
		w.draw(w.ahead, t, then.lo)
		w.update.Ahead, w.update.Table = w.ahead, w.table
	}
}

func (s *Solver) dualStep() float64 {
	if s.rule == twoStep {
		return 1 / s.schedule.alpha
	}
	return 0
}

func (w *worker) noGradient(e *estimate, b block) {
	*e = estimate{rows: w.zeros, drawn: w.counting[:b.hi-b.lo], fresh: w.zeros, store: w.zeros}
}

// advance is eqs. 8 and 9 in the difference form, with memory = sum/q − d/α:
//
//	r = (W̃−I)x;  d += (W−W̃)x;  x ← x + r + d − αg
//
// With dual = 0 and W for W̃ it is eq. 2.
func (w *worker) advance(b block, e *estimate, alpha, dual float64) {
	u := &w.update
	u.X, u.Next, u.Memory, u.First = w.x, w.next, w.memory, b.lo
	u.Alpha, u.Ridge, u.Dual = alpha, w.ridge, dual
	if w.dualMix != nil { // a pass of its own for d; the next overwrites its Next
		var none estimate
		w.noGradient(&none, b)
		w.dualMix.apply(u)
		w.runUpdate(&none)
		w.mix.apply(u)
		u.Dual = 0
	}
	w.runUpdate(e)
}

func (w *worker) runUpdate(e *estimate) {
	u := &w.update
	u.Rows, u.RowStride, u.Drawn, u.Fresh, u.Store = e.rows, e.stride, e.drawn, e.fresh, e.store
	if e.rows == nil {
		u.Rows = w.zeros
	}
	w.ops.Update(u)
}

// scatter adds the terms of sparse samples, which advance took to be zero.
func (w *worker) scatter(b block, e *estimate) {
	for k, i := range e.drawn {
		index, value := w.linear.Samples.Sparse.Row(i)
		rows.Axpy(w.row(w.next, b.lo+k), -w.schedule.alpha*e.fresh[k], index, value)
		rows.Axpy(w.row(w.memory, b.lo+k), e.store[k], index, value)
	}
}

// track is gradient tracking: y ← Wy + g − last g, then x ← Wx − αy.
func (w *worker) track(b block, e *estimate) {
	for k, i := range e.drawn {
		x, memory, a := w.row(w.x, b.lo+k), w.row(w.memory, b.lo+k), w.spare
		if e.rows == nil {
			clear(a)
			index, value := w.linear.Samples.Sparse.Row(i)
			rows.Axpy(a, 1, index, value)
		} else {
			a = e.rows[i*e.stride:][:w.dim]
		}
		g, ridge := w.row(w.vectors, k), w.ridge
		for j, v := range a {
			g[j] = memory[j] + ridge*x[j] + e.fresh[k]*v
			memory[j] += e.store[k] * v
		}
		w.fresh[k] = -1
	}
	u := &w.update
	u.X, u.Next, u.Memory, u.First = w.y, w.yNext, w.last, b.lo
	u.Alpha, u.Ridge, u.Dual = 1, 0, 0
	*e = estimate{rows: w.vectors, stride: w.stride, drawn: w.counting[:b.hi-b.lo], fresh: w.fresh, store: w.zeros}
	w.runUpdate(e)
	copy(w.last[b.lo*w.stride:b.hi*w.stride], w.vectors)

	u.X, u.Next, u.Memory, u.Alpha = w.x, w.next, w.yNext, w.schedule.alpha
	w.noGradient(e, b)
	w.runUpdate(e)
}
