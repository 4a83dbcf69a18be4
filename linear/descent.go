package linear

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/kernel"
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
	hessian   *hessian // once Newton steps have taken over
	stop      stopReason
}

// progress is the state of a descent, all of which a checkpoint holds.
type progress struct {
	objective, gap                    float64 // of best
	stepFactor                        float64 // the step as a multiple of SafeAlpha
	checks, backoffs                  float64
	lastCheck, nextCheck              float64 // iterations; the next is +Inf once Newton steps have taken over
	fellAt                            float64 // the passes when the objective last fell by more than rounding
	adaptAt                           float64 // the passes after which to adapt the basis or, with no penalty, to turn to Newton steps
	sampledAt                         float64 // the objective when the importance was last set
	oldPasses, oldExchanges, oldBytes float64 // of the solvers before this one
	lastError, lastPasses             float64 // at the last check
}

var (
	errInterrupted = errors.New("interrupted")
	errOverflow    = fmt.Errorf("%w: the objective overflows at the starting point; scale the labels or weights down", kernel.ErrProblem)
)

// startRow begins a row of the model, and checks its starting point.
func (f *fit) startRow(row int) (err error) {
	f.row = row
	if f.basis.scale == nil || f.adapted {
		if f.basis, err = f.chooseBasis(f.metric, maxWhitenCols/2); err != nil {
			return err
		}
		f.adapted = false
	}
	d, err := f.newDescent()
	if err != nil {
		return err
	}
	f.current = d
	was := f.results[row]
	d.oldPasses, d.oldExchanges, d.oldBytes, d.backoffs = was.passes, was.exchanges, was.bytes, was.backoffs
	d.objective, d.stepFactor, d.adaptAt = math.Inf(1), maxStepFactor, firstAdaptAt*math.Sqrt(float64(f.nodes))
	if !f.unpenalised() {
		return d.check(d.best)
	}
	if was.passes > 0 {
		d.adaptAt = 0 // straight to the Newton steps, which left it or will finish it
	} else if f.Start != nil {
		if err = d.dropPoorStart(); err != nil {
			return err
		}
	}
	return d.check(d.best)
}

// newDescent builds the solver for f.row, at its starting point.
func (f *fit) newDescent() (d *descent, err error) {
	const perSample = 11 // values, of the checks and the solver
	err = mem.CheckBeside(fmt.Sprintf("a fit of %d samples", len(f.targets)), 8*perSample*float64(len(f.targets)), 8*float64(stored(f.samples)))
	if err = collective.Agree(f.Transport, err); err != nil {
		return nil, err
	}
	p := kernel.Linear{
		Samples: f.samples, Labels: f.targets, Weights: f.weights,
		Loss: f.model.Loss, Lambda: f.Lambda, L1: f.L1, Intercept: !f.NoIntercept,
	}
	positive := f.model.positive(f.row)
	if loss.Classifies(f.loss) {
		p.Labels = labels.Signs(f.vector(len(f.targets)), f.targets, positive)
	}
	d = &descent{fit: f, certifier: f.newCertifier(p), curvature: f.vector(len(p.Labels))}
	floats.AddConst(f.loss.MaxCurvature(), d.curvature)
	if f.results[f.row].passes > 0 {
		d.best = f.model.rowFor(f.model, positive, !f.NoIntercept)
	} else if f.Start != nil {
		d.best = f.Start.rowFor(f.model, positive, !f.NoIntercept)
	} else if d.best, _, err = f.constantModel(p.Labels); err != nil {
		return nil, err
	}
	return d, d.newSolver()
}

// newSolver starts a solver at the best model, in the present basis.
func (d *descent) newSolver() (err error) {
	p := d.certifier.Linear
	p.Samples = d.basis.samples
	d.solver, err = kernel.New(p, d.mixing, kernel.Options{
		Start: d.inSolver(d.best), Seed: d.Seed, Backend: d.Backend, Threads: d.Threads,
		LocalSteps: d.localSteps, EmptyTable: true, Preconditioner: d.basis.scale, Transport: d.Transport, Owners: d.owners,
	})
	return err
}

func (d *descent) inSolver(user []float64) []float64 {
	return d.basis.toSolver(user)[:len(d.basis.scale)]
}

func (d *descent) passes() float64 {
	// Not from Stats.Gradients, which may have stopped at the greatest int.
	steps := float64(d.solver.Stats().Iterations) * float64(d.nodes) * float64(d.localSteps)
	return steps/d.allSamples + d.checks + d.oldPasses
}

func (d *descent) converged() bool { return d.result().distance() <= d.Tol }

// The default budget, in passes.
const (
	leastBudget, mostBudget = 1000, 1e6
	budgetWork              = 1e10 // values read, or some ten seconds
	sampleOverhead          = 20   // what a sample costs beside its values, in values
	budgetAfterFall         = 10   // times the passes when the objective last fell
)

// budget is by default more on small data, for as long as the objective falls.
func (d *descent) budget() float64 {
	return cmp.Or(float64(d.MaxPasses), max(leastBudget, min(budgetWork/(d.allStored+sampleOverhead*d.allSamples), budgetAfterFall*d.fellAt, mostBudget)))
}

// roundsPerPoll is how many exchanges go by between collectives that test for
// an interrupt, if no check comes sooner.
const roundsPerPoll = 32

func (d *descent) run(ctx context.Context) error {
	x := d.vector(d.cols + 1)
	for !d.converged() && d.stop == 0 && d.passes() < d.budget() {
		if math.IsInf(d.nextCheck, 1) {
			if err := d.poll(ctx); err != nil {
				return err
			}
			if err := d.newtonStep(ctx); err != nil {
				return err
			}
			continue
		}
		if d.Transport == nil || d.solver.Stats().Iterations%roundsPerPoll == 0 {
			if err := d.poll(ctx); err != nil {
				return err
			}
		}
		if err := d.solver.SetAlpha(d.stepSize()); err != nil {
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

// poll ends the fit if it has been interrupted, and saves a checkpoint if one is due.
func (d *descent) poll(ctx context.Context) error {
	switch stop, err := collective.Any(d.Transport, ctx.Err() != nil); {
	case err != nil:
		return err
	case stop:
		return errInterrupted
	case d.Checkpoint != nil:
		return d.saved(d.Checkpoint.SaveIfDue(d.fit))
	}
	return nil
}

func (d *descent) result() result {
	st := d.solver.Stats()
	return result{d.objective, d.gap, d.passes(), d.oldExchanges + float64(st.Exchanges), d.oldBytes + float64(st.Bytes), d.backoffs, d.stop}
}

// stepSize falls from one check to the next.
func (d *descent) stepSize() float64 {
	left := (d.nextCheck - float64(d.solver.Stats().Iterations) - 0.5) / (d.nextCheck - d.lastCheck)
	// A round of many more steps than there are columns has settled long before it
	// ends. Shorter steps then leave less noise, and keep nodes from running apart.
	const stepsPerColumn = 20
	enough := stepsPerColumn * float64(d.cols+1)
	if d.nodes > 1 {
		enough /= 2
	}
	return left * d.stepFactor * min(1, enough/float64(d.localSteps)) * d.solver.SafeAlpha()
}
