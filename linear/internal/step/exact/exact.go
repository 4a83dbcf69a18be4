// Package exact takes Newton steps on the user's own samples in twice the precision of a float64, and
// proves a gap where the objective's own check cannot.
//
// The slopes are a poor dual point where columns are huge or nearly dependent: the last digit of a weight
// then shows in the gradient. With no penalty they are infeasible, since Σθ_i s_i must be zero. A Newton
// step d gives a better one, θ_i = slope_i − curvature_i·(s_i·d), whose gap is the same in any coordinates.
package exact

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/objective"
	"github.com/dsa/dsa/linear/internal/step"
	"github.com/dsa/dsa/linear/internal/work"
)

// Step keeps only scratch.
type Step struct {
	at        *objective.Objective
	status    step.Status // of the present Take
	system    *system     // nil until it is needed
	separates bool        // there is no penalty, and the model has every sample on the right side
}

// New returns the step for an objective.
func New(at *objective.Objective) *Step { return &Step{at: at} }

// Reset implements step.Step.
func (s *Step) Reset() {
	if s.system != nil && s.system.summary != s.at.Data.Summary {
		s.system = nil
	}
}

// Take improves the model, and raises the bound on the minimum if it can. It needs no check before
// it, and leaves the point recomputed. It cannot make a zero weight nonzero under an L1 penalty.
func (s *Step) Take(ctx context.Context, status step.Status, _ []step.Direction) (out step.Outcome, err error) {
	o := s.at
	if s.status = status; s.system == nil {
		s.system = newSystem(o)
	}
	if err = s.moveTo(o.UserModel()); err != nil || o.Within(status.Tol) {
		return out, err
	}
	before, lower := o.Value, o.Lower
	if err = s.scaleUp(); err != nil {
		return out, err
	}
	if s.unattained() && o.Value <= status.Tol*o.Constant.Objective {
		out.Stop = step.Separable
	} else if err = s.improve(ctx); err != nil {
		return out, err
	}
	o.Spent.Steps[work.Exact]++
	// A step that a sample at its kink cuts to almost nothing still brings that sample into the next Hessian.
	fell := o.Value < before*(1-objective.Rounding) || o.Unpenalised() && o.Value < before
	switch {
	case out.Stop != 0 || o.Within(status.Tol) || status.PassesLeft() <= 0 || fell || o.Value-o.Lower < (before-lower)/2:
	case s.unattained():
		out.Stop = step.Separable
	default:
		out.Stop = step.Stalled
	}
	return out, nil
}

// unattained reports whether the infimum is 0, and no model has it.
func (s *Step) unattained() bool { return s.separates && s.at.Traits.Asymptotic }

// scaleUp serves a hinge with no penalty, once the model separates the classes. Its minimum is
// then 0, which Newton steps only approach, and a slightly larger model has it.
func (s *Step) scaleUp() error {
	o, d := s.at, s.at.Data
	if !s.separates || o.Traits.Asymptotic || o.Value > s.status.Tol*o.Constant.Objective {
		return nil
	}
	const least = 1e-9 // well above rounding
	return s.moveTo(floats.ScaleTo(o.Scratch, 1+least+2*math.Sqrt(o.Value*d.AllSamples/d.TotalWeight), o.Model))
}

func (s *Step) improve(ctx context.Context) error {
	o := s.at
	from, floor := o.Value, s.floor()
	if o.Unpenalised() && !s.unattained() && from <= floor {
		o.RaiseLower(from)
		return nil
	}
	g := goal{s.status, s.status.Tol*from + floor}
	if err := s.system.start(s.status.Tol); err != nil {
		return err
	}
	newton, err := s.system.solve(ctx, g)
	if err != nil {
		return err
	}
	gap, err := s.prove(ctx, newton, g)
	if err != nil {
		return err
	}
	o.RaiseLower(from - max(0, gap+objective.Rounding*from-floor))
	return s.search(newton, o.Within(s.status.Tol))
}

// floor is, with no penalty, how close to the optimum float64 weights can be asked to come.
func (s *Step) floor() float64 {
	// A start whose huge weights cancel has far more rounding than this share of the constant model's objective.
	const most = 1e-12
	o, d := s.at, s.at.Data
	if !o.Unpenalised() {
		return 0
	}
	// This bounds the weighted norm, over samples, of |b| + Σ|s_j·x_j|.
	terms := (floats.Norm(o.Model[d.Cols:], 2)+o.Constant.Magnitude)*math.Sqrt(d.TotalWeight) + num.WeightedAbs(s.system.norms, o.Model)
	rounding := num.Epsilon * terms
	return min(o.Constant.Curvature*(rounding*rounding), most*o.Constant.Objective)
}

// moveTo goes to a model, and finds whether that separates the classes.
func (s *Step) moveTo(model []float64) error {
	o := s.at
	s.separates = false
	if err := o.SetModel(model, true); err != nil || !o.Unpenalised() || !o.Traits.Classifies {
		return err
	}
	wrong := []float64{0}
	err := o.Data.SumSamples(wrong, func(p *rows.Piece) {
		o.EachMargin(p, func(at int, margin float64) { p.Sums[0] += num.Bool(!(margin > 0) && s.system.weightAt(at) > 0) })
	})
	s.separates = wrong[0] == 0
	return err
}

// prove returns the gap of the dual point that a solution left, or +Inf. Duals that have a Side
// cannot change sign, but those of samples that some direction separates land on zero, give or take
// rounding. They are fixed there, at the cost of their losses, and the rest are solved for again.
func (s *Step) prove(ctx context.Context, newton solution, g goal) (float64, error) {
	const mostRepairs = 8 // each takes a factorisation; a later step can try again from a better point
	o, d, e := s.at, s.at.Data, s.system
	for repairs := 0; newton.feasible && newton.gain <= g.gap && repairs <= mostRepairs; repairs++ {
		ofPenalty, scale := 0.0, 1.0
		if !o.Unpenalised() {
			ofPenalty, scale = o.PenaltyGap(o.Model, newton.gradient, e.norms, newton.gradientError)
		}
		const ofLosses, wrongSigns, product, productSize = 0, 1, 2, 3
		sums := make([]float64, 4)
		err := d.SumSamples(sums, func(p *rows.Piece) {
			d.Chunks(p, func(lo, hi int, duals, _ []float64) {
				for at := lo; at < hi; at++ {
					w, theta := e.weightAt(at), e.theta[at].Value()
					if duals[at-lo] = 0; w > 0 {
						duals[at-lo] = scale * theta / w
						p.Sums[wrongSigns] += num.Bool(e.side(at)*theta > 0)
						p.Sums[product] += theta * (o.Z[at] - o.Constant.Intercepts[at%d.Width])
						p.Sums[productSize] += math.Abs(theta * o.Z[at])
					}
				}
				p.Sums[ofLosses] += o.LossGaps(p, duals, lo)
			})
		})
		switch {
		case err == nil && sums[wrongSigns] > 0:
		case o.Unpenalised(): // Σθ_i z_i is rounding too, unless huge weights magnify it
			return sums[ofLosses] + max(0, math.Abs(sums[product])-s.roundingOfProduct()), err
		default: // each score is still rounded once
			ofOffsets := o.SlopeNorm() * o.Constant.Magnitude * math.Sqrt(d.TotalWeight)
			return ofPenalty + sums[ofLosses] + num.Epsilon*(sums[productSize]+ofOffsets), err
		}
		for at, slope := range o.Slopes {
			if e.side(at)*slope != 0 && e.theta[at].Value()/slope < e.weightAt(at)/2 { // those that are on their way too
				e.fixAtZero(at)
			}
		}
		if newton, err = e.solve(ctx, g); err != nil {
			return 0, err
		}
	}
	return math.Inf(1), nil
}

// roundingOfProduct is what rounding leaves of Σθ_i z_i, for scores as large as the labels.
func (s *Step) roundingOfProduct() float64 {
	c := &s.at.Constant
	return s.system.allowed() * (math.Sqrt(2*c.Objective) + (floats.Norm(c.Intercepts, 2)+c.Magnitude)*math.Sqrt(max(1, c.Curvature)*s.at.Data.TotalWeight))
}

// search backtracks to a better point along the step, if there is one. If once, it tries the whole step only.
func (s *Step) search(newton solution, once bool) error {
	o := s.at
	from, value := slices.Clone(o.Model), o.Value
	for t := 1.0; t*newton.gain > num.Epsilon/2*value && t > 0; t /= 2 {
		if err := s.moveTo(newton.apply(from, t, o.L1 > 0)); err != nil || o.Value < value {
			return err
		}
		if o.Spent.Backoffs++; once || s.status.PassesLeft() <= 0 {
			break
		}
	}
	if slices.Equal(o.Model, from) {
		return nil
	}
	return s.moveTo(from)
}
