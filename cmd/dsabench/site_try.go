package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
)

type siteTryCommand struct {
	Data  string `arg:"" name:"file" help:"Samples, in any format that train reads. Its rows, or with --groups its groups, are dealt out in turn."`
	Sites int    `default:"3" help:"The number of sites."`
	Dir   string `placeholder:"DIR" help:"A new or empty folder for the plan, keys, files and models; a temporary one if left out."`
	Model string `placeholder:"FILE" help:"Write the model here too."`

	Problem   problemFlags `group:"Problem" embed:""`
	Tol       float64      `group:"Solver" default:"1e-6" help:"Stop when (f−f*)/f is proved to be this small."`
	MaxPasses *int         `group:"Solver" placeholder:"P" help:"Give up, with exit status 3, after this many passes for a class."`
	Limits    limitFlags   `group:"What each site will disclose" embed:""`
	File      fileFlags    `group:"Reading files" embed:""`
}

func (*siteTryCommand) Help() string {
	return `Examples:

	dsabench site try docs/trees.csv --ignore tag --sites 3
	dsabench site try a9a --sites 4 --dir trial --model a9a.json`
}

func (c *siteTryCommand) Run(a *app) error {
	const mostSites = 64
	if c.Sites < 2 || c.Sites > mostSites {
		return usage(fmt.Sprintf("--sites must be from 2 to %d, not %d", mostSites, c.Sites))
	}
	set, weights, err := c.read(a)
	if err != nil {
		return err
	}
	if err = c.makeFolder(); err != nil {
		return err
	}
	commands, err := c.setUp(set, weights)
	if err != nil {
		return err
	}
	a.note(fmt.Sprintf("running %d sites on loopback; their plan, keys, files and logs stay in %s", c.Sites, c.Dir))
	start := time.Now()
	runs, err := c.runAll(a.ctx, commands)
	if err = cmp.Or(a.ctx.Err(), err); err != nil {
		return err
	}
	return c.conclude(a, runs, set.Notes, time.Since(start))
}

func (c *siteTryCommand) read(a *app) (set *dataset.Set, weights []float64, err error) {
	if err = cmp.Or(c.Problem.settle(a), positive("--tol", &c.Tol), positive("--max-passes", c.MaxPasses)); err != nil {
		return nil, nil, err
	}
	if set, err = a.load(c.Data, c.Problem.reading(c.File), nil); err != nil {
		return nil, nil, err
	}
	switch a.noteIncomplete(set, c.Problem.StandardErrors); {
	case set.Labels == nil:
		err = fmt.Errorf("%w: the samples have no labels", kernel.ErrProblem)
	case set.Total < c.Sites:
		err = fmt.Errorf("%d sites but only %d samples", c.Sites, set.Total)
	case len(c.deal(set)[c.Sites-1]) == 0:
		err = fmt.Errorf("%d sites but fewer groups, and a group lies within one site", c.Sites)
	case c.Problem.SampleWeights != "":
		weights, err = a.readWeights(c.Problem.SampleWeights, set)
	}
	return set, weights, err
}

func (c *siteTryCommand) makeFolder() (err error) {
	if c.Dir == "" {
		c.Dir, err = os.MkdirTemp("", "dsa-sites-")
		return err
	}
	if entries, _ := os.ReadDir(c.Dir); len(entries) > 0 {
		return usage(c.Dir + " is not empty, and a trial writes over nothing; remove it, or give another --dir")
	}
	return os.MkdirAll(c.Dir, 0o700)
}

// siteProcess is how one site's run ended.
type siteProcess struct {
	stdout, stderr bytes.Buffer
	status         int
	stopped        bool // because another had failed
}

func (c *siteTryCommand) runAll(ctx context.Context, commands [][]string) ([]siteProcess, error) {
	const notice = 5 * time.Second // that the others get to hear of a failure by themselves
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	runs, errs := make([]siteProcess, c.Sites), make([]error, c.Sites)
	var all sync.WaitGroup
	for k, args := range commands {
		r := &runs[k]
		command := exec.CommandContext(ctx, self, append(args, "--json", fmt.Sprint("--threads=", max(1, runtime.GOMAXPROCS(0)/c.Sites)))...)
		command.Dir, command.Stdout, command.Stderr, command.WaitDelay = c.Dir, &r.stdout, &r.stderr, notice
		command.Cancel = func() error { r.stopped = true; return command.Process.Signal(os.Interrupt) }
		all.Go(func() {
			if err := command.Run(); command.ProcessState == nil {
				errs[k] = err
			}
			if r.status = command.ProcessState.ExitCode(); r.status != exitDone {
				time.AfterFunc(notice, stop)
			}
		})
	}
	all.Wait()
	return runs, cmp.Or(errs...)
}

// conclude passes on what the sites said that is not among the notes, and checks that they have one model.
func (c *siteTryCommand) conclude(a *app, runs []siteProcess, notes []string, elapsed time.Duration) error {
	var first []byte
	var r, own trainReport
	var failed error
	sent := 0
	for k := range runs {
		for line := range strings.Lines(runs[k].stderr.String()) {
			if line = strings.TrimPrefix(strings.TrimSpace(line), "dsabench: "); !slices.Contains(notes, line) && !runs[k].stopped {
				notes = append(notes, line)
				a.note(trialSiteName(k) + ": " + line)
			}
		}
		model, err := os.ReadFile(filepath.Join(c.Dir, trialSiteName(k), trialModel))
		switch err = cmp.Or(err, json.Unmarshal(runs[k].stdout.Bytes(), &own)); {
		case err != nil:
			failed = cmp.Or(failed, fmt.Errorf("%s ended with no model", trialSiteName(k)))
		case first == nil:
			first, r = model, own
		case !bytes.Equal(model, first):
			failed = fmt.Errorf("%s ended with another model than %s", trialSiteName(k), trialSiteName(0))
		}
		sent += own.Bytes
	}
	if failed != nil {
		return failed
	}
	model, err := linear.Read(bytes.NewReader(first))
	if err != nil {
		return err
	}
	a.note(fmt.Sprintf("all %d sites have the same model, to the byte", c.Sites))
	r.setModel(model)
	r.Bytes, r.FitSeconds, r.traffic = sent, elapsed.Seconds(), inAll
	if r.Status != linear.Converged {
		failed = linear.ErrBudget
	}
	return graver(failed, errors.Join(a.saveModel(c.Model, r.Status, model.Write), show(a, &r)))
}
