// Package newton proposes the gradient through a preconditioner: Newton's direction where a Hessian
// pays, and otherwise a cheaper one. It serves problems with no L1 penalty.
package newton

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/frame"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/hessian"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/objective"
	"github.com/dsa/dsa/linear/internal/step"
	"github.com/dsa/dsa/linear/internal/symmetric"
	"github.com/dsa/dsa/linear/internal/work"
)

// Step keeps a preconditioner, which stands for the Hessian at some earlier point. It builds a better
// one when the cycles that this would have saved have cost as much, so a wrong choice never loses much.
type Step struct {
	at         *objective.Objective
	noHessians bool

	kind      kind
	age       float64   // cycles since it was built
	drift     float64   // roughly how far the scores have moved since
	curvature []float64 // that it was built for

	diagonal  hessian.Diagonal
	hessian   hessian.Matrix
	factor    symmetric.Cholesky
	blocks    blockFactors
	direction []float64
}

// kind is that of a preconditioner. The values are those of a checkpoint.
type kind int

const (
	unbuilt         kind = iota
	identity             // which keeps directions in the span of the samples
	guessedDiagonal      // for the constant model's curvature, which takes no pass
	diagonal
	cholesky
	blockCholesky // a factor for each of joint classes
)

func (k kind) isDiagonal() bool { return k == guessedDiagonal || k == diagonal }

// New returns the step for an objective. With noHessians it builds only diagonals.
func New(at *objective.Objective, noHessians bool) *Step {
	return &Step{at: at, noHessians: noHessians}
}

// Reset implements step.Step.
func (s *Step) Reset() { s.become(unbuilt) }

func (s *Step) become(k kind) {
	if s.kind, s.age, s.drift, s.curvature = k, 0, 0, s.curvature[:0]; k >= diagonal {
		s.curvature = append(s.curvature, s.at.Curvatures...)
	}
}

// Take builds what is due, and proposes a direction.
func (s *Step) Take(_ context.Context, status step.Status, _ []step.Direction) (step.Outcome, error) {
	o := s.at
	if o.Total.Curvature > 0 && !o.Unbounded() {
		s.drift += math.Sqrt(2 * max(0, status.Gain) / o.Total.Curvature)
	}
	if status.Damped {
		s.drift++
	}
	if k := s.due(status); k != unbuilt {
		s.become(k)
		if err := s.Rebuild(); err != nil {
			return step.Outcome{}, err
		}
	}
	s.age++
	direction := s.apply()
	o.Spent.Steps[direction.Kind]++
	return step.Outcome{Proposed: []step.Direction{direction}}, nil
}

// NoteMove follows a move, and adds to the drift what the gain cannot show. Where curvatures have no
// bound a few may outweigh all others, whose samples can then move far for little gain.
func (s *Step) NoteMove() error {
	o, d := s.at, s.at.Data
	if !o.Unbounded() || s.kind == unbuilt {
		return nil
	}
	squares := []float64{0}
	err := d.SumSamples(squares, func(p *rows.Piece) {
		d.Chunks(p, func(lo, hi int, room, _ []float64) {
			p.Sums[0] += floats.Dot(d.Weighted(room, o.Move[lo:hi], lo), o.Move[lo:hi])
		})
	})
	s.drift += math.Sqrt(squares[0] / d.TotalWeight)
	return err
}

// due is the kind to build now, or unbuilt for none.
func (s *Step) due(status step.Status) kind {
	const (
		saving     = 1.25 // cycles that a new Hessian saves, for each that it is overdue
		headStart  = 8    // cycles that any fit without one takes
		smallDrift = 0.02 // leaves a Hessian as good as new
		largeDrift = 1    // changes a logistic curvature by a factor of up to e, which even a diagonal feels
	)
	o, d := s.at, s.at.Data
	varies, overdue := !o.Traits.Quadratic, s.age
	if s.kind < cholesky {
		overdue = o.Spent.Passes + headStart
	}
	pays := min(saving*overdue, s.cyclesLeft(status)/2)*d.Cost.Cycle >= d.Cost.Hessian
	switch {
	case s.kind == cholesky:
		if varies && (pays && s.drift > smallDrift || status.Stalling && s.age > 1) {
			return cholesky
		}
	case s.kind == blockCholesky:
		if pays && s.drift >= largeDrift {
			return blockCholesky
		}
	case d.SharedBlocks() > 0 && pays && !s.noHessians:
		return blockCholesky
	case d.Cols <= d.HessianColumns() && pays && !s.noHessians:
		return cholesky
	case s.kind == unbuilt && o.Lambda > 0 && (step.FewSamples(d) || s.underdetermined()):
		return identity
	case s.kind == unbuilt:
		return guessedDiagonal
	case s.kind.isDiagonal() && varies && s.drift >= largeDrift:
		return diagonal
	}
	return unbuilt
}

// underdetermined reports whether more columns outweigh the ridge than there are samples.
// Scaling them would then lead out of the samples' span, where only the ridge can lead back.
func (s *Step) underdetermined() bool {
	var outweigh float64
	for j, squares := range s.at.Data.Squares {
		h := s.at.Constant.Curvature * squares
		outweigh += h / (h + s.at.Ridge(j))
	}
	return outweigh > s.at.Data.AllScores()
}

// cyclesLeft is how many would reach the tolerance at the present rate.
func (s *Step) cyclesLeft(status step.Status) float64 {
	if !(status.Gain > 0 && status.Gain < status.LastGain) {
		return math.Inf(1)
	}
	return s.at.DistanceLeft(status.Tol) / math.Log(status.LastGain/status.Gain)
}

// Rebuild builds the preconditioner from what a checkpoint holds of it.
func (s *Step) Rebuild() error {
	o, d := s.at, s.at.Data
	switch s.kind {
	case guessedDiagonal:
		return s.diagonal.Build(o, nil)
	case diagonal:
		return s.diagonal.Build(o, s.curvature)
	case blockCholesky:
		return s.blocks.build(o, &s.hessian, s.curvature)
	case cholesky:
		if err := s.hessian.Build(d, &o.Spent, d.Samples, nil, nil, s.curvature); err != nil {
			return err
		}
		s.hessian.Factorise(o, &s.factor, num.UpTo(d.Cols))
	}
	return nil
}

// apply returns roughly the inverse of the Hessian times the gradient.
func (s *Step) apply() step.Direction {
	o, d := s.at, s.at.Data
	if s.direction == nil {
		s.direction = d.Vector(d.Length())
	}
	out := step.Direction{Vector: s.direction, Kind: work.Gradient, Diagonal: s.kind.isDiagonal()}
	u, intercepts := s.direction[:d.Cols], s.direction[d.Cols:]
	d.OverRange(d.Cols, func(_, lo, hi int) {
		switch o.SmoothGradient(u, lo, hi); {
		case out.Diagonal:
			floats.Div(u[lo:hi], s.diagonal.Entries[lo:hi])
		case s.kind == identity && d.Scales != nil:
			floats.Div(u[lo:hi], d.Scales[lo:hi])
			floats.Div(u[lo:hi], d.Scales[lo:hi])
		}
	})
	switch clear(intercepts); s.kind {
	case guessedDiagonal, diagonal:
		d.Uncentre(s.direction, s.diagonal.Means, 1)
	case blockCholesky:
		s.blocks.solve(d, s.direction)
	case cholesky:
		s.factor.Solve(u)
		out.Kind = work.Newton
		s.hessian.BackSubstitute(u, intercepts)
	case identity:
		if out.Kind = work.Span; d.Joint() && d.Intercept { // a search has only one direction for all the intercepts
			d.Uncentre(s.direction, d.Sums, 1/d.TotalWeight)
		}
	}
	return out
}

// HasCurvature reports whether the Fields have one for each score.
func (s *Step) HasCurvature() bool { return len(s.curvature) > 0 }

// Prepare makes room for restoring the Fields of a step with that HasCurvature.
func (s *Step) Prepare(hasCurvature bool) {
	s.curvature = make([]float64, s.at.Data.ScoreCount()*int(num.Bool(hasCurvature)))
}

// Fields is the state, for a checkpoint.
func (s *Step) Fields() frame.Fields {
	return frame.Fields{"kind": frame.Number(&s.kind), "age": frame.Number(&s.age), "drift": frame.Number(&s.drift), "curvature": frame.Array(s.curvature)}
}

// Valid reports whether restored Fields can be rebuilt from.
func (s *Step) Valid() bool {
	return s.kind >= unbuilt && s.kind <= blockCholesky && (s.kind < diagonal || s.HasCurvature())
}
