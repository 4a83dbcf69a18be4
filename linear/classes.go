package linear

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/linear/internal/fit"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/objective"
)

// class is the label that a row fits against the rest, if it does.
func (f *job) class(row int) string {
	if len(f.model.Labels) == 0 || f.data.Joint() {
		return ""
	}
	return f.model.Labels[f.model.positive(row)]
}

// problem is that of a row of the model.
func (f *job) problem(row int) objective.Problem {
	room := func() []float64 {
		if f.encoded == nil {
			f.encoded = f.data.Vector(len(f.targets))
		}
		return f.encoded
	}
	return objective.Problem{Loss: f.loss, Labels: f.loss.Encode(room, f.targets, f.model.positive(row)), Offsets: f.offsets, Lambda: f.Lambda, L1: f.L1}
}

// startRow begins a row of the model, from where it was left if it has been begun before.
func (f *job) startRow(row int) error {
	from := f.Start
	if f.row = row; f.results[row].Begun() {
		from = f.model
	}
	var start []float64
	if from != nil {
		start = f.startOf(from, row)
	}
	return f.loop.Begin(f.problem(row), start, f.results[row].Spent)
}

// startOf returns a row of a model, or all rows if they are joint, as the loop takes them.
func (f *job) startOf(m *Model, row int) (x []float64) {
	var intercepts []float64
	for k := range f.data.Width {
		own := m.rowFor(f.model, f.model.positive(row+k), !f.NoIntercept)
		if f.data.Width == 1 && len(own) == f.data.Length() { // which spares each point of a path two copies
			return own
		}
		x, intercepts = append(x, own[:f.data.Features]...), append(intercepts, own[f.data.Features])
	}
	return append(x, intercepts...)
}

// unfinished reports whether a result is short of the tolerance, and has passes left that would help.
func (f *job) unfinished(r fit.Result) bool {
	return !(r.RelativeGap() <= f.Tol) && r.Stop == 0 && r.Spent.Passes < float64(cmp.Or(f.MaxPasses, fit.LeastBudget))
}

// solve fits the rows of the model in turn. After a resume with a larger budget
// or a smaller tolerance, that includes rows that had been left.
func (f *job) solve(ctx context.Context) error {
	left := make([]bool, len(f.results)) // for the standard errors to finish
	for {
		if err := f.loop.Run(ctx); err != nil {
			return err
		}
		if err := f.keepRow(); err != nil {
			return err
		}
		left[f.row] = f.StandardErrors != ""
		next := slices.IndexFunc(num.UpTo(len(left)), func(row int) bool {
			return !f.results[row].Begun() || !left[row] && f.unfinished(f.results[row])
		})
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

func (f *job) keepRow() error {
	x, err := f.loop.Finish()
	f.model.setRow(f.row, x)
	f.results[f.row] = f.loop.Result()
	return err
}

// finishEarly completes the model, with starting points for classes not reached.
// It makes no pass, so it cannot know the objective of a warm start.
func (f *job) finishEarly() error {
	binary, several := f.loss.(loss.Binary)
	if !several || !slices.ContainsFunc(f.results, func(r fit.Result) bool { return !r.Begun() }) {
		return nil
	}
	classes := (&objective.Problem{Labels: f.targets}).Targets(f.data)
	totals, err := classes.ClassWeights(len(f.results))
	if err != nil {
		return err
	}
	for row, r := range f.results {
		if r.Begun() {
			continue
		}
		c := binary.ConstantFor(classes, 2*totals[row]/f.data.TotalWeight-1)
		if f.model.Intercepts[row] = c.Intercepts[0]; f.Start != nil {
			f.model.setRow(row, f.startOf(f.Start, row))
			c.Objective = math.NaN()
		}
		f.results[row] = fit.Result{Objective: c.Objective, Gap: c.Objective}
	}
	return nil
}
