package kernel

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/dsa/dsa/internal/collective"
)

// Status says why Run returned.
type Status string

// The statuses. With the last three, Run returns an error too.
const (
	Done        Status = "done"        // all the iterations were done
	Stopped     Status = "stopped"     // the observer returned ErrStop
	Interrupted Status = "interrupted" // the context ended; the solver can go on
	Diverged    Status = "diverged"    // the error wraps ErrDiverged
	Failed      Status = "failed"      // the observer or the transport failed
)

// ErrStop is what an observer returns to end a run without an error.
var ErrStop = errors.New("stopped by the observer")

// Observer watches a run. The zero value watches nothing.
type Observer struct {
	// Func is called between iterations, on the goroutine of Run. It may use
	// the solver. With a Transport it must return alike on every rank.
	Func func(s *Solver) error
	// Every is how many iterations lie between calls; they come at multiples of
	// it and at the end. 0 calls at intervals of some milliseconds.
	Every int
}

// Run does that many more iterations, unless the context, the observer or
// divergence ends it first.
func (s *Solver) Run(ctx context.Context, iterations int, o Observer) (Status, error) {
	if iterations < 0 || o.Every < 0 {
		return Failed, fmt.Errorf("%w: a number of iterations is negative", ErrOption)
	}
	status, err := s.iterate(ctx, s.iteration+min(iterations, math.MaxInt-s.iteration), o)
	if status == Done && iterations > 0 {
		return s.checkProgress()
	}
	return status, err
}

func (s *Solver) iterate(ctx context.Context, end int, o Observer) (Status, error) {
	interval, err := s.checkInterval()
	if err != nil {
		return Failed, err
	}
	if o.Every == 0 {
		o.Every = interval
	}
	for nextCheck := s.iteration; ; {
		if s.iteration >= nextCheck || s.iteration >= end {
			if status, err := s.checkHealth(ctx, s.iteration < end); err != nil || s.iteration >= end {
				return status, err
			}
			nextCheck = s.iteration + interval
		}
		for range min(min(end, nextCheck)-s.iteration, o.Every-s.iteration%o.Every) {
			if err := s.Step(); err != nil {
				return Failed, err
			}
		}
		if o.Func == nil || s.iteration%o.Every != 0 && s.iteration != end {
			continue
		}
		if err := o.Func(s); errors.Is(err, ErrStop) {
			return Stopped, nil
		} else if err != nil {
			return Failed, err
		}
	}
}

// checkInterval is how many iterations take some ten milliseconds, or on
// several ranks a hundred, since a check makes all of them wait for the slowest.
func (s *Solver) checkInterval() (int, error) {
	period, overhead := 1e7, 50.0
	if len(s.halo.peers) > 0 {
		period, overhead = 1e8, 20_000
	}
	nanos, err := collective.Max(s.options.Transport, s.plan.Nanos)
	return int(max(1, period/(nanos+overhead))), err
}

// blownUp is a size that no sane iterate has, though its square is still finite.
const blownUp = 1e150

// checkHealth looks for overflow and, if there is more to do, for the end of
// the context. All ranks get the same verdict.
func (s *Solver) checkHealth(ctx context.Context, more bool) (Status, error) {
	const cancelled, overflowed = 1, 1 << 26 // more than there are ranks
	var flags float64
	if more && ctx.Err() != nil {
		flags += cancelled
	}
	// Overflow spreads to neighbours, so until the end a sample of nodes will do.
	nodes := s.nodes
	if more {
		nodes = min(nodes, 64)
	}
	if slices.ContainsFunc(s.x[:nodes*s.stride], func(v float64) bool { return !(math.Abs(v) < blownUp) }) {
		flags += overflowed
	}
	switch flags, err := s.total(flags); {
	case err != nil:
		return Failed, err
	case flags >= overflowed:
		return Diverged, s.divergence("they overflowed")
	case flags > 0 && ctx.Err() != nil:
		return Interrupted, ctx.Err()
	case flags > 0:
		return Interrupted, fmt.Errorf("%w on another rank", context.Canceled)
	}
	return Done, nil
}

// checkProgress catches the divergence that never overflows: a loss with a
// bounded slope makes the iterates thrash about, far from the optimum.
func (s *Solver) checkProgress() (Status, error) {
	if s.linear == nil || s.Alpha() <= s.SafeAlpha() {
		return Done, nil
	}
	mean, start := make([]float64, s.dim), slices.Clone(s.origin)
	if err := errors.Join(s.Mean(mean), collective.Sum(s.options.Transport, start)); err != nil {
		return Failed, err
	}
	var values [3]float64
	for k, x := range [][]float64{mean, start, make([]float64, s.dim)} {
		var err error
		if values[k], err = s.Objective(x); err != nil {
			return Failed, err
		}
	}
	own, err := s.ownObjective()
	// Near the optimum noise alone can lose to the start, but hardly to zero too.
	switch before := max(values[1], values[2]); {
	case err != nil:
		return Failed, err
	case !(values[0] <= 1.01*before):
		return Diverged, s.divergence(fmt.Sprintf("the objective rose from %.4g to %.4g", values[1], values[0]))
	case s.iteration >= settling && !(own <= 2*before): // the mean can hide nodes that swing apart
		return Diverged, s.divergence(fmt.Sprintf("the nodes' own objectives rose from %.4g to %.4g", values[1], own))
	}
	return Done, nil
}

// settling is how many iterations nodes get to recover from their first steps.
const settling = 100

func (s *Solver) divergence(how string) error {
	smaller := s.Alpha() / 10
	if safe := s.SafeAlpha(); safe > 0 && safe < s.Alpha() {
		smaller = safe
	}
	return fmt.Errorf("%w by iteration %d (%s) with step size %.3g; try %.3g", ErrDiverged, s.iteration, how, s.Alpha(), smaller)
}
