// Package inference finds the standard errors of a fit with no penalty. From near the optimum it takes Newton
// steps, a pass and one sum over the ranks each, until the Hessian is that of the optimum. On the way it finds
// the columns that depend on earlier ones, and the estimates that diverge.
//
// Here a row of coefficients has the intercept first, and then the features. Joint classes have a row for each
// but the first, whose scores are 0.
package inference

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/objective"
	"github.com/dsa/dsa/linear/internal/symmetric"
	"github.com/dsa/dsa/linear/internal/work"
)

// Settings are the same on all ranks, but for the samples' groups.
type Settings struct {
	Omitted []bool // by column. Their coefficients start at 0, and stay there
	Robust  bool
	Groups  *Groups // that robust errors are clustered by, or nil
	// Interrupted is collective, and is called between passes. Its error ends the work.
	Interrupted func() error
}

// Result is what was found. Its coefficients go row by row.
type Result struct {
	Estimates []float64
	Aliased   []bool // by column
	// Covariance is nil if the steps did not converge. It means nothing for a coefficient that is omitted, aliased,
	// diverging or unsupported.
	Covariance *symmetric.Matrix
	// These two are by coefficient, and nil if there are none. One that diverges has no finite estimate. One is
	// unsupported if its robust variance would leave out a direction in which the groups, or the samples, cannot differ.
	Diverging, Unsupported []bool

	Objective, Gap float64 // the gap is the fall that the last step promised
	Perfect        bool    // the residuals of least squares are only rounding
	Estimated      int     // the coefficients that are neither omitted nor aliased
	Freedom        int     // the samples with a weight, less those
	Groups         int
	Overdispersion float64 // Pearson's estimate, if counts clearly vary more than their mean; else 0
}

// The squared Newton decrement is the length of a step in standard errors, squared. These are bounds on it.
const (
	decrementTol    = 1e-12 // in units of a sample's curvature: the Hessian is then right to six digits
	leastSquaresTol = 1e-18 // for least squares, in units of the residual sum of squares
	separationTol   = 1e-8  // in units of a sample's weight: scores that still move then have no limit
)

// These are bounds on how far a step moves any score.
const (
	// Where samples are separated the loss is about exp(−score), on which Newton's step is always 1.
	longStep = 0.5
	// Below this the loss is as good as quadratic, and only rounding can keep the decrement from collapsing.
	shortStep = 1e-3
)

// A step is halved if the loss rises by more than these shares of itself and of a sample's weight.
const relativeRise, weightedRise = 1e-8, 1e-3

// mostPasses is three times what a separated sample's loss takes to fall from 1 to separationTol.
const mostPasses = 60

// solver is the state of Run.
type solver struct {
	Settings
	data    *design.Design
	problem objective.Problem
	traits  loss.Traits
	spent   *work.Counts

	rows, columns int       // of the coefficients
	x             []float64 // in the user's units
	basis         *basis
	pass          *pass
	factor        factor    // of the Hessian
	direction     []float64 // Newton's at the last pass, in the basis
}

// Run is collective. It starts from x, which it keeps. With an error, only the estimates are set.
func Run(d *design.Design, p objective.Problem, x []float64, s Settings, spent *work.Counts) (Result, error) {
	n := &solver{Settings: s, data: d, problem: p, traits: p.Loss.Traits(), spent: spent, rows: max(1, d.Width-1), columns: 1 + d.Features, x: x}
	n.basis = newBasis(d, s.Omitted, n.traits.Quadratic)
	n.pass = n.newPass()
	r := Result{Estimates: x, Aliased: n.basis.aliased}
	converged, err := n.refine(&r)
	if !converged || err != nil {
		return r, err
	}
	return r, n.describe(&r)
}

// refine reports whether the factor is that of the Hessian at the optimum, or at the limit if there is none.
func (n *solver) refine(r *Result) (converged bool, err error) {
	var step []float64      // the last, or nil if the basis has changed since
	var variances []float64 // at the first long step
	worst, lastDecrement, longSteps := math.Inf(1), math.Inf(1), 0
	for passes := range mostPasses {
		if passes > 0 {
			if err = n.Interrupted(); err != nil {
				return false, err
			}
		}
		if err = n.sumDerivatives(); err != nil {
			return false, err
		}
		t := &n.pass.totals
		weight := n.data.TotalWeight / t.samples
		switch {
		case t.loss <= worst || n.traits.Quadratic:
		case step != nil:
			floats.Scale(0.5, step)
			floats.Sub(n.x, step)
			continue
		default: // the fit had leant on columns that are all but aliased, with huge coefficients
			if worst, err = math.Inf(1), n.restart(); err != nil {
				return false, err
			}
			continue
		}
		change := n.revise()
		direction, decrement := n.factor.solve(n.data.Ops, n.pass.gradient)
		floats.Scale(-1, direction)
		n.direction, step = direction, n.basis.toUser(make([]float64, len(direction)), direction)
		stale := change.moved*change.moved > n.tolerance() // the derivatives are those of another point
		if !stale {
			floats.Add(n.x, step)
		}
		if stale || change.replacements != nil {
			for _, replacement := range change.replacements {
				n.basis.replace(replacement.column, replacement.terms)
			}
			step, worst, lastDecrement = nil, t.loss+weight, math.Inf(1)
			continue
		}
		r.Objective, r.Gap = max(0, t.loss-decrement/2), decrement/2
		switch reach := n.reach(direction); {
		case reach < longStep && (decrement <= n.tolerance() || reach < shortStep && decrement > lastDecrement/4):
			r.Diverging = n.diverging(nil, nil)
			return true, nil
		case reach < longStep || decrement > separationTol*weight:
			longSteps = 0
		default:
			if longSteps++; longSteps == 2 { // a step that merely looked long is followed by a short one
				r.Diverging = n.diverging(step, variances)
				return true, nil
			}
			variances = n.variances()
		}
		worst, lastDecrement = t.loss*(1+relativeRise)+weightedRise*weight, decrement
	}
	return false, nil
}

// restart goes to the constant model.
func (n *solver) restart() error {
	c, err := n.problem.Loss.Constant(n.problem.Targets(n.data))
	if err != nil {
		return err
	}
	clear(n.x)
	for row, b := range c.Intercepts[len(c.Intercepts)-n.rows:] {
		if n.x[row*n.columns] = b; n.data.Joint() {
			n.x[row*n.columns] -= c.Intercepts[0]
		}
	}
	return nil
}

func (n *solver) tolerance() float64 {
	t := &n.pass.totals
	if n.traits.Quadratic {
		return leastSquaresTol * 2 * t.loss
	}
	return decrementTol * min(n.data.TotalWeight, n.pass.hessian.At(0, 0)) / t.samples
}

// reach bounds how far a direction in the basis moves any score. That is no matter if the curvature is constant.
func (n *solver) reach(direction []float64) (sum float64) {
	if n.traits.Quadratic {
		return 0
	}
	for at, v := range direction {
		sum += math.Abs(v) * math.Sqrt(n.pass.squares[at%n.columns])
	}
	return sum
}

// diverging finds the coefficients along which the loss is flat and, after two long steps, those that the last
// still moves or whose variances have grown with it. The curvature of separated samples falls by e in each.
func (n *solver) diverging(step, earlier []float64) []bool {
	const (
		leastShare  = 1e-3 // of the largest part that any coefficient has in a direction
		leastGrowth = 1.1
	)
	found := make([]bool, len(n.x))
	mark := func(direction []float64) {
		sizes, largest := make([]float64, len(direction)), 0.0
		for at, v := range direction {
			sizes[at] = math.Abs(v) * n.basis.own[at%n.columns].plain
			largest = max(largest, sizes[at])
		}
		for at := range found { // a direction of one row holds for all
			found[at] = found[at] || sizes[at%len(sizes)] > leastShare*largest
		}
	}
	for _, direction := range n.factor.flat {
		mark(direction)
	}
	if step != nil {
		mark(step)
		for at, variance := range n.variances() {
			found[at] = found[at] || variance > leastGrowth*earlier[at]
		}
	}
	return nilIfNone(found)
}

func nilIfNone(found []bool) []bool {
	if !slices.Contains(found, true) {
		return nil
	}
	return found
}
