package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/reference"
	"github.com/dsa/dsa/kernel"
)

// Comparison runs methods on one problem, over step sizes and seeds. The error is Σ_n ‖x_n − x*‖².
type Comparison struct {
	Problem kernel.Problem
	Weights *graph.Weights
	// Methods may have any options, such as a Rule or Compress.
	Methods []kernel.Options
	// Alphas are the step sizes, where 0 is each method's own. Nil searches for each method's best, on a grid
	// of powers of √2 about its own, and cuts a run short once it is slower than the best so far.
	Alphas []float64
	// Seeds, if set, take the place of each method's own.
	Seeds []uint64
	// Iterations is the budget of a run.
	Iterations int
	// Optimum is x*. It may be left out for a Linear problem with a built-in loss, and no intercept or Prox.
	Optimum []float64
	// Target is an error that ends a run, unless its method has a Tol to do that. 0 takes 1e-20 of
	// the error at the start or at zero, whichever is greater.
	Target float64
	// Every is the iterations between the points of a trace. 0 spaces them by a twentieth of those so far.
	Every int
	// Progress, if set, is called after each run, with the method's place in Methods. Best is not known yet.
	Progress func(method int, t Trace)
}

// Trace is the course of one run.
type Trace struct {
	Alpha float64
	Seed  uint64
	// Status is Converged if the run reached its target or Tol, and otherwise Done, OutOfBudget, Unsettled or Diverged.
	Status kernel.Status
	// Best marks the runs of the method's best step, judged by its worst seed: the one that converges in the
	// fewest iterations or, if none does, that has the least error over the last tenth of the budget.
	Best   bool
	Points []Point // from iteration 0 to the last, or to the last before an overflow
}

// Point is the work so far, and the error.
type Point struct {
	kernel.Stats
	Seconds, Error float64
}

// Run returns the traces of each method, by step size and then by seed. A run that diverges or does not settle is not an error.
// With an error, it returns the methods that were done.
func (c Comparison) Run(ctx context.Context) (traces [][]Trace, err error) {
	switch {
	case len(c.Methods) == 0:
		return nil, fmt.Errorf("%w: a comparison needs a method", kernel.ErrOption)
	case c.Iterations < 0 || c.Every < 0 || !(c.Target >= 0):
		return nil, fmt.Errorf("%w: a comparison's Iterations, Every and Target cannot be negative", kernel.ErrOption)
	}
	for method := range c.Methods {
		t := tuning{Comparison: &c, method: method}
		if len(c.Alphas) == 0 {
			err = t.search(ctx)
		}
		for k := 0; k < len(c.Alphas) && err == nil; k++ {
			_, err = t.try(ctx, c.Alphas[k], c.Iterations)
		}
		if err != nil {
			break
		}
		traces = append(traces, t.sorted())
	}
	return traces, err
}

// findOptimum comes after kernel.New, which has checked the problem.
func (c *Comparison) findOptimum(ctx context.Context, o kernel.Options, dim int) (err error) {
	p, linear := c.Problem.(kernel.Linear)
	if pointer, ok := c.Problem.(*kernel.Linear); ok {
		p, linear = *pointer, true
	}
	switch {
	case c.Optimum != nil && len(c.Optimum) != dim:
		return fmt.Errorf("%w: the Optimum has %d values, not %d", kernel.ErrOption, len(c.Optimum), dim)
	case c.Optimum != nil:
		return nil
	case !linear || p.Custom != nil || p.Intercept || slices.ContainsFunc(c.Methods, func(o kernel.Options) bool { return o.Prox != nil }):
		return fmt.Errorf("%w: a comparison needs the Optimum of a FiniteSum, or of a problem with a CustomLoss, an intercept or a Prox", kernel.ErrOption)
	}
	c.Optimum, err = reference.Optimum(ctx, p, o.Transport)
	return err
}

// trace does one run.
func (c *Comparison) trace(ctx context.Context, o kernel.Options, budget int) (Trace, error) {
	const relativeTarget, spacing = 1e-20, 20
	s, err := kernel.New(c.Problem, c.Weights, o)
	if err != nil {
		return Trace{}, err
	}
	if err = c.findOptimum(ctx, o, s.X().Cols); err != nil {
		return Trace{}, err
	}
	t, target := Trace{Alpha: s.Alpha(), Seed: o.Seed}, c.Target
	var last Point
	var since time.Time
	// record ends a run at the target, and pauses one whose points are not evenly spaced.
	record := func(s *kernel.Solver) (err error) {
		if last.Stats = s.Stats(); t.Points != nil {
			last.Seconds += time.Since(since).Seconds()
		}
		if last.Error, err = s.Distance(c.Optimum); err != nil {
			return err
		}
		if t.Points, since = append(t.Points, last), time.Now(); target == 0 {
			target = relativeTarget * max(last.Error, float64(c.Weights.Nodes())*floats.Dot(c.Optimum, c.Optimum))
		}
		if o.Tol == 0 && last.Error <= target || c.Every == 0 && last.Iterations < budget {
			return kernel.ErrStop
		}
		return nil
	}
	err = record(s)
	for t.Status = kernel.Stopped; err == nil || errors.Is(err, kernel.ErrStop); {
		if o.Tol == 0 && last.Error <= target {
			t.Status = kernel.Converged
		}
		if t.Status != kernel.Stopped {
			return t, nil
		}
		every := cmp.Or(c.Every, last.Iterations+max(1, last.Iterations/spacing))
		t.Status, err = s.Run(ctx, budget-last.Iterations, kernel.Observer{Func: record, Every: every})
	}
	if t.Status == kernel.Diverged || t.Status == kernel.Unsettled || t.Status == kernel.OutOfBudget {
		err = nil
	}
	return t, err
}

// score orders runs, the better first.
type score struct{ iterations, error float64 } // iterations is infinite unless it converged

func (s score) compare(other score) int {
	return cmp.Or(cmp.Compare(s.iterations, other.iterations), cmp.Compare(s.error, other.error))
}

func (t *Trace) score() score {
	last, s := t.Points[len(t.Points)-1], score{iterations: math.Inf(1)}
	switch t.Status {
	case kernel.Converged:
		return score{float64(last.Iterations), last.Error}
	case kernel.Diverged, kernel.Unsettled:
		return score{math.Inf(1), math.Inf(1)}
	}
	for _, p := range t.Points {
		if p.Iterations >= last.Iterations-last.Iterations/10 { // so that no lucky last point decides
			s.error = max(s.error, p.Error)
		}
	}
	return s
}
