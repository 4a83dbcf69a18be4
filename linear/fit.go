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
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/seat"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/fit"
	"github.com/dsa/dsa/linear/internal/step/dsa"
	"github.com/dsa/dsa/linear/internal/work"
)

// job is one call of Fit. It turns a data set into a design and a problem for each class, and
// the loop's results into a model.
type job struct {
	Options
	loss         loss.Family
	spec         graph.Spec
	backend      backend.Backend
	meter        *work.Meter
	without      fit.Ablation
	hessianLimit int        // as in design.Form
	seat         *seat.Seat // nil unless this is a node of a real network

	samples kernel.Samples // this rank's, as wide as any rank's
	targets []float64      // the labels for regression, else places in model.Labels
	encoded []float64      // room for the labels of the row being fitted
	offsets []float64
	weights []float64 // the set's times the options'; nil for all 1
	groups  []string
	leftOut int // this rank's share of the rows that are in no sample
	data    *design.Design
	network *dsa.Network
	loop    *fit.Loop

	pathSettings map[string]string // those of the path that this fit serves, if any
	identity     map[string]string
	state        checkpoint.State // what the checkpoint holds

	classOrder []string  // the labels as the finished model will have them
	contrasts  contrasts // with standard errors

	model   *Model
	results []fit.Result // for each row of the model, or one for joint rows
	row     int          // the one that the loop is fitting
}

// interruptError holds the error of the context, which may have ended on another rank.
type interruptError struct{ error }

// Fit finds the model that Options describe. More than two classes are each fitted against
// the rest, unless the loss is Multinomial. The samples are not copied, unless some column lies so far
// from zero that it must be centred, or standard errors leave rows out.
//
// If the budget runs out, the context ends or a checkpoint cannot be saved, Fit
// returns the best model so far together with the error. Other errors come with no
// model; those for bad input wrap kernel.ErrProblem or kernel.ErrOption, or
// ErrModel for a bad Start, or are those of package graph.
func Fit(ctx context.Context, set *dataset.Set, o Options) (*Model, Report, error) {
	if isFeatureless(set) {
		padded, err := o.pad(set)
		if err != nil {
			return nil, Report{}, err
		}
		model, report, err := Fit(ctx, padded, o)
		model.unpad()
		return model, report, err
	}
	if s, ok := o.Transport.(*seat.Seat); ok {
		return fitSeated(set, o, s)
	}
	if o.Gossip != nil {
		return simulate(ctx, set, o, nil)
	}
	return newJob(o).run(ctx, set)
}

func newJob(o Options) *job { return &job{Options: o, meter: &work.Meter{Ranks: o.Transport}} }

func (f *job) run(ctx context.Context, set *dataset.Set) (*Model, Report, error) {
	exchange.Watch(ctx, f.Transport)
	defer exchange.Unwatch(f.Transport)
	if err := f.setUp(set, nil); err != nil {
		return nil, Report{}, err
	}
	resumed, err := f.open(f, func() error { return f.startRow(0) })
	if err != nil {
		return nil, Report{}, err
	}
	model, report, err := f.finish(ctx, f.solve(ctx))
	report.Resumed = resumed && model != nil
	return model, report, err
}

// finish builds the model and the report, from the error that solving ended with.
func (f *job) finish(ctx context.Context, err error) (*Model, Report, error) {
	status, err := f.conclude(err, f.outcome)
	if status == "" {
		return nil, Report{}, err
	}
	if err := cmp.Or(f.keepRow(), f.finishEarly()); err != nil {
		return nil, Report{}, err
	}
	if f = f.inOrder(); f.StandardErrors != "" && status != kernel.Interrupted && status != kernel.Failed {
		inferred, failure := f.infer(ctx)
		if status = inferred; status == "" {
			return nil, Report{}, failure
		}
		if _, unsaved := errors.AsType[saveError](err); !unsaved {
			err = failure
		}
	}
	report := f.report(fit.Sum(f.results))
	report.Status = status
	return f.model, report, err
}

// setUp takes any fault that this rank's caller has found in the input.
func (f *job) setUp(set *dataset.Set, fault error) error {
	if err := f.keepToEdges(); err != nil {
		return err
	}
	if err := exchange.Agree(f.meter, cmp.Or(fault, f.checkInput(set))); err != nil {
		return err
	}
	if f.Transport != nil {
		if err := exchange.Same(f.meter, f.rankSettings()); err != nil {
			return fmt.Errorf("%w: %w", kernel.ErrOption, err)
		}
	}
	set, err := f.takeCases(set)
	if err != nil {
		return err
	}
	all, err := f.introduce(set, 0)
	if err != nil {
		return err
	}
	return f.prepareData(set, all)
}

// conclude takes what solving ended with, and saves the checkpoint. With no status there is no model.
func (f *job) conclude(err error, outcome func() (kernel.Status, error)) (status kernel.Status, _ error) {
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

// open sets up the loop. It restores the state from the checkpoint if there is one to resume, and otherwise begins.
func (f *job) open(state checkpoint.State, begin func() error) (resumed bool, err error) {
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
	if err = f.chooseLoop(); err != nil {
		return false, err
	}
	return false, begin()
}

func (f *job) chooseLoop() error {
	nodes, err := f.chooseNodes()
	if err != nil {
		return err
	}
	return f.newLoop(nodes, f.LocalSteps)
}

func (f *job) newLoop(nodes, localSteps int) (err error) {
	f.network, err = f.newNetwork(nodes, localSteps)
	if err = exchange.Agree(f.meter, err); err != nil {
		return err
	}
	s := f.loopSettings()
	s.LocalFirst = (f.Nodes > 0 || f.spec.IsFile()) && f.network.Nodes() > 1
	f.loop, err = fit.New(f.data, f.network, s)
	return err
}

func (f *job) loopSettings() fit.Settings {
	return fit.Settings{
		Tol: f.Tol, MaxPasses: f.MaxPasses, LocalAlways: f.LocalSteps > 0, Refined: f.StandardErrors != "",
		Without: f.without, Meter: f.meter, BetweenCycles: f.poll, Interrupted: f.interrupted, Checked: f.announce,
	}
}

func (f *job) interrupted(ctx context.Context) error {
	if f.Gossip != nil { // a node's driver stops it from outside
		return nil
	}
	if stop, err := exchange.Any(f.meter, ctx.Err() != nil); !stop || err != nil {
		return err
	}
	exchange.Unwatch(f.Transport)
	return interruptError{cmp.Or(ctx.Err(), context.Canceled)}
}

// poll ends the fit if it has been interrupted, and saves a checkpoint if one is due.
func (f *job) poll(ctx context.Context) error {
	if err := f.interrupted(ctx); err != nil || f.Checkpoint == nil {
		return err
	}
	return f.saved(f.Checkpoint.SaveIfDue(f.state))
}
