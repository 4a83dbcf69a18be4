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
	solver  *kernel.Solver
	method  kernel.Method
	bar     *bar
	first   int // iteration
	next    int // iteration to record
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

func (e *experiment) watch(s *kernel.Solver, method kernel.Method) *watcher {
	return &watcher{experiment: e, solver: s, method: method, bar: e.newBar(), first: s.Stats().Iterations, mean: make([]float64, s.X().Cols)}
}

func (w *watcher) recording() bool { return w.Reference || w.Trace != "" }

func (w *watcher) run() (kernel.Status, error) {
	defer w.bar.clear()
	observer := kernel.Observer{Func: w.observe}
	if w.recording() {
		observer.Every = 1
		if err := w.record(w.Trace != ""); err != nil {
			return kernel.Failed, err
		}
	}
	w.since = time.Now()
	return w.solver.Run(w.ctx, w.Iters-w.first, observer)
}

// callsPerTick thins out the calls at every iteration, which recording needs.
const callsPerTick = 64

func (w *watcher) observe(s *kernel.Solver) (err error) {
	t := s.Stats().Iterations
	due := w.recording() && t >= w.next && t < w.Iters
	if w.recording() && !due && t%callsPerTick != 0 && t < w.Iters {
		return nil
	}
	w.elapsed += time.Since(w.since)
	if due {
		err = w.record(w.Trace != "")
	}
	if err == nil && w.checkpoint != nil {
		err = w.checkpoint.SaveIfDue(s)
	}
	w.bar.update(float64(t)/float64(w.Iters), func() string {
		left := time.Duration(float64(w.elapsed) * float64(w.Iters-t) / float64(t-w.first))
		return fmt.Sprintf("%s, iteration %d, %v left", w.method, t, left.Round(time.Second))
	})
	w.since = time.Now()
	return err
}

// record adds a point; if whole, with what takes a pass over the samples.
func (w *watcher) record(whole bool) error {
	s, nan := w.solver, math.NaN()
	p := point{s.Stats(), w.elapsed.Seconds(), nan, nan, nan}
	var errs [4]error
	if w.optimum != nil {
		p.error, errs[0] = s.Distance(w.optimum)
	}
	if whole {
		errs[1] = s.Mean(w.mean)
		p.objective, errs[2] = s.Objective(w.mean)
		p.consensus, errs[3] = s.Distance(w.mean)
	}
	if n := len(w.points); n > 0 && w.points[n-1].Iterations == p.Iterations {
		w.points = w.points[:n-1]
	}
	w.points = append(w.points, p)
	// Points are close at first, for logarithmic axes and fast methods.
	t := p.Iterations
	if w.next = t + max(1, min(t/10, w.Iters/250)); w.TraceEvery != nil {
		w.next = t - t%*w.TraceEvery + *w.TraceEvery
	}
	return cmp.Or(errs[:]...)
}
