// Package step is what the loop of a fit and its steps know of each other. Each kind of step is a
// package below this one. It is made for one objective, and owns whatever it remembers.
package step

import (
	"context"

	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/work"
)

// Step is one part of a cycle. It either proposes a direction to the steps after it, or moves the
// objective's point. No move raises the objective by more than rounding.
type Step interface {
	// Reset follows the posing of a new problem.
	Reset()
	// Take is collective. It gets the directions that have been proposed in this cycle, oldest first.
	// If it is interrupted, a checkpoint must still lead to the same result.
	Take(ctx context.Context, s Status, proposed []Direction) (Outcome, error)
}

// Status is how the fit stands, at a point that has been checked.
type Status struct {
	Tol            float64
	Gain, LastGain float64 // the fall in the objective in the last cycle, and in the one before
	Stalling       bool    // the last cycle made no progress
	Damped         bool    // the curvatures include a barrier's
	Budget
}

// Budget tells a long step when to end.
type Budget interface {
	PassesLeft() float64
	// Interrupted is collective, and returns an error if any rank's context has ended.
	Interrupted(ctx context.Context) error
}

// Negligible is the share of the tolerance that would take a hundred cycles to matter.
const Negligible = 1e-2

// Direction is a proposed change of the model, of either sign.
type Direction struct {
	Vector []float64 // the proposer's own, until its next Take
	Kind   work.Kind
	// Diagonal marks a gradient that is scaled column by column, and so ignores their correlation.
	Diagonal bool
}

// Outcome is what a step did.
type Outcome struct {
	Proposed []Direction
	Line     Length // of its first line search
	Stop     Stop
}

// Stop is why more steps would not help. The values are those of a checkpoint.
type Stop int

// The reasons. 0 is none.
const (
	Stalled   Stop = 1 // rounding keeps the optimum from being confirmed
	Separable Stop = 2 // there is no optimum
)

// FewSamples reports whether it pays to search the whole span of the samples. With a ridge and nothing
// else the optimum lies there, and as many directions as samples make it up.
func FewSamples(d *design.Design) bool {
	const few = 256 // a search costs the square of its directions
	return d.AllScores() < float64(min(d.Cols, few))
}
