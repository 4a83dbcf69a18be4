package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dsa/dsa/checkpoint"
	"github.com/dsa/dsa/cmd/dsabench/internal/chart"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/reference"
	"github.com/dsa/dsa/internal/suggest"
	"github.com/dsa/dsa/kernel"
)

type runCommand struct {
	Data     string   `group:"Problem" placeholder:"FILE" help:"Samples to read; - is standard input. Without it they are generated."`
	Samples  *int     `group:"Problem" placeholder:"Q" help:"How many samples to generate (500)."`
	Dim      *int     `group:"Problem" placeholder:"P" help:"Their dimension (2)."`
	Loss     string   `group:"Problem" default:"logistic" help:"${losses}."`
	Lambda   *float64 `group:"Problem" placeholder:"L" help:"The L2 penalty: 1e-4, or with --data 1, if left out."`
	Topology string   `group:"Network" placeholder:"SPEC" help:"complete, cycle, line, star, er:P, regular:D, grid, torus, exponential or file:PATH. The default is er:0.3, or regular:6 above 1000 nodes."`

	Network networkFlags `group:"Network" embed:""`
	Shards  string       `group:"Network" default:"contiguous" help:"How samples are assigned to nodes: contiguous, shuffled or by-label."`

	Method     []string `group:"Method" default:"dsa" help:"One or more of ${methods}; or all."`
	Iters      int      `group:"Method" default:"10000" help:"Iterations in all, a resumed run's earlier ones included."`
	Alpha      string   `group:"Method" placeholder:"A" help:"The step size, or one for each method, with commas between. The default is a safe one."`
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
	dsabench run --data heart_scale --method dsa,extra,dgd --plot compare.png`
}

// experiment is a problem, ready for any method.
type experiment struct {
	*runCommand
	*app
	network
	problem    kernel.Linear
	classifies bool
	alphas     []float64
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
	if err = a.checkOutputs([]string{c.Data, c.File.Labels, graphFile(c.Topology)}, c.Trace, c.Plot, c.Iterates, c.State.Checkpoint); err != nil {
		return err
	}
	if err = e.buildProblem(); err != nil {
		return err
	}
	var reports runReports
	for k, method := range c.Method {
		r, runErr := e.solve(kernel.Method(method), k)
		if err = errors.Join(err, runErr); r == nil {
			break
		}
		if reports.Runs = append(reports.Runs, r); r.Status == kernel.Interrupted {
			break
		}
	}
	if reports.Runs == nil {
		return err
	}
	return graver(err, a.onLeader(func() error { return e.publish(reports) }))
}

func (e *experiment) checkFlags() error {
	known := methodNames()
	if slices.Equal(e.Method, []string{"all"}) {
		e.Method = known
	}
	f, err := loss.Parse(e.Loss)
	e.classifies = err == nil && loss.Classifies(f)
	for _, m := range e.Method {
		err = cmp.Or(err, suggest.OneOf("method", m, known))
	}
	for text := range strings.FieldsFuncSeq(e.Alpha, func(c rune) bool { return c == ',' }) {
		alpha, parseErr := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if parseErr != nil {
			return usage(fmt.Sprintf("--alpha takes numbers, not %q", text))
		}
		e.alphas, err = append(e.alphas, alpha), cmp.Or(err, positive("the step size --alpha", &alpha))
	}
	if e.Plot != "" {
		e.Reference, err = true, cmp.Or(err, chart.Check(e.Plot))
	}
	err = cmp.Or(err, positive("--samples", e.Samples), positive("--dim", e.Dim), positive("--nodes", e.Network.Nodes),
		positive("--trace-every", e.TraceEvery), e.checkShards(e.Shards, e.Data))
	switch {
	case err != nil:
		return usageError{err}
	case len(e.Method) == 0:
		return usage("--method is empty")
	case e.Iters < 0:
		return usage("--iters cannot be negative")
	case e.Data != "" && (e.Samples != nil || e.Dim != nil):
		return usage("--samples and --dim are for generated samples, and cannot go with --data")
	case len(e.alphas) > 1 && len(e.alphas) != len(e.Method):
		return usage(fmt.Sprintf("--alpha has %d values for %s", len(e.alphas), count(len(e.Method), "method")))
	case len(e.Method) > 1 && (e.State.Checkpoint != "" || e.Iterates != ""):
		return usage("--checkpoint and --iterates take one method at a time")
	case e.LocalSteps > 0 && slices.ContainsFunc(e.Method, func(m string) bool { return m != string(kernel.DSA) }):
		return usage("--local-steps extends dsa only")
	}
	e.checkpoint, err = e.State.file(e.app)
	return err
}

// solve runs the kth method. A run that was interrupted, diverged or could not
// write a file has both a report and an error.
func (e *experiment) solve(method kernel.Method, k int) (*runReport, error) {
	o := kernel.Options{
		Method: method, Decay: e.Decay, LocalSteps: e.LocalSteps, Transport: e.transport(), Owners: e.owners,
		Seed: e.Machine.Seed, Backend: e.Machine.Backend, Threads: e.Machine.Threads,
	}
	if len(e.alphas) > 0 {
		o.Alpha = e.alphas[k%len(e.alphas)]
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
	w := e.watch(s, method)
	status, runErr := w.run()
	var saveErr error
	if e.checkpoint != nil && status != kernel.Diverged && status != kernel.Failed {
		saveErr = e.checkpoint.Save(s)
	}
	r, err := w.report(status)
	if err != nil {
		return nil, cmp.Or(saveErr, err)
	}
	if status == kernel.Diverged && len(e.Method) > 1 {
		runErr = fmt.Errorf("%s: %w", method, runErr)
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
