// Package objective is the function that a fit minimises over a design's samples,
//
//	Lambda/2·‖u∘x‖² + L1·‖u∘x‖₁ + Σ_i weight_i·loss(s_i·x + b + offset_i, label_i)
//
// where u is the design's Scales. It keeps one point, and has the value, the derivatives and a
// duality gap there. Steps read the fields, and change them only through the methods.
// A method that returns an error is collective.
package objective

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/frame"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/work"
)

// Problem is what is minimised.
type Problem struct {
	Loss       loss.Family
	Labels     []float64 // as the loss has encoded them
	Offsets    []float64 // added to the scores; nil for none
	Lambda, L1 float64
}

// Unpenalised reports whether there is no penalty, and so perhaps no optimum.
func (p *Problem) Unpenalised() bool { return p.Lambda == 0 && p.L1 == 0 }

// Unbounded reports whether the curvature of the loss has no bound.
func (p *Problem) Unbounded() bool { return math.IsInf(p.Loss.MaxCurvature(), 1) }

// Objective is a problem on some samples, at a point.
type Objective struct {
	Data *design.Design
	Problem
	Traits   loss.Traits
	Constant loss.Constant
	Point
	Derivatives
	Certificate

	Spent   work.Counts // by its own passes, and by the steps
	Scratch []float64   // as long as a model, for any step. No method touches it

	scales     []float64
	scaled     []float64 // scratch for PenaltyGap
	intercepts interceptSystem
	tangent    tangent
}

// Point is where the objective stands.
type Point struct {
	X, Z          []float64 // the model for the prepared samples, and its scores
	Value         float64
	RoundingError float64 // what rounding in the scores may do to Value

	// Recomputed means that Z was worked out from the user's samples and Model, which is X in their
	// coordinates. Steps only add to Z, which lets rounding build up.
	Recomputed bool
	Model      []float64
	exact      bool // it was by compensated sums, for a step that allows for their rounding itself
}

// New allocates an objective. Pose and Start come next.
func New(d *design.Design) *Objective {
	o, scores, length := &Objective{Data: d}, d.ScoreCount(), d.Length()
	o.Slopes, o.Seconds, o.Move, o.Z = d.Vector(scores), d.Vector(scores), d.Vector(scores), d.Vector(scores)
	o.X, o.Model, o.Scratch, o.Shifts = d.Vector(length), d.Vector(length), d.Vector(length), make([]float64, d.Width)
	o.checkSums = d.Vector(length + extraSums)
	o.Gradient = o.checkSums[:d.Cols]
	return o
}

// Pose takes up a problem, under the design's present Summary. It reads the labels and not the samples.
func (o *Objective) Pose(p Problem) (err error) {
	d := o.Data
	o.Problem, o.Traits, o.scales = p, p.Loss.Traits(), d.Scales
	if o.Curvatures = o.Seconds; d.Weights != nil {
		if o.weighted == nil {
			o.weighted = d.Vector(d.ScoreCount())
		}
		o.Curvatures = o.weighted
	}
	if o.Constant, err = p.Loss.Constant(p.Targets(d)); errors.Is(err, loss.ErrNoCounts) {
		return fmt.Errorf("%w: %w", kernel.ErrProblem, err)
	}
	return err
}

// Targets is the problem as its loss sees it.
func (p *Problem) Targets(d *design.Design) *loss.Targets {
	return &loss.Targets{
		Labels: p.Labels, Weights: d.Weights, Offsets: p.Offsets, TotalWeight: d.TotalWeight, Scores: d.Width, Intercept: d.Intercept,
		Sum: d.SumRanks,
		Losses: func(intercepts []float64) (float64, error) {
			return p.losses(d, d.Weights, func(_ *rows.Piece, z []float64, _ int) { num.Tile(z, intercepts) })
		},
	}
}

var errOverflow = fmt.Errorf("%w: the objective overflows at the starting point; scale the labels, weights or offsets down", kernel.ErrProblem)

// Start forgets any bound on the minimum, and goes to a model, which it may change. It goes to the
// constant model if that is better, or the model is nil: far out there is no curvature to go by.
func (o *Objective) Start(model []float64) error {
	if o.Gap, o.Lower = 0, 0; o.Unpenalised() {
		o.Lower = math.Inf(-1)
	}
	if model != nil {
		o.CentreClasses(model)
		if err := o.SetModel(model, false); err != nil {
			return err
		}
	}
	if model == nil || !(o.Value <= o.Constant.Objective*(1+Rounding)) {
		clear(o.Model)
		copy(o.Model[o.Data.Cols:], o.Constant.Intercepts)
		if err := o.SetModel(o.Model, false); err != nil {
			return err
		}
	}
	if num.NotFinite(o.Value) || o.Unbounded() && num.NotFinite(o.RoundingError) {
		return errOverflow
	}
	return nil
}

// SetModel goes to a model in the user's coordinates, and scores the user's samples by it.
func (o *Objective) SetModel(model []float64, exact bool) error {
	o.Recomputed, o.exact = true, exact
	copy(o.Model, model)
	replaced, err := o.scoreModel()
	if replaced && err == nil {
		_, err = o.scoreModel()
	}
	return err
}

// scoreModel reports whether the ranks had different models, and now have the same.
func (o *Objective) scoreModel() (replaced bool, err error) {
	d, model := o.Data, o.Model
	d.FromUser(o.X, model)
	constant := !slices.ContainsFunc(model[:d.Cols], num.NotZero)
	if !constant {
		o.Spent.Passes += work.HalfPass
	}
	var columns *design.Columns
	if !constant && d.Centre == nil && !o.exact {
		columns = o.Support(model)
	}
	sums := make([]float64, totalSums)
	replaced, err = d.SumSamplesAt(model, sums, func(p *rows.Piece) {
		if columns != nil {
			columns.Predict(p, o.Z, model)
		}
		d.Chunks(p, func(lo, hi int, room, _ []float64) {
			z := o.Z[lo:hi]
			switch {
			case columns != nil:
			case constant:
				num.Tile(z, model[d.Cols:])
			case d.Centre == nil && !o.exact:
				d.Predict(p, z, model, lo)
			default:
				for n := range z {
					z[n] = d.ExactScore(model, nil, lo+n)
				}
			}
			o.expand(p, z, room, lo)
		})
	})
	o.Total = totalsOf(sums)
	o.evaluate()
	return replaced, err
}

// UserModel returns X in the user's coordinates, in Model.
func (o *Objective) UserModel() []float64 {
	if o.Recomputed {
		return o.Model
	}
	return o.Data.ToUser(o.Model, o.X)
}

// Recompute makes the point the model as the user will have it, if it is not already.
func (o *Objective) Recompute() error {
	if o.Recomputed {
		return nil
	}
	return o.SetModel(o.UserModel(), false)
}

// Accept goes to x, which must be the last point tried.
func (o *Objective) Accept(x []float64) {
	o.Recomputed, o.exact = false, false
	copy(o.X, x)
	o.Data.OverRange(len(o.Z), func(_, lo, hi int) { floats.Add(o.Z[lo:hi], o.Move[lo:hi]) })
	o.evaluate()
}

// evaluate sets the value, for totals that are those of X.
func (o *Objective) evaluate() {
	d, x := o.Data, o.X
	sums := d.OverColumns(2, func(lo, hi int, sums []float64) {
		sums[0], sums[1] = o.Penalty(x, lo, hi), num.WeightedAbs(d.Norms[lo:hi], x[lo:hi])
	})
	o.Value = o.Total.Loss + sums[0]
	// The weighted norm of |b| + Σ|s_j·x_j| is at most this.
	o.RoundingError = num.Epsilon * o.SlopeNorm() * (sums[1] + (floats.Norm(x[d.Cols:], 2)+o.Constant.Magnitude)*math.Sqrt(d.TotalWeight))
}

// Fields is the state, for a checkpoint. Pose comes before it is restored, and Restored after.
func (o *Objective) Fields() frame.Fields {
	return frame.Fields{
		"x": frame.Array(o.X), "z": frame.Array(o.Z), "model": frame.Array(o.Model), "recomputed": frame.Flag(&o.Recomputed), "exact": frame.Flag(&o.exact),
		"objective": frame.Number(&o.Value), "rounding error": frame.Number(&o.RoundingError),
		"constant objective": frame.Number(&o.Constant.Objective), "constant intercept": frame.Number(&o.Constant.Intercepts[0]),
		"slopes": frame.Array(o.Slopes), "seconds": frame.Array(o.Seconds),
		"total loss": frame.Number(&o.Total.Loss), "total slope": frame.Number(&o.Total.Slope), "total curvature": frame.Number(&o.Total.Curvature),
		"gradient": frame.Array(o.Gradient), "gap": frame.Number(&o.Gap), "lower": frame.Number(&o.Lower),
	}
}

// Restored works out what follows from the Fields.
func (o *Objective) Restored() error {
	o.Data.Weighted(o.Curvatures, o.Seconds, 0)
	return o.findShifts()
}
