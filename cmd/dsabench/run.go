package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/dsa/dsa/checkpoint"
	"github.com/dsa/dsa/internal/reference"
	"github.com/dsa/dsa/kernel"
)

type runCommand struct {
	Data     string   `group:"Problem" placeholder:"FILE" help:"Samples to read; - is standard input. Without it they are generated."`
	Samples  *int     `group:"Problem" placeholder:"Q" help:"How many samples to generate (500)."`
	Dim      *int     `group:"Problem" placeholder:"P" help:"Their dimension (2)."`
	Loss     string   `group:"Problem" default:"logistic" help:"${losses}."`
	Lambda   *float64 `group:"Problem" placeholder:"L" help:"The L2 penalty: 1e-4, or with --data 1, if left out."`
	L1       float64  `group:"Problem" name:"l1" placeholder:"L" help:"The L1 penalty, L·‖x‖₁, by a proximal step. Add --lambda 0 for that alone."`
	Topology string   `group:"Network" placeholder:"SPEC" help:"complete, cycle, line, star, er:P, regular:D, grid, torus, exponential or file:PATH. The default is er:0.3, or above 20 nodes regular:6, or exponential if directed."`

	Network       networkFlags `group:"Network" embed:""`
	Drop          string       `group:"Network" placeholder:"P" help:"The probability that an edge fails in an iteration, or several to compare, with commas between."`
	Compress      string       `group:"Network" placeholder:"B" help:"Send each change with B bits a number, from 2 to 16, or whole with 64. Give several to compare, with commas between."`
	ConsensusStep *float64     `group:"Network" placeholder:"G" help:"With --compress, the factor γ on the mixing, up to 1. The default is a safe one."`
	Shards        string       `group:"Network" default:"contiguous" help:"How samples are assigned to nodes: contiguous, shuffled or by-label."`

	Method     []string `group:"Method" default:"dsa" help:"One or more of ${methods}; or all, for the first six."`
	Iters      int      `group:"Method" default:"10000" help:"Iterations in all, a resumed run's earlier ones included. With --tol they are a budget, of a million if left out."`
	Tol        *float64 `group:"Method" placeholder:"T" help:"Stop once the nodes agree and their mean is optimal, both to this relative tolerance."`
	Alpha      string   `group:"Method" placeholder:"A" help:"The step size, or one for each method, with commas between. The default is a safe one. auto searches for each method's best, and implies --reference."`
	Decay      float64  `group:"Method" placeholder:"D" help:"Diminishing steps: iteration t takes alpha/(1+D·t)."`
	LocalSteps int      `group:"Method" placeholder:"K" help:"Take K steps between exchanges: an extension of dsa."`

	Reference  bool   `group:"Output" help:"Solve centrally too, and report the error, its rate and the theorem's."`
	Trace      string `group:"Output" placeholder:"FILE" help:"Write the course of the run as CSV."`
	TraceEvery *int   `group:"Output" placeholder:"T" help:"Iterations between rows of the trace; some 300 rows if left out."`
	Plot       string `group:"Output" placeholder:"FILE" help:"Plot the error as .png or .svg. Implies --reference."`
	Iterates   string `group:"Output" placeholder:"FILE" help:"Write every node's last iterate as CSV."`

	Machine machineFlags    `group:"Machine" embed:""`
	Ranks   mpiFlags        `group:"Machine" embed:""`
	State   checkpointFlags `group:"Checkpoints" embed:""`
	File    fileFlags       `group:"Reading files" embed:""`
}

func (*runCommand) Help() string {
	return `With no flags it is the paper's problem on 20 nodes. There is no intercept.

Examples:

	dsabench run --reference
	dsabench run --nodes 100000 --samples 2000000 --dim 8 --topology regular:6 --iters 100
	dsabench run --data heart_scale --method dsa,extra,dgd --plot compare.png
	dsabench run --method all --alpha auto --plot tuned.png
	dsabench run --dim 64 --lambda 10 --compress 64,8,4,2 --tol 1e-8 --plot bits.png
	dsabench run --drop 0,0.3,0.6 --tol 1e-8 --plot drops.png
	dsabench run --directed --topology exponential --method push-saga --tol 1e-8`
}

// experiment is a problem, ready for any method.
type experiment struct {
	*runCommand
	*app
	network
	problem    kernel.Linear
	classifies bool
	trials     []trial
	optimum    []float64 // nil without --reference
	checkpoint *checkpoint.File
}

func (c *runCommand) Run(a *app) (err error) {
	e := &experiment{runCommand: c, app: a}
	if err = a.join(c.Ranks); err != nil {
		return err
	}
	if err = e.checkFlags(); err != nil {
		return err
	}
	if c.Ranks.NeighboursOnly && !c.Ranks.MPI {
		a.note("without --mpi no sum leaves this process, so --neighbours-only changes nothing")
	}
	if err = a.link(e.alongEdges); err != nil {
		return err
	}
	if e.checkpoint, err = c.State.file(a); err != nil {
		return err
	}
	if err = e.buildProblem(); err != nil {
		return err
	}
	var reports runReports
	for _, t := range e.trials {
		r, runErr := e.solve(t)
		if err = joinGravest(err, runErr); r == nil {
			break
		}
		if reports.Runs = append(reports.Runs, r); r.Status == kernel.Interrupted {
			break
		}
	}
	if reports.Runs == nil {
		return err
	}
	if errors.Is(err, kernel.ErrBudget) {
		err = e.adviseOnColumns(err)
	}
	return graver(err, a.onLeader(func() error { return e.publish(reports) }))
}

// joinGravest keeps a run that stopped short from hiding, in the exit status, one that failed.
func joinGravest(a, b error) error {
	switch {
	case a == nil || b == nil || exitStatus(a) == exitStatus(b):
	case exitStatus(a) == exitShort:
		a = errors.New(a.Error())
	case exitStatus(b) == exitShort && !errors.Is(b, context.Canceled):
		b = errors.New(b.Error())
	}
	return errors.Join(a, b)
}

// solve runs a trial. One that was interrupted, diverged, did not settle, ran out of budget or
// could not write a file has both a report and an error.
func (e *experiment) solve(t trial) (*runReport, error) {
	o := kernel.Options{
		Method: t.method, Alpha: t.alpha, Drop: t.drop, Tol: valueOr(e.Tol, 0), Decay: e.Decay, LocalSteps: e.LocalSteps,
		Transport: e.transport(), Owners: e.owners, Seed: e.Machine.Seed, Backend: e.Machine.Backend, Threads: e.Machine.Threads,
	}
	if t.bits != wholeBits {
		o.Compress, o.ConsensusStep = t.bits, valueOr(e.ConsensusStep, 0)
	}
	s, err := kernel.New(e.problem, e.weights, o)
	if err != nil {
		return nil, err
	}
	if err = e.resume(s); err != nil {
		return nil, err
	}
	if e.Reference && e.optimum == nil { // after New, which has checked the problem
		if e.optimum, err = reference.Optimum(e.ctx, e.problem, e.transport()); err != nil {
			return nil, err
		}
	}
	var tried []stepReport
	if e.Alpha == autoAlpha {
		if o.Alpha, tried, err = e.searchStep(t, o); err != nil {
			return nil, err
		}
		if s, err = kernel.New(e.problem, e.weights, o); err != nil {
			return nil, err
		}
	}
	w := e.watch(s, t)
	status, runErr := w.run()
	var saveErr error
	if e.checkpoint != nil && status != kernel.Diverged && status != kernel.Failed {
		saveErr = e.checkpoint.Save(s)
	}
	r, err := w.report(status)
	if err != nil {
		return nil, cmp.Or(saveErr, err)
	}
	r.AlphaSearch = tried
	if (status == kernel.Diverged || status == kernel.OutOfBudget || status == kernel.Unsettled) && len(e.trials) > 1 {
		runErr = fmt.Errorf("%s: %w", t, runErr)
	}
	return r, graver(runErr, errors.Join(saveErr, w.saveIterates()))
}

func (e *experiment) resume(s *kernel.Solver) error {
	if e.checkpoint == nil {
		return nil
	}
	resumed, err := e.checkpoint.Open(s)
	if err != nil {
		return err
	}
	if done := s.Stats().Iterations; done > e.Iters {
		return usage(fmt.Sprintf("the checkpoint is at iteration %d, beyond --iters %d", done, e.Iters))
	}
	e.State.noteResume(e.app, resumed)
	return nil
}
