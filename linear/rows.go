package linear

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/kernel"
)

// result is how the fit of one row of the model stands.
type result struct {
	objective, gap                     float64 // of its best model; the gap is absolute, and +Inf if none is proved
	passes, exchanges, bytes, backoffs float64
	stop                               stopReason
}

// stopReason is why more passes would not help. It is not saved, but found again.
type stopReason int

const (
	stalled stopReason = iota + 1
	separable
)

// distance is what must come within the tolerance.
func (r result) distance() float64 {
	if r.gap == 0 {
		return 0
	}
	return r.gap / r.objective
}

func sumOf(results []result) (t result) {
	for _, r := range results {
		t = result{
			objective: t.objective + r.objective, gap: t.gap + r.gap,
			passes: t.passes + r.passes, exchanges: t.exchanges + r.exchanges, bytes: t.bytes + r.bytes, backoffs: t.backoffs + r.backoffs,
		}
	}
	return t
}

func (f *fit) report(t result) Report {
	r := Report{
		Objective: t.objective, Gap: t.distance(),
		Passes: t.passes, Exchanges: mem.Count(t.exchanges), Bytes: mem.Count(t.bytes), Backoffs: int(t.backoffs),
		Nodes: f.nodes, LocalSteps: f.localSteps, Preconditioner: f.basis.name(f.cols), Plan: f.current.solver.Plan(),
	}
	if !(r.Gap <= 1) { // no loss is negative
		r.Gap = 1
	}
	if f.unpenalised() {
		r.Gap, r.Gradient = math.Inf(1), r.Gap
	}
	return r
}

// outcome is the status of a fit that ran its course.
func (f *fit) outcome() (kernel.Status, error) {
	var apart []string
	for row, r := range f.results {
		if r.stop == separable {
			apart = append(apart, f.model.Labels[f.model.positive(row)])
		}
	}
	short := slices.IndexFunc(f.results, func(r result) bool { return r.stop != separable && !(r.distance() <= f.Tol) })
	passes := sumOf(f.results).passes
	switch {
	case apart != nil && short < 0:
		return Separable, fmt.Errorf("%w: the classes are separable (%s from the rest), so with no penalty there is no optimum", ErrBudget, strings.Join(apart, ", "))
	case short < 0:
		return Converged, nil
	case f.results[short].stop == stalled:
		return OutOfBudget, fmt.Errorf("%w after %.0f passes: rounding keeps the optimum from being confirmed", ErrBudget, passes)
	}
	return OutOfBudget, fmt.Errorf("%w after %.0f passes", ErrBudget, passes)
}

// solve fits the rows of the model in turn. After a resume with a larger budget
// or a smaller tolerance, that includes rows that had been left.
func (f *fit) solve(ctx context.Context) error {
	for {
		err := f.current.run(ctx)
		f.keepRow()
		next := slices.IndexFunc(f.results, func(r result) bool {
			return r.passes == 0 || r.distance() > f.Tol && r.stop == 0 && r.passes < float64(cmp.Or(f.MaxPasses, leastBudget))
		})
		if err != nil || next < 0 {
			return err
		}
		if err := f.current.poll(ctx); err != nil { // a row that starts at its optimum never does
			return err
		}
		if err := f.startRow(next); err != nil {
			return err
		}
	}
}

func (f *fit) keepRow() {
	f.model.setRow(f.row, f.current.best)
	f.results[f.row] = f.current.result()
}

// finishEarly completes the model, with starting points for classes not reached.
// It makes no pass, so it cannot know the objective of a warm start.
func (f *fit) finishEarly() error {
	if !slices.ContainsFunc(f.results, func(r result) bool { return r.passes == 0 }) {
		return nil
	}
	totals := make([]float64, len(f.results))
	for i, class := range f.targets {
		totals[int(class)] += loss.Weight(f.weights, i)
	}
	if err := collective.Sum(f.Transport, totals); err != nil {
		return err
	}
	for row, r := range f.results {
		if r.passes > 0 {
			continue
		}
		x, objective := f.constantClassifier(2*totals[row]/f.metric.total - 1)
		if f.Start != nil {
			x, objective = f.Start.rowFor(f.model, row, !f.NoIntercept), math.NaN()
		}
		f.model.setRow(row, x)
		f.results[row] = result{objective: objective, gap: objective}
	}
	return nil
}
