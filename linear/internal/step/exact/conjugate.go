package exact

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/step"
	"github.com/dsa/dsa/linear/internal/work"
)

// solution is a Newton step, to be taken from a model.
type solution struct {
	step, origin  []float64 // the step is for samples less the origin
	gain          float64   // the fall in the quadratic model
	gradient      []float64 // Σθ_i s_i, for the duals that are left
	gradientError float64   // what each of those may be off by, as a share of its column's norm
	feasible      bool      // that is as near as it need be to what the penalty asks
}

// apply returns x less t times the step. If sparse, a weight stops at zero.
func (s solution) apply(x []float64, t float64, sparse bool) []float64 {
	to := floats.AddScaledTo(make([]float64, len(x)), x, -t, s.step)
	cols := len(x) / (len(s.origin) + 1) * len(s.origin)
	for j := range cols {
		if sparse && (to[j] < 0) != (x[j] < 0) {
			to[j] = 0
		}
		to[cols+j/len(s.origin)] += s.origin[j%len(s.origin)] * (x[j] - to[j]) // for the move that the weight made, once rounded
	}
	return to
}

// goal is how far a solve goes.
type goal struct {
	step.Status
	gap float64 // the greatest that ends the fit
}

// solve moves the duals until their gradient cancels the penalty's, by conjugate gradients
// with lengths and angles measured on the samples. It cuts that short once the gain
// shows that the step will prove nothing.
func (e *system) solve(ctx context.Context, g goal) (solution, error) {
	const (
		forcing      = 1e-2 // the fall in the residual that will do for such a step
		mostFactored = 200  // iterations with a factor, which mostly needs a few
	)
	o, d := e.at, e.at.Data
	err := e.setUp()
	s := solution{step: make([]float64, d.Length()), origin: e.origin}
	direction := make([]float64, d.Length())
	clear(e.along)
	clear(e.curved)
	var first, lastCurvature float64
	for k := 0; err == nil; k++ {
		var residual []float64
		if residual, err = e.measure(&s, g); err != nil {
			break
		}
		u := e.precondition(residual)
		size := math.Sqrt(floats.Dot(residual, u))
		if k == 0 {
			first = size
		}
		rough := !o.Traits.Quadratic && s.gain > g.gap && size <= forcing*first
		if s.feasible || rough || k > 0 && g.PassesLeft() <= 0 || e.factored && k == mostFactored {
			break
		}
		// The shift magnifies the rounding along dependent columns. Once that may be
		// most of the residual, a line search would chase it, and plain refinement is
		// enough for the rest.
		refine := size*math.Sqrt(e.shiftOfFactor()) <= e.roundingOfResidual()
		if refine {
			lastCurvature = 0
		}
		if lastCurvature, err = e.conjugate(direction, u, lastCurvature); err != nil {
			break
		}
		slope := floats.Dot(residual, direction)
		if !(lastCurvature > 0 && slope*0 == 0) {
			break
		}
		alpha := slope / lastCurvature
		if s.gain += alpha * slope / 2; refine {
			s.gain, alpha, lastCurvature = s.gain-alpha*slope/2+slope-lastCurvature/2, 1, 0
		}
		floats.AddScaled(s.step, alpha, direction)
		for i, v := range e.curved {
			e.theta[i].Add(-alpha * v)
			e.theta[i].Normalise()
		}
		err = g.Interrupted(ctx)
	}
	return s, err
}

func (e *system) shiftOfFactor() float64 {
	if e.factored {
		return e.factor.Shift
	}
	return 1
}

// roundingOfResidual is over the columns' sizes. With a penalty, it comes from adding the L1 term's slopes.
func (e *system) roundingOfResidual() float64 {
	o := e.at
	if o.Unpenalised() {
		return e.allowed() / 2
	}
	var squares float64
	for _, j := range e.free {
		if e.factored && e.size[j] > 0 {
			squares += math.Pow(o.Threshold(j)/e.size[j], 2)
		}
	}
	return 4 * num.Epsilon * math.Sqrt(squares)
}

// allowed is how far from zero Σθ_i s_i may be with no penalty, as a share of each column's size. It is some
// units in the last place of the duals, which are then exact for samples that differ from the user's by rounding.
func (e *system) allowed() float64 {
	const share = 4e-15
	return share * math.Sqrt(2*e.at.Value)
}

// measure sets the gradient of s and whether it is feasible, and returns what is left to solve for.
func (e *system) measure(s *solution, to goal) ([]float64, error) {
	o, d := e.at, e.at.Data
	g, err := e.dualGradient()
	if err != nil {
		return nil, err
	}
	within := func(g, size float64) bool { return math.Abs(g) <= e.allowed()*size }
	s.feasible = true
	for k := d.Cols; k < len(g); k++ {
		s.feasible = s.feasible && within(g[k], e.size[k])
	}
	if o.Unpenalised() {
		for j, whole := range e.norms {
			// A column may be constant among the samples with curvature. Its sum still has some rounding.
			least := d.AllSamples * num.Epsilon * whole
			if e.size[j] < least && within(g[j], least) { // it is rounding, which so flat a column would magnify
				g[j] = 0
			}
			s.feasible = s.feasible && within(g[j], e.size[j])
		}
		return g, nil
	}
	// What is left of Σθ_i is taken out along the curvatures, which changes no other term.
	residual := make([]float64, d.Length())
	s.gradient, s.gradientError = slices.Clone(g[:d.Cols]), d.AllSamples*num.Epsilon*num.Epsilon*o.SlopeNorm()
	for k, rest := range g[d.Cols:] {
		floats.AddScaled(d.Row(s.gradient, k), -rest, d.Row(e.means, k))
		if residual[d.Cols+k] = rest; d.Joint() && rest != 0 { // it changes the other classes too, and the means leave that out
			s.gradientError += math.Abs(rest) / e.size[d.Cols+k]
		}
	}
	var squares, largest float64
	for _, j := range e.free {
		ofPenalty := o.Ridge(j)*(o.Model[j]-s.step[j]) + math.Copysign(o.Threshold(j), o.Model[j])
		residual[j] = g[j] + ofPenalty
		left := (s.gradient[j] + ofPenalty) / d.Scale(j)
		squares, largest = squares+left*left, max(largest, math.Abs(left))
	}
	const share = 0.1 // of the tolerance, which the residual may take up
	s.feasible = s.feasible &&
		(squares <= 2*o.Lambda*share*to.gap || largest <= o.L1*share*to.Tol && o.Lambda*o.L1 == 0 || largest <= 4*num.Epsilon*o.L1)
	return residual, nil
}

// conjugate makes the direction u + beta·(the last), conjugate to the last, whose
// curvature is given. It returns the curvature along the new one.
func (e *system) conjugate(direction, u []float64, lastCurvature float64) (float64, error) {
	o, d := e.at, e.at.Data
	o.Spent.Passes += work.HalfPass
	sum := []float64{0}
	err := d.SumPieces(e.split, sum, func(p *rows.Piece) {
		for at := p.Lo * d.Width; at < p.Hi*d.Width; at++ {
			if e.next[at] = 0; e.curvature[at] > 0 {
				e.next[at] = d.ExactScore(u, e.origin, at)
				p.Sums[0] += e.next[at] * e.curved[at]
			}
		}
	})
	if err != nil {
		return 0, err
	}
	ridge := func(v []float64) (sum float64) {
		for j, along := range direction[:d.Cols] {
			sum += o.Ridge(j) * v[j] * along
		}
		return sum
	}
	var beta float64
	if lastCurvature > 0 {
		beta = -(sum[0] + ridge(u)) / lastCurvature
	}
	floats.AddScaledTo(direction, u, beta, direction)
	err = d.SumSamples(sum, func(p *rows.Piece) {
		lo, hi := p.Lo*d.Width, p.Hi*d.Width
		along := floats.AddScaledTo(e.along[lo:hi], e.next[lo:hi], beta, e.along[lo:hi])
		p.Sums[0] = floats.Dot(along, d.CurvatureTimes(e.curved[lo:hi], e.curvature[lo:hi], along))
	})
	return sum[0] + ridge(direction), err
}
