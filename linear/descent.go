package linear

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/kernel"
)

// A check refills the gradient table, so the steps after it are nearly free of
// noise and can be long. They then shrink to nothing, so that the next check
// sees a point that has settled. These values suit the public data sets that
// BENCHMARKS.md lists, and none is sensitive.
const (
	maxBoldness = 5    // the first step after a check, as a multiple of SafeAlpha
	safety      = 3    // how much a sample's curvature may grow before the next check
	blowUp      = 1.5  // a rise in the objective that calls for starting over
	firstWait   = 0.5  // passes of steps between checks, at first
	laterWait   = 0.15 // and later, as a share of the passes so far
)

// descent fits one row of the model. It steps the solver, and now and then
// checks the gap and tunes the sampling and the step size.
type descent struct {
	*fit
	progress
	solver    *kernel.Solver
	certifier *certifier
	best      []float64 // the model to return: the user's coordinates, then the intercept
	curvature []float64
}

// progress is the state of a descent, all of which a checkpoint holds.
type progress struct {
	objective, gap, gradient float64 // of best
	firstGradient            float64 // at the zero model
	boldness                 float64 // the step as a multiple of SafeAlpha
	checks, backoffs         float64
	lastCheck, nextCheck     float64 // iterations
	lastError, lastPasses    float64 // at the last check
}

var (
	errInterrupted = errors.New("interrupted")
	errOverflow    = fmt.Errorf("%w: the objective overflows at the starting point; scale the labels or weights down", kernel.ErrProblem)
)

// startRow begins the next row of the model, and checks its starting point.
func (f *fit) startRow() error {
	d, err := f.newDescent()
	if err != nil {
		return err
	}
	f.current = d
	if f.Lambda == 0 && f.L1 == 0 {
		v, err := d.certifier.check(make([]float64, f.cols+1))
		if err != nil {
			return err
		}
		d.firstGradient = d.gradientSize(v)
	}
	d.objective, d.boldness = math.Inf(1), maxBoldness
	return d.check(d.best)
}

// newDescent builds the solver for the next row, at its starting point.
func (f *fit) newDescent() (d *descent, err error) {
	p := kernel.Linear{
		Samples: f.samples, Labels: f.targets, Weights: f.weights,
		Loss: f.model.Loss, Lambda: f.Lambda, L1: f.L1, Intercept: !f.NoIntercept,
	}
	positive := f.model.positive(len(f.model.Weights))
	if f.kind.Classifies() {
		p.Labels = labels.Signs(f.targets, positive)
	}
	d = &descent{fit: f, certifier: f.newCertifier(p), curvature: make([]float64, len(p.Labels))}
	if f.Start != nil {
		d.best = f.Start.rowFor(f.model, positive, !f.NoIntercept)
	} else if d.best, err = f.constantModel(p.Labels); err != nil {
		return nil, err
	}
	p.Samples = f.working
	d.solver, err = kernel.New(p, f.mixing, kernel.Options{
		Start: d.inSolver(d.best), Seed: f.Seed, Backend: f.Backend, Threads: f.Threads,
		LocalSteps: f.localSteps, Preconditioner: f.basis.scale, Transport: f.Transport, Owners: f.owners,
	})
	return d, err
}

// constantModel is the best model with no weights.
func (f *fit) constantModel(targets []float64) ([]float64, error) {
	x := make([]float64, f.cols+1)
	if f.NoIntercept {
		return x, nil
	}
	// Differences from one label make the mean of equal labels exact.
	pivot, err := collective.Max(f.Transport, targets[0])
	sum := []float64{0}
	for i, l := range targets {
		sum[0] += weightOf(f.weights, i) * (l - pivot)
	}
	err = cmp.Or(err, collective.Sum(f.Transport, sum))
	x[f.cols] = pivot + sum[0]/f.moments.weight
	if f.kind == loss.Logistic {
		x[f.cols] = 2 * math.Atanh(min(max(x[f.cols], -1+1e-15), 1-1e-15))
	}
	return x, err
}

func (d *descent) inSolver(user []float64) []float64 {
	return d.basis.toSolver(user)[:len(d.basis.scale)]
}

func (d *descent) passes() float64 {
	st := d.solver.Stats()
	return float64(st.Gradients+st.TableGradients)/d.allSamples + d.checks
}

// distance is what must come within the tolerance.
func (d *descent) distance(objective, gap, gradient float64) float64 {
	switch {
	case math.IsInf(gap, 1):
		return gradient
	case gap == 0:
		return 0
	}
	return gap / objective
}

func (d *descent) converged() bool { return d.distance(d.objective, d.gap, d.gradient) <= d.Tol }

func (d *descent) budget() float64 {
	return cmp.Or(float64(d.MaxPasses), min(max(1000, 2e10/(d.allStored+20*d.allSamples)), 1e6))
}

// roundsPerLook is how many exchanges go by between collectives that look for
// an interrupt, if no check comes sooner.
const roundsPerLook = 32

func (d *descent) run(ctx context.Context) error {
	x := make([]float64, d.cols+1)
	for !d.converged() && d.passes() < d.budget() {
		if d.Transport == nil || d.solver.Stats().Iterations%roundsPerLook == 0 {
			if err := d.look(ctx); err != nil {
				return err
			}
		}
		left := (d.nextCheck - float64(d.solver.Stats().Iterations) - 0.5) / (d.nextCheck - d.lastCheck)
		if err := d.solver.SetAlpha(left * d.boldness * d.solver.SafeAlpha()); err != nil {
			return err
		}
		if err := d.solver.Step(); err != nil {
			return err
		}
		if float64(d.solver.Stats().Iterations) < d.nextCheck && d.passes() < d.budget() {
			continue
		}
		if err := d.solver.Mean(x[:len(d.basis.scale)]); err != nil {
			return err
		}
		if err := d.check(d.basis.toUser(x)); err != nil {
			return err
		}
	}
	return nil
}

func (d *descent) look(ctx context.Context) error {
	switch stop, err := collective.Max(d.Transport, boolean(ctx.Err() != nil)); {
	case err != nil:
		return err
	case stop > 0:
		return errInterrupted
	case d.Checkpoint != nil:
		return d.Checkpoint.SaveIfDue(d.fit)
	}
	return nil
}

// judge is the verdict on x, and the relative size of its gradient.
func (d *descent) judge(x []float64) (v verdict, gradient float64, err error) {
	d.checks++
	v, err = d.certifier.check(x)
	if d.firstGradient > 0 {
		gradient = d.gradientSize(v) / d.firstGradient
	}
	return v, gradient, err
}

// gradientSize is a norm in which the units of a column do not matter.
func (d *descent) gradientSize(v verdict) float64 {
	sum := v.imbalance * v.imbalance / d.moments.weight
	for j, g := range d.certifier.gradient {
		if squares := d.moments.squares[j]; squares > 0 {
			sum += g * g / squares
		}
	}
	return math.Sqrt(sum)
}

// check judges x, keeps it if it is the best so far, and plans the next steps.
func (d *descent) check(x []float64) error {
	v, gradient, err := d.judge(x)
	if err == nil && d.distance(v.objective, v.gap, gradient) <= d.Tol && d.snapToZero(x) {
		v, gradient, err = d.judge(x)
	}
	if err != nil {
		return err
	}
	distance := d.distance(v.objective, v.gap, gradient)
	blewUp := !(v.objective <= blowUp*d.objective) || math.IsInf(v.objective, 0)
	switch {
	case blewUp && math.IsInf(d.objective, 1):
		return errOverflow
	case blewUp:
		err = d.startOver()
	case v.objective <= d.objective*(1+100*rounding) || distance <= d.Tol:
		d.best, d.objective, d.gap, d.gradient = x, v.objective, v.gap, gradient
		d.boldness = min(d.boldness*1.1, maxBoldness)
	default:
		d.boldness = max(d.boldness*0.7, min(d.boldness, 0.5))
	}
	if d.Progress != nil {
		d.Progress(d.report(d.addTo(totals{passes: d.totals.passes})))
	}
	if err != nil || d.converged() {
		return err
	}
	d.schedule(distance)
	return d.tune()
}

// startOver goes back to the best model, with half the step.
func (d *descent) startOver() error {
	d.boldness, d.backoffs = d.boldness/2, d.backoffs+1
	if _, _, err := d.judge(d.best); err != nil { // tune needs its slopes
		return err
	}
	return d.solver.Restart(d.inSolver(d.best))
}

// snapToZero clears the weights that a proximal step from x would clear. Noise,
// and averaging over nodes, leave them tiny but not zero.
func (d *descent) snapToZero(x []float64) (changed bool) {
	for j, g := range d.certifier.gradient {
		if x[j] != 0 && math.Abs(d.kind.MaxCurvature()*d.moments.squares[j]*x[j]-g) < d.L1 {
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
	if rate := math.Log(d.lastError/distance) / (passes - d.lastPasses); rate > 0 {
		wait = min(wait, max(0.2, passes/50, 1.1*math.Log(distance/d.Tol)/rate))
	}
	d.lastError, d.lastPasses = distance, passes
	rounds := wait * d.allSamples / float64(d.nodes*d.localSteps)
	d.lastCheck = float64(d.solver.Stats().Iterations)
	d.nextCheck = float64(d.solver.Stats().Iterations) + max(1, math.Round(rounds))
}

// tune refills the table at the model last judged, and samples by the curvature
// there. Most samples are far from the boundary, so that allows much longer
// steps than the global bound.
func (d *descent) tune() error {
	c, bound := d.certifier, d.kind.MaxCurvature()
	if err := d.solver.SetSlopes(c.slope); err != nil {
		return err
	}
	for i, slope := range c.slope {
		switch d.kind {
		case loss.Logistic:
			// The lesser of two positive floats, with no branch to mispredict.
			d.curvature[i] = math.Float64frombits(min(math.Float64bits(safety*math.Abs(slope)), math.Float64bits(bound)))
		case loss.SquaredHinge:
			beyond := 1 + 2*max(0, c.Labels[i]*c.z[i]-1)
			d.curvature[i] = bound / (beyond * beyond * beyond * beyond)
		default:
			d.curvature[i] = bound
		}
	}
	return d.solver.SetImportance(d.curvature)
}

// addTo adds this row's figures to those of the rows before it.
func (d *descent) addTo(t totals) totals {
	st := d.solver.Stats()
	return totals{
		objective: t.objective + d.objective, gap: t.gap + d.gap, gradient: max(t.gradient, d.gradient),
		passes: t.passes + d.passes(), exchanges: t.exchanges + float64(st.Exchanges), bytes: t.bytes + float64(st.Bytes),
		backoff: t.backoff + d.backoffs, short: t.short + boolean(!d.converged()),
	}
}
