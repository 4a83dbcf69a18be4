package linear

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/dsa/dsa/checkpoint"
	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/shard"
	"github.com/dsa/dsa/kernel"
)

// fit is one call of Fit.
type fit struct {
	Options
	loss    loss.Family
	spec    graph.Spec
	backend backend.Backend
	group   *meter
	without ablation

	samples kernel.Samples // this rank's, as wide as any rank's
	targets []float64      // the labels for regression, else places in model.Labels
	signs   []float64      // the labels of the row being fitted, for a classifier
	offsets []float64
	data    *prepared
	network *network

	pathSettings map[string]string // those of the path that this fit serves, if any
	identity     map[string]string
	state        checkpoint.State // what the checkpoint holds

	model   *Model
	results []result // for each row of the model, or one for joint rows; zero if it has not been started
	row     int      // the one that the cycle is fitting
	cycle   *cycle
}

// interruptError holds the error of the context, which may have ended on another rank.
type interruptError struct{ error }

var errOverflow = fmt.Errorf("%w: the objective overflows at the starting point; scale the labels, weights or offsets down", kernel.ErrProblem)

// Fit finds the model that Options describe. More than two classes are each fitted against
// the rest, unless the loss is Multinomial. The samples are not copied, unless some column lies so far
// from zero that it must be centred.
//
// If the budget runs out, the context ends or a checkpoint cannot be saved, Fit
// returns the best model so far together with the error. Other errors come with no
// model; those for bad input wrap kernel.ErrProblem or kernel.ErrOption, or
// ErrModel for a bad Start, or are those of package graph.
func Fit(ctx context.Context, set *dataset.Set, o Options) (*Model, Report, error) {
	return newFit(o).run(ctx, set)
}

func newFit(o Options) *fit { return &fit{Options: o, group: &meter{ranks: o.Transport}} }

func (f *fit) run(ctx context.Context, set *dataset.Set) (*Model, Report, error) {
	exchange.Watch(ctx, f.Transport)
	defer exchange.Unwatch(f.Transport)
	if err := f.setUp(set, nil); err != nil {
		return nil, Report{}, err
	}
	resumed, err := f.open(f, func() error { return f.startRow(0) })
	if err != nil {
		return nil, Report{}, err
	}
	status, err := f.conclude(f.solve(ctx), f.outcome)
	if status == "" {
		return nil, Report{}, err
	}
	if err := cmp.Or(f.keepRow(), f.finishEarly()); err != nil {
		return nil, Report{}, err
	}
	report := f.report(sumOf(f.results))
	report.Status, report.Resumed = status, resumed
	return f.model, report, err
}

// setUp takes any fault that this rank's caller has found in the input.
func (f *fit) setUp(set *dataset.Set, fault error) error {
	if err := f.keepToEdges(); err != nil {
		return err
	}
	if err := exchange.Agree(f.group, cmp.Or(fault, f.checkInput(set))); err != nil {
		return err
	}
	return f.prepareData(set)
}

// conclude takes what solving ended with, and saves the checkpoint. With no status there is no model.
func (f *fit) conclude(err error, outcome func() (kernel.Status, error)) (status kernel.Status, _ error) {
	interruption, interrupted := errors.AsType[interruptError](err)
	switch _, unsaved := errors.AsType[saveError](err); {
	case err == nil:
		status, err = outcome()
	case interrupted:
		status, err = kernel.Interrupted, interruption.error
	case unsaved:
		return kernel.Failed, err
	default:
		return "", err
	}
	if f.Checkpoint != nil {
		err = cmp.Or(f.saved(f.Checkpoint.Save(f.state)), err)
	}
	return status, err
}

// checkInput needs no other rank.
func (f *fit) checkInput(set *dataset.Set) (err error) {
	if f.loss, f.spec, err = f.normalise(); err != nil {
		return err
	}
	if set == nil {
		return fmt.Errorf("%w: there is no data", kernel.ErrProblem)
	}
	if err = cmp.Or(set.Samples.Validate(), labels.Check(set, !loss.Classifies(f.loss)), checkWeights(f.Weights, len(set.Labels)),
		checkCounts(f.loss, set.Labels), checkOffsets(f.loss, set)); err != nil {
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
		if err := exchange.Same(f.group, f.rankSettings()); err != nil {
			return fmt.Errorf("%w: %w", kernel.ErrOption, err)
		}
	}
	m, err := newMachine(f.group, f.backend, f.Threads)
	if err != nil {
		return err
	}
	if f.samples, err = shard.Widen(set.Samples, f.group); err != nil {
		return err
	}
	count, cols := f.samples.Dims()
	m.arena.Expect(8 * (perSample*float64(count) + perColumn*float64(cols)))
	weights, err := f.shapeModel(set, m.arena)
	if err != nil {
		return err
	}
	f.data = &prepared{machine: m, width: len(f.model.Weights) / len(f.results), intercept: !f.NoIntercept, standardize: f.Standardize}
	if err = f.data.prepare(f.samples, weights); err != nil {
		return err
	}
	schema := &f.model.Schema
	if schema.Means, schema.Deviations = f.data.spread(); schema.Roles == "" { // only a table has missing cells
		schema.Means = nil
	}
	return nil
}

// shapeModel finds the classes, and returns the samples' weights.
func (f *fit) shapeModel(set *dataset.Set, arena *mem.Arena) (weights []float64, err error) {
	_, cols := f.samples.Dims()
	f.model = &Model{Loss: kernel.Loss(f.loss.Name()), Lambda: f.Lambda, L1: f.L1, Standardized: f.Standardize, Schema: set.Schema()}
	f.model.Schema.Features = cols
	f.targets, f.offsets, weights = set.Labels, set.Offsets, f.Weights
	if loss.Classifies(f.loss) {
		if f.model.Labels, f.targets, err = labels.Classes(set, f.group, arena); err != nil {
			return nil, err
		}
		if weights, err = weigh(&f.Options, f.group, f.model.Labels, f.targets); err != nil {
			return nil, err
		}
	}
	if f.loss.Labels() == loss.Signs {
		f.signs = mem.Cut[float64](arena, len(f.targets))
	}
	const vectors = 30 // of the preparation and the cycle
	err = mem.Check(fmt.Sprintf("a model of %d features", cols), 8*float64(cols)*float64(vectors+f.model.rows()))
	if err = exchange.Agree(f.group, cmp.Or(err, f.Start.suits(f.model))); err != nil {
		return nil, err
	}
	if f.results = make([]result, f.model.rows()); loss.IsJoint(f.loss) {
		f.results = f.results[:1]
	}
	f.model = f.model.blank()
	return weights, nil
}

// open sets up the cycle. It restores the state from the checkpoint if there is one to resume, and otherwise begins.
func (f *fit) open(state checkpoint.State, begin func() error) (resumed bool, err error) {
	if f.Checkpoint != nil {
		own := *f.Checkpoint // Open changes it, and ranks in one process may share it
		if own.Transport != nil && f.NeighboursOnly {
			own.Transport = f.Transport
		}
		f.Checkpoint, f.identity, f.state = &own, f.identify(false), state
		if resumed, err = f.Checkpoint.Open(spanning{state, f.Transport}); resumed || err != nil {
			return resumed, err
		}
	}
	if err = f.chooseCycle(); err != nil {
		return false, err
	}
	return false, begin()
}

func (f *fit) chooseCycle() error {
	nodes, err := f.chooseNodes()
	if err != nil {
		return err
	}
	return f.newCycle(nodes, f.LocalSteps)
}

func (f *fit) newCycle(nodes, localSteps int) (err error) {
	f.network, err = f.newNetwork(nodes, localSteps)
	if err = exchange.Agree(f.group, err); err != nil {
		return err
	}
	f.cycle, err = newCycle(f.data, f.network, settings{
		tol: f.Tol, maxPasses: f.MaxPasses, without: f.without, poll: f.poll, interrupted: f.interrupted, announce: f.announce,
	})
	return err
}

func (f *fit) interrupted(ctx context.Context) error {
	if stop, err := exchange.Any(f.group, ctx.Err() != nil); !stop || err != nil {
		return err
	}
	exchange.Unwatch(f.Transport)
	return interruptError{cmp.Or(ctx.Err(), context.Canceled)}
}

// poll ends the fit if it has been interrupted, and saves a checkpoint if one is due.
func (f *fit) poll(ctx context.Context) error {
	f.cycle.mark()
	if err := f.interrupted(ctx); err != nil || f.Checkpoint == nil {
		return err
	}
	return f.saved(f.Checkpoint.SaveIfDue(f.state))
}
