package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/neighbours"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
)

type trainCommand struct {
	Data string `arg:"" name:"file" help:"LIBSVM, CSV, ARFF, Parquet, .npy or .npz, compressed or not; - is standard input."`

	Model          string `group:"Output" placeholder:"FILE" help:"Write the model as JSON."`
	LiblinearModel string `group:"Output" placeholder:"FILE" help:"Write it for liblinear-predict."`

	problemFlags `group:"Problem" embed:""`

	Path pathFlags `group:"Choosing the penalty" embed:""`

	Tol        float64 `group:"Solver" default:"1e-6" help:"Stop when (f−f*)/f is proved to be this small."`
	MaxPasses  *int    `group:"Solver" placeholder:"P" help:"Give up, with exit status 3, after this many passes for a class. At least 1000 if left out."`
	WarmStart  string  `group:"Solver" placeholder:"FILE" help:"Start from this model."`
	Nodes      *int    `group:"Solver" placeholder:"N" help:"The number of nodes; chosen from the size of the data if left out."`
	Topology   string  `group:"Solver" default:"regular:4" help:"Their graph, as for run."`
	Shards     string  `group:"Solver" default:"shuffled" help:"How samples are assigned to nodes: shuffled, contiguous or by-label."`
	LocalSteps *int    `group:"Solver" placeholder:"K" help:"DSA's steps between exchanges. If left out, they are taken only where they pay."`

	Gossip gossipFlags `group:"Between neighbours" embed:""`

	Machine machineFlags    `group:"Machine" embed:""`
	Ranks   mpiFlags        `group:"Machine" embed:""`
	State   checkpointFlags `group:"Checkpoints" embed:""`
	File    fileFlags       `group:"Reading files" embed:""`
}

func (*trainCommand) Help() string {
	return `Examples:

	dsabench train a9a --model a9a.json
	dsabench train penguins.csv --label sex --categorical year --model penguins.json
	dsabench train wdbc.csv --label diagnosis --ignore id --l1 5 --model wdbc.json
	dsabench train wine.csv --loss multinomial --standardize --cv 10 --l1-ratio 1 --plot wine.png --model wine.json
	dsabench train a9a --gossip --shards by-label --drop 0.3 --plot a9a.png
	dsabench train claims.csv --loss poisson --label claims --exposure years --standard-errors robust --model claims.json`
}

func (c *trainCommand) Run(a *app) error {
	if err := c.checkGossip(a); err != nil {
		return err
	}
	if err := a.join(c.Ranks); err != nil {
		return err
	}
	if err := a.link(func(world kernel.Transport) (kernel.Transport, error) {
		return neighbours.Only(world, c.Topology, c.File.Encoding, valueOr(c.Nodes, 0), c.Machine.Seed)
	}); err != nil {
		return err
	}
	o, err := c.options(a)
	if err != nil {
		return err
	}
	set, err := c.read(a, &o)
	if err != nil {
		return err
	}
	fit := c.fit
	if c.Path.wanted() {
		fit = c.Path.fit
	}
	r, fitErr := fit(a, set, o)
	if r == nil {
		return fitErr
	}
	c.State.noteResume(a, r.resumed)
	a.warnOfInference(r.model)
	if r.MPI, err = a.traffic(); err != nil { // the link is broken, but the model is whole
		if a.leads() {
			err = errors.Join(err, c.save(a, r))
		}
		return err
	}
	if err = a.onLeader(func() error { return errors.Join(c.save(a, r), show(a, r)) }); err != nil {
		return err
	}
	switch {
	case !errors.Is(fitErr, linear.ErrBudget):
		return fitErr
	case r.Status == linear.Separable && c.StandardErrors != "":
		return fmt.Errorf("%w; leave out the columns that give the class away", fitErr)
	case r.Status == linear.Separable:
		return fmt.Errorf("%w; give a positive --lambda", fitErr)
	case c.Path.wanted():
		return fmt.Errorf("%w; raise --max-passes, --tol or --path-min-ratio", fitErr)
	case c.Lambda == 0 && c.L1 == 0 && c.StandardErrors == "":
		return fmt.Errorf("%w; give a positive --lambda, raise --max-passes or --tol, or centre columns that are far from zero", fitErr)
	}
	return fmt.Errorf("%w; raise --max-passes or --tol, or if columns are huge or far from zero, scale and centre them", fitErr)
}

// fit returns no report if there is no model.
func (c *trainCommand) fit(a *app, set *dataset.Set, o linear.Options) (*trainReport, error) {
	bar := a.newBar()
	o.Gossip = c.network(a, bar)
	o.Progress = func(r linear.Report) {
		bar.update(math.Log(distance(r))/math.Log(c.Tol), func() string {
			if o.Gossip != nil {
				return fmt.Sprintf("%d exchanges, %s", r.Exchanges, progressText(r))
			}
			return progressText(r)
		})
	}
	start := time.Now()
	model, report, err := linear.Fit(a.ctx, set, o)
	elapsed := time.Since(start)
	if bar.clear(); model == nil {
		return nil, err
	}
	r := newTrainReport(model, report, elapsed)
	if o.Gossip != nil {
		r.traffic = inAll
	}
	return r, err
}

func distance(r linear.Report) float64 { return min(r.Gap, cmp.Or(r.Gradient, r.Gap)) }

func progressText(r linear.Report) string {
	text := fmt.Sprintf("%.0f passes, within %.1e", r.Passes, distance(r))
	if r.Class != "" {
		text += fmt.Sprintf(", class %q", r.Class)
	}
	return text
}

func (c *trainCommand) options(a *app) (o linear.Options, err error) {
	if c.StandardErrors != "" && c.Path.wanted() {
		return o, usage("--standard-errors cannot go with --path or --cv: every point of a path has a penalty, which biases its estimates")
	}
	if err = c.settle(a); err != nil {
		return o, err
	}
	o = linear.Options{
		Loss: kernel.Loss(c.Loss), Lambda: c.Lambda, L1: c.L1, NoIntercept: c.NoIntercept, Standardize: c.Standardize,
		ClassWeights: c.ClassWeight, Balanced: c.Balanced, StandardErrors: linear.StandardErrors(c.StandardErrors),
		ReferenceLevels: c.ReferenceLevel, Positive: c.Positive, AsClasses: c.AsClasses,
		Tol: c.Tol, MaxPasses: valueOr(c.MaxPasses, 0), Nodes: valueOr(c.Nodes, 0), Topology: c.Topology, TopologyEncoding: c.File.Encoding, Shards: c.Shards, LocalSteps: valueOr(c.LocalSteps, 0),
		Seed: c.Machine.Seed, Backend: c.Machine.Backend, Threads: c.Machine.Threads, Transport: a.transport(), NeighboursOnly: c.Ranks.NeighboursOnly,
	}
	if err = cmp.Or(positive("--tol", &c.Tol), positive("--max-passes", c.MaxPasses), positive("--nodes", c.Nodes),
		positive("--local-steps", c.LocalSteps), a.checkShards(c.Shards, c.Data),
		c.Path.check(a, a.given("lambda") && c.Lambda != 0 || c.L1 != 0 || c.WarmStart != "", c.Gossip.Gossip)); err != nil {
		return o, err
	}
	if o.Checkpoint, err = c.State.file(a); err != nil {
		return o, err
	}
	if c.WarmStart != "" {
		o.Start, err = linear.Load(a.ownPath(c.WarmStart))
	}
	return o, a.agree(err)
}

func (c *trainCommand) save(a *app, r *trainReport) (err error) {
	m := r.model
	switch {
	case c.LiblinearModel != "" && m.Schema.IndexBase == 0:
		a.note("LIBLINEAR counts features from 1, so feature 0 is its feature 1")
	case c.LiblinearModel == "" && c.Model == "":
		a.note("the model was not saved; --model FILE does that")
	}
	err = errors.Join(a.saveModel(c.Model, r.Status, m.Write), a.saveModel(c.LiblinearModel, r.Status, m.WriteLIBLINEAR))
	if c.Gossip.Gossip {
		err = errors.Join(err, c.saveCourse(r))
	} else if c.Path.Plot != "" {
		err = errors.Join(err, c.plotPath(r.pathReport))
	}
	return err
}
