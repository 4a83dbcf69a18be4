package fit

import (
	"github.com/dsa/dsa/linear/internal/step"
	"github.com/dsa/dsa/linear/internal/work"
)

// Result is how a problem stands. It is zero if it has not been begun.
type Result struct {
	Objective, Gap float64 // of its best model; the gap is absolute, and +Inf if none is proved
	Spent          work.Counts
	Stop           step.Stop
}

// Begun reports whether any work has been done.
func (r Result) Begun() bool { return r.Spent.Passes > 0 }

// RelativeGap is what must come within the tolerance.
func (r Result) RelativeGap() float64 {
	if r.Gap == 0 {
		return 0
	}
	return r.Gap / r.Objective
}

// Sum is the result of several problems as one.
func Sum(results []Result) (t Result) {
	for _, r := range results {
		t.Objective, t.Gap, t.Stop = t.Objective+r.Objective, t.Gap+r.Gap, max(t.Stop, r.Stop)
		t.Spent.Add(r.Spent)
	}
	return t
}
