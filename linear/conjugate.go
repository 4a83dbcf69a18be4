package linear

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/rows"
)

// solution is a Newton step, to be taken from a model.
type solution struct {
	step, origin []float64 // the step is for samples less the origin
	gain         float64   // the fall in the quadratic model
	gradient     []float64 // Σθ_i s_i, for the duals that are left
	doubt        float64   // what each of those may be off by, as a share of its column's norm
	balanced     bool      // that is as near as it need be to what the penalty asks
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

const (
	// balance is how far from zero Σθ_i s_i may be with no penalty, as a share of each column's
	// size. It is some units in the last place: the duals are then exact for samples that
	// differ from the user's by rounding.
	balance = 4e-15
	// forcing is the fall in the residual that will do for a step that proves nothing.
	forcing = 1e-2
	// maxFactored limits the iterations with a factor, which mostly needs a few.
	maxFactored = 200
)

// solve moves the duals until their gradient answers the penalty's, by conjugate gradients
// with lengths and angles measured on the samples. It cuts that short once the gain is
// over enough.
func (e *exactSteps) solve(ctx context.Context, enough float64) (solution, error) {
	err := e.setUp()
	s := solution{step: make([]float64, e.length()), origin: e.origin}
	direction := make([]float64, e.length())
	clear(e.along)
	clear(e.bent)
	var first, curved float64
	for k := 0; err == nil; k++ {
		var residual []float64
		if residual, err = e.measure(&s, enough); err != nil {
			break
		}
		u := e.precondition(residual)
		size := math.Sqrt(floats.Dot(residual, u))
		if k == 0 {
			first = size
		}
		rough := !e.quadratic() && s.gain > enough && size <= forcing*first
		if s.balanced || rough || k > 0 && e.passesLeft() <= 0 || e.factored && k == maxFactored {
			break
		}
		// The shift magnifies the rounding along dependent columns. Once that may be
		// most of the residual, a line search would chase it, and plain refinement is
		// enough for the rest.
		refine := size*math.Sqrt(e.shiftOfFactor()) <= e.roundingOfResidual()
		if refine {
			curved = 0
		}
		if curved, err = e.conjugate(direction, u, curved); err != nil {
			break
		}
		slope := floats.Dot(residual, direction)
		if !(curved > 0 && slope*0 == 0) {
			break
		}
		alpha := slope / curved
		if s.gain += alpha * slope / 2; refine {
			s.gain, alpha, curved = s.gain-alpha*slope/2+slope-curved/2, 1, 0
		}
		floats.AddScaled(s.step, alpha, direction)
		for i, v := range e.bent {
			e.theta[i].add(-alpha * v)
			e.theta[i].normalise()
		}
		err = e.interrupted(ctx)
	}
	return s, err
}

func (e *exactSteps) shiftOfFactor() float64 {
	if e.factored {
		return e.factor.Shift
	}
	return 1
}

// roundingOfResidual is over the columns' sizes. With a penalty, it comes from adding the L1 term's slopes.
func (e *exactSteps) roundingOfResidual() float64 {
	if e.unpenalised() {
		return e.allowed() / 2
	}
	var squares float64
	for _, j := range e.free {
		if e.factored && e.size[j] > 0 {
			squares += math.Pow(e.threshold(j)/e.size[j], 2)
		}
	}
	return 4 * epsilon * math.Sqrt(squares)
}

// allowed is balance, for duals of the size that these have.
func (e *exactSteps) allowed() float64 { return balance * math.Sqrt(2*e.objective) }

// measure sets the gradient of s and whether it is balanced, and returns what is left to solve for.
func (e *exactSteps) measure(s *solution, enough float64) ([]float64, error) {
	g, err := e.dualGradient()
	if err != nil {
		return nil, err
	}
	within := func(g, size float64) bool { return math.Abs(g) <= e.allowed()*size }
	s.balanced = true
	for k := e.cols; k < len(g); k++ {
		s.balanced = s.balanced && within(g[k], e.size[k])
	}
	if e.unpenalised() {
		for j, whole := range e.sizes {
			// A column may be constant among the samples that bend. Its sum still has some rounding.
			least := e.allSamples * epsilon * whole
			if e.size[j] < least && within(g[j], least) { // it is rounding, which so flat a column would magnify
				g[j] = 0
			}
			s.balanced = s.balanced && within(g[j], e.size[j])
		}
		return g, nil
	}
	// What is left of Σθ_i is taken out along the curvatures, which no other term can feel.
	residual := make([]float64, e.length())
	s.gradient, s.doubt = slices.Clone(g[:e.cols]), e.allSamples*epsilon*epsilon*e.slopeNorm()
	for k, rest := range g[e.cols:] {
		floats.AddScaled(e.row(s.gradient, k), -rest, e.row(e.means, k))
		if residual[e.cols+k] = rest; e.joint() && rest != 0 { // the other classes feel it too, and the means leave that out
			s.doubt += math.Abs(rest) / e.size[e.cols+k]
		}
	}
	var squares, largest float64
	for _, j := range e.free {
		answer := e.ridge(j)*(e.model[j]-s.step[j]) + math.Copysign(e.threshold(j), e.model[j])
		residual[j] = g[j] + answer
		left := (s.gradient[j] + answer) / e.unit(j)
		squares, largest = squares+left*left, max(largest, math.Abs(left))
	}
	const share = 0.1 // of the tolerance, which the residual may take up
	s.balanced = s.balanced &&
		(squares <= 2*e.lambda*share*enough || largest <= e.l1*share*e.tol && e.lambda*e.l1 == 0 || largest <= 4*epsilon*e.l1)
	return residual, nil
}

// conjugate makes the direction u + beta·(the last), conjugate to the last, whose
// curvature was curved. It returns the curvature along the new one.
func (e *exactSteps) conjugate(direction, u []float64, curved float64) (float64, error) {
	e.spent.passes += halfPass
	sum := []float64{0}
	err := e.sum(e.split, sum, func(p *rows.Piece) {
		for at := p.Lo * e.width; at < p.Hi*e.width; at++ {
			if e.next[at] = 0; e.firm[at] > 0 {
				e.next[at] = e.exactScore(u, e.origin, at)
				p.Sums[0] += e.next[at] * e.bent[at]
			}
		}
	})
	if err != nil {
		return 0, err
	}
	ridge := func(v []float64) (sum float64) {
		for j, d := range direction[:e.cols] {
			sum += e.ridge(j) * v[j] * d
		}
		return sum
	}
	var beta float64
	if curved > 0 {
		beta = -(sum[0] + ridge(u)) / curved
	}
	floats.AddScaledTo(direction, u, beta, direction)
	err = e.sum(e.narrow, sum, func(p *rows.Piece) {
		lo, hi := p.Lo*e.width, p.Hi*e.width
		along := floats.AddScaledTo(e.along[lo:hi], e.next[lo:hi], beta, e.along[lo:hi])
		p.Sums[0] = floats.Dot(along, e.bend(e.bent[lo:hi], e.firm[lo:hi], along))
	})
	return sum[0] + ridge(direction), err
}
