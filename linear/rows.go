package linear

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/kernel"
)

// result is how the fit of one row of the model stands.
type result struct {
	objective, gap float64 // of its best model; the gap is absolute, and +Inf if none is proved
	spent          work
	stop           stopReason
}

// stopReason is why more passes would not help. It is a number in a checkpoint.
type stopReason float64

const (
	stalled stopReason = iota + 1
	separable
)

func (r result) begun() bool { return r.spent.passes > 0 }

// distance is what must come within the tolerance.
func (r result) distance() float64 {
	if r.gap == 0 {
		return 0
	}
	return r.gap / r.objective
}

func sumOf(results []result) (t result) {
	for _, r := range results {
		t.objective, t.gap, t.stop = t.objective+r.objective, t.gap+r.gap, max(t.stop, r.stop)
		t.spent.add(r.spent)
	}
	return t
}

func (f *fit) report(t result) Report {
	w, count := t.spent, mem.Count
	r := Report{
		Objective: t.objective, Gap: t.distance(), Passes: w.passes, Hessians: count(w.hessians), HessianPasses: w.hessianPasses,
		Exchanges: count(w.exchanges), Bytes: count(w.bytes), Collectives: count(w.collectives), CollectiveBytes: count(w.collectiveBytes),
		Steps: Steps{
			Local: count(w.steps[localStep]), Gradient: count(w.steps[gradientStep]), Span: count(w.steps[spanStep]),
			Newton: count(w.steps[newtonStep]), WorkingSet: count(w.steps[workingSetStep]), Exact: count(w.steps[exactStep]),
		},
		Backoffs: count(w.backoffs), Nodes: f.network.nodes, LocalSteps: f.network.steps, Preconditioner: "none",
		Plan: kernel.Plan{Backend: f.backend.Name, Threads: f.data.team.Threads(), Reason: "passes and nodes share the threads that they have work for"},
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
func (f *fit) outcome() (kernel.Status, error) {
	var apart []string
	for row, r := range f.results {
		if r.stop == separable {
			apart = append(apart, cmp.Or(f.class(row), "each"))
		}
	}
	short := slices.IndexFunc(f.results, func(r result) bool { return r.stop != separable && !(r.distance() <= f.Tol) })
	passes := sumOf(f.results).spent.passes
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

func (f *fit) announce() {
	if f.Progress == nil {
		return
	}
	r := f.report(f.cycle.result())
	r.Class = f.class(f.row)
	f.Progress(r)
}

// class is the label that a row fits against the rest, if it does.
func (f *fit) class(row int) string {
	if f.loss.Labels() != loss.Signs {
		return ""
	}
	return f.model.Labels[f.model.positive(row)]
}

// problem is that of a row of the model.
func (f *fit) problem(row int) problem {
	p := problem{loss: f.loss, labels: f.targets, offsets: f.offsets, lambda: f.Lambda, l1: f.L1}
	if f.loss.Labels() == loss.Signs {
		p.labels = labels.Signs(f.signs, f.targets, f.model.positive(row))
	}
	return p
}

// startRow begins a row of the model, from where it was left if it has been begun before.
func (f *fit) startRow(row int) error {
	from := f.Start
	if f.row = row; f.results[row].begun() {
		from = f.model
	}
	var start []float64
	if from != nil {
		start = f.startOf(from, row)
	}
	return f.cycle.begin(f.problem(row), start, f.results[row].spent)
}

// startOf returns a row of a model, or all rows if they are joint, as the cycle takes them.
func (f *fit) startOf(m *Model, row int) (x []float64) {
	var intercepts []float64
	for k := range f.data.width {
		own := m.rowFor(f.model, f.model.positive(row+k), !f.NoIntercept)
		x, intercepts = append(x, own[:f.data.features]...), append(intercepts, own[f.data.features])
	}
	return append(x, intercepts...)
}

// wanting reports whether a result is short of the tolerance, and has passes left that would help.
func (f *fit) wanting(r result) bool {
	return !(r.distance() <= f.Tol) && r.stop == 0 && r.spent.passes < float64(cmp.Or(f.MaxPasses, leastBudget))
}

// solve fits the rows of the model in turn. After a resume with a larger budget
// or a smaller tolerance, that includes rows that had been left.
func (f *fit) solve(ctx context.Context) error {
	for {
		if err := f.cycle.run(ctx); err != nil {
			return err
		}
		if err := f.keepRow(); err != nil {
			return err
		}
		next := slices.IndexFunc(f.results, func(r result) bool { return !r.begun() || f.wanting(r) })
		if next < 0 {
			return nil
		}
		if err := f.poll(ctx); err != nil { // a row that starts at its optimum never does
			return err
		}
		if err := f.startRow(next); err != nil {
			return err
		}
	}
}

func (f *fit) keepRow() error {
	err := f.cycle.settle()
	f.model.setRow(f.row, f.cycle.model)
	f.results[f.row] = f.cycle.result()
	f.cycle.mark()
	return err
}

// finishEarly completes the model, with starting points for classes not reached.
// It makes no pass, so it cannot know the objective of a warm start.
func (f *fit) finishEarly() error {
	if !slices.ContainsFunc(f.results, func(r result) bool { return !r.begun() }) {
		return nil
	}
	totals, err := f.data.classWeights(f.targets, len(f.results))
	if err != nil {
		return err
	}
	binary, _ := f.loss.(loss.Loss)
	for row, r := range f.results {
		if r.begun() {
			continue
		}
		b, objective := f.data.constantClassifier(binary, 2*totals[row]/f.data.allWeight-1)
		if f.model.Intercepts[row] = b; f.Start != nil {
			f.model.setRow(row, f.startOf(f.Start, row))
			objective = math.NaN()
		}
		f.results[row] = result{objective: objective, gap: objective}
	}
	return nil
}
