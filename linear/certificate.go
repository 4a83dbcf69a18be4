package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

// For any dual point θ, with Σθ_i = 0 if there is an intercept, and g = Σθ_i s_i,
//
//	f − f* ≤ Σ_i [loss(z_i) + loss*(θ_i) − θ_i z_i] + [R(x) + R*(−g) + g·x]
//
// where R is the penalty and * the conjugate. Each bracket is at least zero, so
// nothing cancels. f less that gap is a bound on f* that holds for good.

// rounding allows for the error in the objective and the gap themselves.
const rounding = 1e-14

// epsilon is the spacing of float64s at 1.
const epsilon = 0x1p-52

// provedGap bounds f − f*. It is a proof once x is anchored.
func (c *cycle) provedGap() float64 {
	gap := max(0, c.objective-c.lower)
	if !c.exactly {
		gap += c.noise
	}
	if c.unpenalised() {
		return gap
	}
	return min(gap, c.objective) // no loss is negative
}

// findShifts finds the Newton step in the intercepts. It moves the slopes along their
// curvatures until they sum to zero.
func (c *cycle) findShifts() error {
	switch clear(c.shifts); {
	case !c.intercept:
	case c.joint():
		return c.intercepts.solve(c)
	case c.slopes != 0 && c.curvatures != 0:
		c.shifts[0] = c.slopes / c.curvatures
	}
	return nil
}

func (c *cycle) shifted() bool { return slices.ContainsFunc(c.shifts, notZero) }

func notZero(v float64) bool { return v != 0 }

// duals returns the dual point of a check, without the weights. It may use room.
func (c *cycle) duals(room []float64, lo, hi int) []float64 {
	switch {
	case !c.shifted():
		return c.slope[lo:hi]
	case !c.joint():
		return floats.AddScaledTo(room, c.slope[lo:hi], -c.shifts[0], c.second[lo:hi])
	}
	tile(room, c.shifts)
	return floats.SubTo(room, c.slope[lo:hi], c.bend(room, c.second[lo:hi], room))
}

// checkSums is how many sums follow the gradient in the weights and the intercepts, so that they share its collective.
const checkSums = 2

// check finds the gradient and the gap at x, whose scores are in hand.
func (c *cycle) check() error {
	c.spent.passes += halfPass
	if err := c.findShifts(); err != nil {
		return err
	}
	end, bracketed := c.length(), c.shifted() && !c.unpenalised()
	err := c.sum(c.wide, c.gradient[:end+checkSums], func(p *rows.Piece) {
		c.chunks(p, func(lo, hi int, first, second []float64) {
			duals := c.duals(first, lo, hi)
			theta := c.weighted(second, duals, lo)
			c.accumulate(p, theta, lo)
			if p.Sums[end] += floats.Dot(theta, c.z()[lo:hi]); bracketed {
				p.Sums[end+1] += c.lossGaps(p, duals, lo)
			}
		})
	})
	sums := c.gradient[end : end+checkSums]
	if c.gap = math.Inf(1); err != nil || c.unpenalised() || !c.feasible() {
		return err
	}
	root := math.Sqrt(c.allSamples) // how the rounding of a long sum grows
	gap, shrink := c.penaltyGap(c.x(), c.gradient, c.norms, root*epsilon*c.slopeNorm())
	switch {
	case shrink == 1:
	case gap > c.tol*c.objective: // a rough bound will do: the bracket is convex in θ, and at 0 it is the losses
		sums[1] = shrink*sums[1] + (1-shrink)*c.losses
	default:
		err = c.sum(c.narrow, sums[1:], func(p *rows.Piece) {
			c.chunks(p, func(lo, hi int, first, second []float64) {
				p.Sums[0] += c.lossGaps(p, floats.ScaleTo(second, shrink, c.duals(first, lo, hi)), lo)
			})
		})
	}
	c.gap = gap + sums[1] + rounding*c.objective
	doubt := c.noise
	if !c.anchored { // the brackets take z for the predictions of x, which it is only nearly
		doubt = root*c.noise + shrink*(sums[0]-floats.Dot(c.gradient, c.x()[:c.cols]))
	}
	c.raiseLower(c.objective - c.gap - doubt)
	return err
}

// feasible reports whether the duals of each class sum to zero, up to rounding. They do not if
// the classes fall into groups with no curvature between them.
func (c *cycle) feasible() bool {
	share := symmetric.LeastShift + math.Sqrt(c.allSamples)*epsilon
	return !c.intercept || floats.Norm(c.gradient[c.cols:c.length()], math.Inf(1)) <= share*c.slopeNorm()*math.Sqrt(c.allWeight)
}

func (c *cycle) raiseLower(bound float64) {
	if bound > c.lower { // and not NaN
		c.lower = bound
	}
}

// lossGaps is the first bracket, for the scores from lo on.
func (c *cycle) lossGaps(p *rows.Piece, duals []float64, lo int) float64 {
	return loss.Gaps(c.loss, c.scored(p, c.z()[lo:][:len(duals)], lo), duals)
}

// penaltyGap returns the second bracket, and the factor on θ that it needs: the conjugate
// of an L1 penalty alone is finite only where ‖g‖∞ ≤ l1. g_j may be off by doubt·norms_j.
func (c *cycle) penaltyGap(x, g, norms []float64, doubt float64) (gap, shrink float64) {
	if x, g, norms = c.inUnits(x, g, norms); c.l1 == 0 {
		sums := c.overColumns(2, func(lo, hi int, sums []float64) {
			rest := floats.AddScaledTo(c.room[lo:hi], g[lo:hi], c.lambda, x[lo:hi])
			sums[0], sums[1] = floats.Dot(rest, rest), floats.Dot(norms[lo:hi], norms[lo:hi])
		})
		rest := math.Sqrt(sums[0]) + doubt*math.Sqrt(sums[1])
		return rest * rest / (2 * c.lambda), 1
	}
	bracket := func(shrink float64) float64 {
		return c.overColumns(1, func(lo, hi int, sums []float64) {
			var linear, squares float64
			x, norms, lambda, l1 := x[lo:hi], norms[lo:hi], c.lambda, c.l1
			for j, v := range g[lo:hi] {
				v *= shrink
				rest, unsure := lambda*x[j]+v, shrink*doubt*norms[j]
				if size := math.Abs(x[j]); math.Abs(v)+unsure <= l1 { // the L1 term answers all of g, and the doubt
					linear, rest, unsure = linear+((l1+unsure)*size+v*x[j]), lambda*x[j], 0
				} else {
					taken := min(max(v, -l1), l1)
					linear, rest = linear+(l1*size+taken*x[j]), rest-taken
				}
				rest = math.Abs(rest) + unsure
				squares += rest * rest
			}
			if sums[0] = linear; lambda > 0 {
				sums[0] += squares / (2 * lambda)
			}
		})[0]
	}
	largest := c.l1
	for j, v := range g[:c.cols] {
		if v = math.Abs(v) + doubt*norms[j]; !(v <= largest) {
			largest = v
		}
	}
	shrink = c.l1 / largest
	gap = bracket(shrink)
	if c.lambda > 0 {
		const mostShrinking = 1e-4 // more would cost more in the first bracket than it saves
		if whole := bracket(1); whole <= gap || 1-shrink > mostShrinking {
			return whole, 1
		}
	}
	return gap, shrink
}
