package linear

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear/internal/fit"
	"github.com/dsa/dsa/linear/internal/step"
	"github.com/dsa/dsa/linear/internal/work"
)

func (f *job) report(t fit.Result) Report {
	w, count := t.Spent, mem.Count
	r := Report{
		Objective: t.Objective, Gap: t.RelativeGap(), Passes: w.Passes, Hessians: count(w.Hessians), HessianPasses: w.HessianPasses,
		Exchanges: count(w.Exchanges), Bytes: count(w.Bytes), Collectives: count(w.Collectives), CollectiveBytes: count(w.CollectiveBytes),
		Steps: Steps{
			Local: count(w.Steps[work.Local]), Gradient: count(w.Steps[work.Gradient]), Span: count(w.Steps[work.Span]),
			Newton: count(w.Steps[work.Newton]), WorkingSet: count(w.Steps[work.WorkingSet]), Exact: count(w.Steps[work.Exact]),
		},
		Backoffs: count(w.Backoffs), Nodes: f.network.Nodes(), LocalSteps: f.network.Steps, Preconditioner: "none",
		Plan: kernel.Plan{Backend: f.backend.Name, Threads: f.data.Team.Threads(), Reason: "passes and nodes share the threads that they have work for"},
	}
	if r.Hessians > 0 {
		r.Preconditioner = "whitening"
	} else if r.Steps.Gradient+r.Steps.Exact > 0 {
		r.Preconditioner = "diagonal"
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
func (f *job) outcome() (kernel.Status, error) {
	var apart []string
	for row, r := range f.results {
		if r.Stop == step.Separable {
			apart = append(apart, cmp.Or(f.class(row), "each"))
		}
	}
	short := slices.IndexFunc(f.results, func(r fit.Result) bool { return r.Stop != step.Separable && !(r.RelativeGap() <= f.Tol) })
	passes := fit.Sum(f.results).Spent.Passes
	switch {
	case apart != nil && short < 0:
		return Separable, fmt.Errorf("%w: the classes are separable (%s from the rest), so with no penalty there is no optimum", ErrBudget, strings.Join(apart, ", "))
	case short < 0:
		return Converged, nil
	case f.results[short].Stop == step.Stalled:
		return OutOfBudget, fmt.Errorf("%w after %.0f passes: rounding keeps the optimum from being confirmed", ErrBudget, passes)
	}
	return OutOfBudget, fmt.Errorf("%w after %.0f passes", ErrBudget, passes)
}

func (f *job) announce() {
	if f.Progress == nil {
		return
	}
	r := f.report(f.loop.Result())
	r.Class = f.class(f.row)
	f.Progress(r)
}
