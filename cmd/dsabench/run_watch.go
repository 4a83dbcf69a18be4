package main

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/dsa/dsa/kernel"
)

// watcher follows one method's run: it keeps the trace, the checkpoint and the
// progress bar, and the time that they take out of the speed.
type watcher struct {
	*experiment
	solver *kernel.Solver
	trial
	bar     *bar
	first   int // iteration
	next    int // iteration to record
	stop    int // iteration at which the solver is to return
	points  []point
	mean    []float64
	elapsed time.Duration
	since   time.Time
}

// point is a row of the trace. What was not asked for is NaN.
type point struct {
	kernel.Stats
	seconds, objective, consensus, error float64
}

func (e *experiment) watch(s *kernel.Solver, t trial) *watcher {
	return &watcher{experiment: e, solver: s, trial: t, bar: e.newBar(), first: s.Stats().Iterations, mean: make([]float64, s.X().Cols)}
}

func (w *watcher) recording() bool { return w.Reference || w.Trace != "" }

// run goes from one iteration that is to be recorded to the next.
func (w *watcher) run() (status kernel.Status, err error) {
	defer w.bar.clear()
	var objective func([]float64) (float64, error)
	if w.Trace != "" {
		objective = w.solver.Objective
	}
	for status = kernel.Stopped; status == kernel.Stopped; {
		t := w.solver.Stats().Iterations
		if w.recording() && t >= w.next {
			if err = w.record(objective); err != nil {
				return kernel.Failed, err
			}
		}
		if w.stop = w.Iters; w.recording() {
			w.stop = min(w.stop, w.next)
		}
		w.since = time.Now()
		status, err = w.solver.Run(w.ctx, w.stop-t, kernel.Observer{Func: w.observe})
	}
	return status, err
}

func (w *watcher) observe(s *kernel.Solver) (err error) {
	t := s.Stats().Iterations
	w.elapsed += time.Since(w.since)
	if w.checkpoint != nil {
		err = w.checkpoint.SaveIfDue(s)
	}
	w.bar.update(float64(t)/float64(w.Iters), func() string {
		if w.Tol != nil { // there is no telling how long it will take
			return fmt.Sprintf("%s, iteration %d of at most %d", w.trial, t, w.Iters)
		}
		left := time.Duration(float64(w.elapsed) * float64(w.Iters-t) / float64(t-w.first))
		return fmt.Sprintf("%s, iteration %d, %v left", w.trial, t, left.Round(time.Second))
	})
	if w.since = time.Now(); err == nil && t == w.stop && t < w.Iters {
		return kernel.ErrStop
	}
	return err
}

// record adds a point. With an objective, which may take a pass over the samples, it has that and the consensus error.
func (w *watcher) record(objective func(x []float64) (float64, error)) error {
	s, nan := w.solver, math.NaN()
	p := point{s.Stats(), w.elapsed.Seconds(), nan, nan, nan}
	var errs [4]error
	if w.optimum != nil {
		p.error, errs[0] = s.Distance(w.optimum)
	}
	if objective != nil {
		errs[1] = s.Mean(w.mean)
		p.objective, errs[2] = objective(w.mean)
		p.consensus, errs[3] = s.Distance(w.mean)
	}
	if n := len(w.points); n > 0 && w.points[n-1].Iterations == p.Iterations {
		w.points = w.points[:n-1]
	}
	w.points = append(w.points, p)
	// Points are close at first, for logarithmic axes and fast methods.
	const earlySpacing, evenPoints = 10, 250
	t := p.Iterations
	spacing := min(t/earlySpacing, w.Iters/evenPoints)
	if w.Tol != nil { // the end is not known
		spacing = min(t/earlySpacing, earlySpacing+t/(evenPoints/5))
	}
	if w.next = t + max(1, spacing); w.TraceEvery != nil {
		w.next = t - t%*w.TraceEvery + *w.TraceEvery
	}
	return cmp.Or(errs[:]...)
}
