package linear

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
)

// solution is a Newton step, to be taken from a model.
type solution struct {
	step, centre []float64 // the step is for samples less the centre
	gain         float64   // the fall in the quadratic model
	exact        bool      // the duals that are left have Σθ_i s_i = 0, to rounding
}

// apply returns x less t times the step.
func (s solution) apply(x []float64, t float64) []float64 {
	to := floats.AddScaledTo(make([]float64, len(x)), x, -t, s.step)
	for j, c := range s.centre {
		to[len(x)-1] += c * (x[j] - to[j]) // for the move that the weight made, once rounded
	}
	return to
}

const (
	// balance is how far from zero Σθ_i s_i may be, as a share of each column's size.
	// It is some units in the last place: the duals are then exact for samples that
	// differ from the user's by rounding.
	balance = 4e-15
	// forcing is the fall in the residual that will do for a step that proves nothing.
	forcing = 1e-2
	// maxFactored limits the iterations with a factor, which mostly needs a few.
	maxFactored = 200
)

// solve moves the duals until their gradient vanishes, by conjugate gradients with
// lengths and angles measured on the samples. It cuts that short once the gain is
// over enough.
func (n *newton) solve(ctx context.Context, objective, enough float64) (solution, error) {
	h := n.hessian
	passes, err := h.prepare()
	n.spent += passes
	s := solution{step: make([]float64, n.cols+1), centre: h.centre}
	direction := make([]float64, n.cols+1)
	clear(h.along)
	allowed := balance * math.Sqrt(2*objective)
	var first, curved float64
	for k := 0; err == nil; k++ {
		var g []float64
		n.spent++
		if g, err = h.gradient(); err != nil {
			break
		}
		s.exact = slices.EqualFunc(g, h.size, func(g, size float64) bool { return math.Abs(g) <= allowed*size })
		u := h.precondition(g)
		residual := math.Sqrt(floats.Dot(g, u))
		if k == 0 {
			first = residual
		}
		rough := loss.Classifies(n.loss) && s.gain > enough && residual <= forcing*first
		if s.exact || rough || k > 0 && n.passesLeft() <= 0 || h.factor != nil && k == maxFactored {
			break
		}
		// The shift magnifies the rounding along dependent columns. Once that may be
		// most of the residual, a line search would chase it, and plain refinement is
		// enough for the rest.
		refine := residual*math.Sqrt(h.shift) <= allowed/2
		if refine {
			curved = 0
		}
		var beta, slope float64
		if beta, slope, curved, err = h.turn(u, curved); err != nil || !(curved > 0 && slope*0 == 0) {
			break
		}
		alpha := slope / curved
		if refine {
			alpha = 1
		}
		floats.AddScaledTo(direction, u, beta, direction)
		floats.AddScaled(s.step, alpha, direction)
		if s.gain += alpha * (slope - alpha*curved/2); refine {
			curved = 0
		}
		for i, c := range h.curvature {
			if c > 0 {
				h.dual[i] -= alpha * h.along[i] * c / loss.Weight(h.weights, i)
			}
		}
		err = n.poll(ctx)
	}
	return s, err
}

// turn makes the direction u + beta·(the last), conjugate to the last, whose
// curvature was curved. It returns the slope and the curvature along the new one.
func (h *hessian) turn(u []float64, curved float64) (beta, slope, curvature float64, err error) {
	sums, err := h.sumWith(h.passes, 1, func(p *rows.Piece) {
		for i := p.Lo; i < p.Hi; i++ {
			if h.next[i] = 0; h.curvature[i] > 0 {
				index, value := p.Row(i)
				h.next[i] = exactPrediction(u, h.centre, index, value)
				p.Sums[0] += h.curvature[i] * h.next[i] * h.along[i]
			}
		}
	})
	if err != nil {
		return 0, 0, 0, err
	}
	if curved > 0 {
		beta = -sums[0] / curved
	}
	sums, err = h.sumWith(h.passes, 2, func(p *rows.Piece) {
		var slope compensated
		for i := p.Lo; i < p.Hi; i++ {
			a := h.next[i] + beta*h.along[i]
			h.along[i] = a
			slope.add(float64(loss.Weight(h.weights, i) * h.dual[i] * a))
			p.Sums[1] += h.curvature[i] * a * a
		}
		p.Sums[0] = slope.value()
	})
	return beta, sums[0], sums[1], err
}
