package linear

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/shard"
	"github.com/dsa/dsa/kernel"
)

// fit is one call of Fit.
type fit struct {
	Options
	loss    loss.Loss
	spec    graph.Spec
	backend backend.Backend // for the passes outside the solver

	// This rank's data, once put in the order of its nodes.
	samples kernel.Samples
	targets []float64 // the labels for regression, else places in model.Labels
	weights []float64

	cols                  int
	allSamples, allStored float64
	metric                *metric   // under the weights of the problem
	squares               []float64 // of each column, if the stopping rule needs them
	identity              map[string]string

	nodes, localSteps int
	mixing            *graph.Weights
	owners            []int
	basis             basis
	adapted           bool // to the curvature of the row being fitted

	arena   mem.Arena
	model   *Model
	results []result // for each row of the model; zero if it has not been started
	row     int      // the one that current is fitting
	current *descent
}

// Fit finds the model that Options describe. More than two classes are each
// fitted against the rest. The samples are not copied, unless they are shuffled
// over several nodes or are so ill-conditioned that they need a change of basis.
//
// If the budget runs out, the context ends or a checkpoint cannot be saved, Fit
// returns the best model so far together with the error. Other errors come with no
// model; those for bad input wrap kernel.ErrProblem or kernel.ErrOption, or
// ErrModel for a bad Start, or are those of package graph.
func Fit(ctx context.Context, set *dataset.Set, o Options) (*Model, Report, error) {
	f := &fit{Options: o}
	if err := collective.Agree(o.Transport, f.checkInput(set)); err != nil {
		return nil, Report{}, err
	}
	if err := f.prepareData(set); err != nil {
		return nil, Report{}, err
	}
	resumed, err := f.open()
	if err != nil {
		return nil, Report{}, err
	}
	var status kernel.Status
	err = f.solve(ctx)
	switch _, unsaved := errors.AsType[saveError](err); {
	case err == nil:
		status, err = f.outcome()
	case errors.Is(err, errInterrupted):
		status, err = kernel.Interrupted, cmp.Or(ctx.Err(), context.Canceled)
	case unsaved:
		status = kernel.Failed
	default:
		return nil, Report{}, err
	}
	if f.Checkpoint != nil && status != kernel.Failed {
		err = cmp.Or(f.saved(f.Checkpoint.Save(f)), err)
	}
	if err := f.finishEarly(); err != nil {
		return nil, Report{}, err
	}
	report := f.report(sumOf(f.results))
	report.Status, report.Resumed = status, resumed
	return f.model, report, err
}

// checkInput needs no other rank.
func (f *fit) checkInput(set *dataset.Set) (err error) {
	if f.loss, f.spec, err = f.normalise(); err != nil {
		return err
	}
	if set == nil {
		return fmt.Errorf("%w: there is no data", kernel.ErrProblem)
	}
	if err = cmp.Or(set.Samples.Validate(), labels.Check(set, !loss.Classifies(f.loss)), checkWeights(f.Weights, len(set.Labels))); err != nil {
		return err
	}
	_, cols := set.Samples.Dims()
	if f.backend, _, err = backend.Pick(f.Backend, cols, 0); err != nil {
		return fmt.Errorf("%w: %w", kernel.ErrOption, err)
	}
	return nil
}

// prepareData has the ranks agree on the problem.
func (f *fit) prepareData(set *dataset.Set) (err error) {
	if f.Transport != nil {
		if err := collective.Same(f.Transport, f.rankSettings()); err != nil {
			return fmt.Errorf("%w: %w", kernel.ErrOption, err)
		}
	}
	if f.samples, err = shard.Widen(set.Samples, f.Transport); err != nil {
		return err
	}
	_, f.cols = f.samples.Dims()
	sizes := []float64{float64(len(set.Labels)), float64(stored(set.Samples))}
	if err := collective.Sum(f.Transport, sizes); err != nil {
		return err
	}
	f.allSamples, f.allStored = sizes[0], sizes[1]

	f.model = &Model{Loss: kernel.Loss(f.loss.Name()), Lambda: f.Lambda, L1: f.L1, Schema: set.Schema()}
	f.model.Schema.Features = f.cols
	f.targets, f.weights = set.Labels, f.Weights
	if loss.Classifies(f.loss) {
		if f.model.Labels, f.targets, err = labels.Classes(set, f.Transport, &f.arena); err != nil {
			return err
		}
		if f.weights, err = weigh(&f.Options, f.model.Labels, f.targets); err != nil {
			return err
		}
	}
	const vectors = 30 // of the solver, the checks and the preconditioner
	err = mem.Check(fmt.Sprintf("a model of %d features", f.cols), 8*float64(f.cols)*float64(vectors+f.model.rows()))
	if err = collective.Agree(f.Transport, cmp.Or(err, f.Start.suits(f.model))); err != nil {
		return err
	}
	f.results = make([]result, f.model.rows())
	for range f.results { // not from the arena, which the model would keep alive
		f.model.Weights, f.model.Intercepts = append(f.model.Weights, make([]float64, f.cols)), append(f.model.Intercepts, 0)
	}
	const modest = 1e4 // a mean squared length below which little can cancel in a prediction
	if f.metric, err = f.measure(f.weights); err != nil || f.L1 == 0 && f.Lambda > 0 && f.metric.trace < modest*f.metric.total {
		return err
	}
	// The stopping rule needs the columns' sizes.
	err = f.addColumns(f.metric, f.samples)
	f.squares = f.metric.squares
	return err
}

// open sets up the solver, from the checkpoint if there is one to resume.
func (f *fit) open() (resumed bool, err error) {
	if f.Checkpoint != nil {
		own := *f.Checkpoint // Open changes it, and ranks in one process may share it
		f.Checkpoint, f.identity = &own, f.identify(false)
		if resumed, err = f.Checkpoint.Open(spanning{f}); resumed || err != nil {
			return resumed, err
		}
	}
	if err = f.distribute(f.chooseNodes()); err != nil {
		return false, err
	}
	f.localSteps = cmp.Or(f.LocalSteps, f.chooseLocalSteps())
	return false, f.startRow(0)
}
