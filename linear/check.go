package linear

import (
	"math"

	"github.com/dsa/dsa/internal/loss"
)

// A check refills the gradient table, so the steps after it are nearly free of
// noise and can be long. They then shrink to nothing, so that the next check
// sees a point that has settled. These values suit the public data sets that
// BENCHMARKS.md lists, and none is sensitive.
const (
	maxStepFactor = 5   // the first step after a check, as a multiple of SafeAlpha
	stepGrowth    = 1.1 // of that factor, after a check that improves on the best
	stepDecrease  = 0.7 // and after one that does not,
	minStepFactor = 0.5 // down to this, since such a rise is then noise
	blowUp        = 1.5 // a rise in the objective that calls for starting over

	curvatureDecay = 0.3   // the least of a sample's curvature that a check keeps, since rare features swing widely
	minCurvature   = 1e-30 // as a share of the bound; it keeps the preconditioner's weights from all being zero
	firstAdaptAt   = 50    // passes on one node before a slow fit adapts its preconditioner
	// The importance is left as it is while the objective has moved by less than this
	// share, and each check divides the gap by at least goodFall.
	settledChange, goodFall = 0.005, 3

	firstWait = 0.5  // passes of steps between checks, at first
	laterWait = 0.15 // and later, as a share of the passes so far
	overshoot = 1.1  // of the wait that should reach the tolerance, so that one check is enough
	// A check costs a pass, so a wait is at least minWait, and the passes so far over waitDivisor.
	minWait, waitDivisor = 0.2, 50
)

// levelChange is a change in the objective that may be rounding alone.
const levelChange = 100 * rounding

// certify evaluates x, and counts the pass.
func (d *descent) certify(x []float64) (evaluation, error) {
	d.checks++
	return d.certifier.check(x)
}

// check certifies x, keeps it if it is the best so far, and plans the next steps.
func (d *descent) check(x []float64) error {
	v, err := d.certify(x)
	if err == nil && d.L1 > 0 && v.gap/v.objective <= d.Tol && d.snapToZero(x) {
		v, err = d.certify(x)
	}
	if err != nil {
		return err
	}
	distance := result{objective: v.objective, gap: v.gap}.distance()
	level := math.Abs(v.objective-d.objective) <= d.Tol*v.objective
	blewUp := !(v.objective <= blowUp*d.objective) || math.IsInf(v.objective, 0)
	switch {
	case blewUp && math.IsInf(d.objective, 1):
		return errOverflow
	case blewUp:
		v, err = d.startOver()
	case v.objective <= d.objective*(1+levelChange) || distance <= d.Tol:
		d.keep(x, v.objective, v.gap)
		d.stepFactor = min(d.stepFactor*stepGrowth, maxStepFactor)
	default:
		d.stepFactor = max(d.stepFactor*stepDecrease, min(d.stepFactor, minStepFactor))
	}
	if d.announce(); err != nil {
		return err
	}
	if d.unpenalised() && (level || d.passes() >= min(d.adaptAt, leastBudget/2)) { // leave Newton steps some passes
		d.nextCheck = math.Inf(1)
		return nil
	}
	// While the objective has settled and the gap is falling, the curvature will do.
	settled := d.converged() && d.sampledAt > 0 || distance < d.lastError/goodFall && math.Abs(v.objective-d.sampledAt) < settledChange*v.objective
	if _, varies := d.loss.(loss.Varying); varies && !d.converged() && d.passes() >= d.adaptAt {
		if v, err = d.adapt(v); err != nil {
			return err
		}
		settled = false
	}
	d.schedule(distance)
	return d.tune(v.objective, settled)
}

// keep makes x the best model.
func (d *descent) keep(x []float64, objective, gap float64) {
	if objective < d.objective*(1-levelChange) {
		d.fellAt = d.passes()
	}
	copy(d.best, x)
	d.objective, d.gap = objective, gap
}

func (d *descent) announce() {
	if d.Progress == nil {
		return
	}
	r := d.report(d.result())
	if len(d.model.Labels) > 0 {
		r.Class = d.model.Labels[d.model.positive(d.row)]
	}
	d.Progress(r)
}

// startOver goes back to the best model, with half the step.
func (d *descent) startOver() (evaluation, error) {
	d.stepFactor, d.backoffs = d.stepFactor/2, d.backoffs+1
	v, err := d.certify(d.best) // tune needs its slopes
	if err != nil {
		return v, err
	}
	return v, d.solver.Restart(d.inSolver(d.best))
}

// adapt chooses the preconditioner again, for the curvature that the samples
// now have. A few outliers can rule a column's size and yet add none. It returns
// the evaluation of the point that the solver goes on from.
func (d *descent) adapt(last evaluation) (evaluation, error) {
	d.adaptAt = 2 * d.passes()
	weights := make([]float64, len(d.curvature))
	for i, h := range d.curvature {
		weights[i] = loss.Weight(d.weights, i) * max(h/d.loss.MaxCurvature(), minCurvature)
	}
	m, err := d.measure(weights)
	if err != nil {
		return last, err
	}
	// Take on a larger eigenproblem once the passes have cost about as much.
	const flopsPerValue = 4 // of a pass: a product and an update
	affordable := math.Cbrt(flopsPerValue * d.passes() * d.allStored)
	b, err := d.chooseBasis(m, int(min(max(affordable, maxWhitenCols/2), maxWhitenCols)))
	if err != nil || b.name(d.cols) == "none" && b.identity() && d.basis.name(d.cols) == "none" {
		return last, err
	}
	spent := d.result()
	d.oldPasses, d.oldExchanges, d.oldBytes = spent.passes-d.checks, spent.exchanges, spent.bytes
	d.basis, d.adapted = b, true
	if err = d.newSolver(); err != nil {
		return last, err
	}
	return d.certify(d.best)
}

// snapToZero clears the weights that a proximal step from x would clear. Noise,
// and averaging over nodes, leave them tiny but not zero.
func (d *descent) snapToZero(x []float64) (changed bool) {
	for j, g := range d.certifier.gradient {
		if x[j] != 0 && math.Abs(d.loss.MaxCurvature()*d.squares[j]*x[j]-g) < d.L1 {
			x[j], changed = 0, true
		}
	}
	return changed
}

// schedule puts the next check where the present rate would reach the
// tolerance, but no further off than some part of the work so far.
func (d *descent) schedule(distance float64) {
	passes := d.passes() - d.checks
	wait := max(firstWait, passes*laterWait)
	if rate := math.Log(d.lastError/distance) / (passes - d.lastPasses); rate > 0 && distance > d.Tol {
		wait = min(wait, max(minWait, passes/waitDivisor, overshoot*math.Log(distance/d.Tol)/rate))
	}
	d.lastError, d.lastPasses = distance, passes
	rounds := wait * d.allSamples / float64(d.nodes*d.localSteps)
	d.lastCheck = float64(d.solver.Stats().Iterations)
	d.nextCheck = float64(d.solver.Stats().Iterations) + max(1, math.Round(rounds))
}

// tune refills the table at the model last certified, and samples by the curvature
// there. Most samples are far from the boundary, so that allows much longer
// steps than the global bound.
func (d *descent) tune(objective float64, settled bool) error {
	c, bound := d.certifier, d.loss.MaxCurvature()
	var sum []float64
	if d.nodes == 1 && d.basis.identity() {
		sum = c.gradient
	}
	if err := d.solver.SetTable(c.theta, sum); err != nil || settled {
		return err
	}
	d.sampledAt = objective
	varying, ok := d.loss.(loss.Varying)
	if !ok {
		return d.solver.SetImportance(d.curvature)
	}
	for i, slope := range c.slope {
		h := varying.NearbyCurvature(c.z[i], c.Labels[i], slope)
		// Positive floats order like their bits, which compare with no branch.
		bits := max(math.Float64bits(h), math.Float64bits(curvatureDecay*d.curvature[i]))
		d.curvature[i] = math.Float64frombits(min(bits, math.Float64bits(bound)))
	}
	return d.solver.SetImportance(d.curvature)
}
