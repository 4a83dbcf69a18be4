package kernel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/mem"
)

// Status says why Run returned.
type Status string

// The statuses. With the last five, Run returns an error too.
const (
	Done        Status = "done"          // all the iterations were done; Solver.Optimality says how well
	Stopped     Status = "stopped"       // the observer returned ErrStop
	Converged   Status = "converged"     // Options.Tol was reached
	OutOfBudget Status = "out-of-budget" // it was not; the error wraps ErrBudget
	Unsettled   Status = "unsettled"     // the iterates oscillate, or stay far from the optimum; the error wraps ErrBudget
	Interrupted Status = "interrupted"   // the context ended; the solver can go on
	Diverged    Status = "diverged"      // the error wraps ErrDiverged
	Failed      Status = "failed"        // the observer or the transport failed
)

// ErrStop is what an observer returns to end a run without an error.
var ErrStop = errors.New("stopped by the observer")

// Observer watches a run. The zero value watches nothing.
type Observer struct {
	// Func is called between iterations, on the goroutine of Run, once they have
	// passed a check for overflow. It may use the solver. With a Transport it must
	// return alike on every rank, and each call costs a collective.
	Func func(s *Solver) error
	// Every is how many iterations lie between calls; they come at multiples of
	// it and at the end. 0 calls at intervals of some milliseconds.
	Every int
}

// Run does that many more iterations, unless the context, the observer or
// divergence ends it first. With Options.Tol they are a budget, and the status is never Done or Unsettled.
// Unless the step is known to be safe, the verdict at the end takes a few passes over the samples.
func (s *Solver) Run(ctx context.Context, iterations int, o Observer) (Status, error) {
	exchange.Watch(ctx, s.options.Transport)
	defer exchange.Unwatch(s.options.Transport)
	periods, err := s.checkPeriods(iterations, o)
	if err != nil {
		return Failed, err
	}
	o.Every = cmp.Or(o.Every, periods[0])
	if s.stopping != nil {
		periods = append(periods, s.stopping.period)
	}
	status, err := s.iterate(ctx, s.step.iteration+min(iterations, math.MaxInt-s.step.iteration), periods, o)
	if status == Done {
		status, err = s.checkProgress()
	}
	if status != Done && status != Unsettled || s.stopping == nil {
		return status, err
	}
	switch short, testErr := s.test(ctx); {
	case testErr != nil:
		return statusOf(ctx, testErr), testErr
	case short != nil:
		return OutOfBudget, s.budgetError(short, err)
	}
	return Converged, nil
}

// statusOf is that of a run whose stopping test failed.
func statusOf(ctx context.Context, err error) Status {
	if errors.Is(err, errElsewhere) || err == ctx.Err() { //nolint:errorlint // a transport that fails wraps it
		return Interrupted
	}
	return Failed
}

func (s *Solver) iterate(ctx context.Context, end int, periods []int, o Observer) (Status, error) {
	for first := s.step.iteration; ; {
		status, ending := s.checkHealth(ctx, s.step.iteration < end)
		if status == Diverged || status == Failed {
			return status, ending
		}
		if status == Interrupted {
			exchange.Unwatch(s.options.Transport)
		}
		if s.testIsDue() {
			if short, err := s.test(ctx); err != nil {
				return statusOf(ctx, err), err
			} else if short == nil {
				status, ending, end = Converged, nil, s.step.iteration
			}
		}
		if o.Func != nil && s.step.iteration > first && (s.step.iteration%o.Every == 0 || s.step.iteration == end) {
			switch err := o.Func(s); {
			case errors.Is(err, ErrStop) && status == Converged:
			case errors.Is(err, ErrStop):
				return Stopped, nil
			case errors.Is(err, ErrDiverged): // Save looks at more nodes than checkHealth
				return Diverged, err
			case err != nil:
				return Failed, err
			}
		}
		if ending != nil || s.step.iteration >= end {
			return status, ending
		}
		steps := end - s.step.iteration
		for _, period := range periods {
			steps = min(steps, period-s.step.iteration%period)
		}
		for range steps {
			if err := s.Step(); err != nil {
				return Failed, err
			}
		}
	}
}

const (
	// The time between checks is longer on several ranks, since all wait for the slowest.
	checkNanos, sharedCheckNanos = 1e7, 1e8
	// What an iteration takes beside its arithmetic, in one process and with an exchange.
	iterationNanos, exchangeNanos = 50.0, 20_000.0
)

// checkPeriods returns the numbers of iterations at whose multiples all ranks check
// their health: its own, and then those of any rank's observer.
func (s *Solver) checkPeriods(iterations int, o Observer) ([]int, error) {
	if o.Func == nil {
		o.Every = min(o.Every, 0)
	}
	rank, size := exchange.Place(s.options.Transport)
	all := make([]float64, 3*size)
	nanos, counts, everys := all[:size], all[size:2*size], all[2*size:]
	nanos[rank], counts[rank], everys[rank] = s.plan.Nanos, float64(iterations), float64(o.Every)
	switch err := exchange.Sum(s.options.Transport, all); {
	case err != nil:
		return nil, err
	case slices.Min(counts) < 0 || slices.Min(everys) < 0:
		return nil, fmt.Errorf("%w: a number of iterations is negative", ErrOption)
	case slices.Min(counts) != slices.Max(counts):
		return nil, fmt.Errorf("%w: ranks were asked for from %.0f to %.0f iterations", ErrOption, slices.Min(counts), slices.Max(counts))
	}
	period, overhead := checkNanos, iterationNanos
	if size > 1 {
		period, overhead = sharedCheckNanos, exchangeNanos
	}
	periods := []int{int(max(1, period/(slices.Max(nanos)+overhead)))}
	for _, every := range everys {
		if n := mem.Count(every); n > 0 && !slices.Contains(periods, n) {
			periods = append(periods, n)
		}
	}
	return periods, nil
}
