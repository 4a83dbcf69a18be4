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
}

// progress is the state of a descent, all of which a checkpoint holds.
type progress struct {
	objective, gap, gradient          float64 // of best
	firstGradient                     float64 // at the zero model
	boldness                          float64 // the step as a multiple of SafeAlpha
	checks, backoffs                  float64
	lastCheck, nextCheck              float64 // iterations
	fellAt                            float64 // the passes when the objective last fell by more than rounding
	adaptAt                           float64 // the passes after which to adapt the basis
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
	if f.Lambda == 0 && f.L1 == 0 {
		v, err := d.certifier.check(make([]float64, f.cols+1))
		if err != nil {
			return err
		}
		d.firstGradient = d.gradientSize(v)
	}
	was := f.results[row]
	d.oldPasses, d.oldExchanges, d.oldBytes, d.backoffs = was.passes, was.exchanges, was.bytes, was.backoffs
	d.objective, d.boldness, d.adaptAt = math.Inf(1), maxBoldness, patience*math.Sqrt(float64(f.nodes))
	return d.check(d.best)
}

// newDescent builds the solver for f.row, at its starting point.
func (f *fit) newDescent() (d *descent, err error) {
	const perSample = 10 // values, of the checks and the solver
	err = mem.CheckBeside(fmt.Sprintf("a fit of %d samples", len(f.targets)), 8*perSample*float64(len(f.targets)), 8*float64(stored(f.samples)))
	if err = collective.Agree(f.Transport, err); err != nil {
		return nil, err
	}
	p := kernel.Linear{
		Samples: f.samples, Labels: f.targets, Weights: f.weights,
		Loss: f.model.Loss, Lambda: f.Lambda, L1: f.L1, Intercept: !f.NoIntercept,
	}
	positive := f.model.positive(f.row)
	if f.kind.Classifies() {
		p.Labels = labels.Signs(f.vector(len(f.targets)), f.targets, positive)
	}
	d = &descent{fit: f, certifier: f.newCertifier(p), curvature: f.vector(len(p.Labels))}
	floats.AddConst(f.kind.MaxCurvature(), d.curvature)
	if f.results[f.row].passes > 0 {
		d.best = f.model.rowFor(f.model, positive, !f.NoIntercept)
	} else if f.Start != nil {
		d.best = f.Start.rowFor(f.model, positive, !f.NoIntercept)
	} else if d.best, err = f.constantModel(p.Labels); err != nil {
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

// constantModel is the best model with no weights.
func (f *fit) constantModel(targets []float64) ([]float64, error) {
	x := f.vector(f.cols + 1)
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
	x[f.cols] = pivot + sum[0]/f.metric.total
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
	return float64(st.Gradients+st.TableGradients)/d.allSamples + d.checks + d.oldPasses
}

func (d *descent) converged() bool { return d.result().distance() <= d.Tol }

const leastBudget = 1000

// budget is by default more on small data, for as long as the objective falls.
func (d *descent) budget() float64 {
	return cmp.Or(float64(d.MaxPasses), max(leastBudget, min(1e10/(d.allStored+20*d.allSamples), 10*d.fellAt, 1e6)))
}

// roundsPerLook is how many exchanges go by between collectives that look for
// an interrupt, if no check comes sooner.
const roundsPerLook = 32

func (d *descent) run(ctx context.Context) error {
	x := d.vector(d.cols + 1)
	for !d.converged() && d.passes() < d.budget() {
		if d.Transport == nil || d.solver.Stats().Iterations%roundsPerLook == 0 {
			if err := d.look(ctx); err != nil {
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

func (d *descent) look(ctx context.Context) error {
	switch stop, err := collective.Any(d.Transport, ctx.Err() != nil); {
	case err != nil:
		return err
	case stop:
		return errInterrupted
	case d.Checkpoint != nil:
		return d.Checkpoint.SaveIfDue(d.fit)
	}
	return nil
}

func (d *descent) result() result {
	st := d.solver.Stats()
	return result{d.objective, d.gap, d.gradient, d.passes(), d.oldExchanges + float64(st.Exchanges), d.oldBytes + float64(st.Bytes), d.backoffs}
}

// stepSize falls from one check to the next.
func (d *descent) stepSize() float64 {
	left := (d.nextCheck - float64(d.solver.Stats().Iterations) - 0.5) / (d.nextCheck - d.lastCheck)
	// A round of many more steps than there are columns has settled long before it
	// ends. Shorter steps then leave less noise, and keep nodes from running apart.
	ample := 20 * float64(d.cols+1)
	if d.nodes > 1 {
		ample /= 2
	}
	return left * d.boldness * min(1, ample/float64(d.localSteps)) * d.solver.SafeAlpha()
}
