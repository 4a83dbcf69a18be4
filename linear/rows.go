package linear

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// result is how the fit of one row of the model stands.
type result struct {
	objective, gap, gradient           float64 // of its best model; the gap is absolute
	passes, exchanges, bytes, backoffs float64
}

// distance is what must come within the tolerance.
func (r result) distance() float64 {
	switch {
	case math.IsInf(r.gap, 1):
		return r.gradient
	case r.gap == 0:
		return 0
	}
	return r.gap / r.objective
}

func sumOf(results []result) (t result) {
	for _, r := range results {
		t = result{
			t.objective + r.objective, t.gap + r.gap, max(t.gradient, r.gradient),
			t.passes + r.passes, t.exchanges + r.exchanges, t.bytes + r.bytes, t.backoffs + r.backoffs,
		}
	}
	return t
}

func (f *fit) report(t result) Report {
	r := Report{
		Objective: t.objective, Gap: t.gap, Gradient: t.gradient,
		Passes: t.passes, Exchanges: int(t.exchanges), Bytes: int(t.bytes), Backoffs: int(t.backoffs),
		Nodes: f.nodes, LocalSteps: f.localSteps, Preconditioner: f.basis.name(f.cols), Plan: f.current.solver.Plan(),
	}
	if t.gap > 0 {
		r.Gap /= t.objective
	}
	return r
}

// solve fits the rows of the model in turn. After a resume with a larger budget
// or a smaller tolerance, that includes rows that had been left.
func (f *fit) solve(ctx context.Context) error {
	for {
		err := f.current.run(ctx)
		f.keepRow()
		next := slices.IndexFunc(f.results, func(r result) bool {
			return r.passes == 0 || r.distance() > f.Tol && r.passes < float64(cmp.Or(f.MaxPasses, leastBudget))
		})
		if err != nil || next < 0 {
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

// finishEarly completes the model, with starting points for rows not reached.
func (f *fit) finishEarly() error {
	for row, r := range f.results {
		if r.passes == 0 {
			if err := f.startRow(row); err != nil {
				return err
			}
			f.keepRow()
		}
	}
	return nil
}
