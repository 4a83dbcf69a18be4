package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
	"github.com/dsa/dsa/site"
)

type siteCommand struct {
	Try   siteTryCommand   `cmd:"" help:"Split a file among sites, and run each as a process on this machine."`
	Key   siteKeyCommand   `cmd:"" help:"Write a site's private key, and print the public one for the plan."`
	Check siteCheckCommand `cmd:"" help:"Show what a site would send, with no network."`
	Run   siteRunCommand   `cmd:"" help:"Fit one model with the other sites of a plan, none of which sees another's rows."`
}

type siteKeyCommand struct {
	File string `arg:"" help:"For the private key. It must not exist."`
}

func (*siteKeyCommand) Help() string {
	return `Example:

	dsabench site key north.key`
}

type keyReport struct {
	Key string `json:"key"`
}

func (r keyReport) String() string { return r.Key + "\n" }

func (c *siteKeyCommand) Run(a *app) error {
	public, err := site.NewKey(c.File)
	if err != nil {
		return err
	}
	return show(a, keyReport{public})
}

// memberFlags say who a site is and what it has.
type memberFlags struct {
	Plan          string `arg:"" help:"The TOML file that all sites share."`
	As            string `required:"" placeholder:"NAME" help:"This site's name in the plan."`
	Data          string `required:"" placeholder:"FILE" help:"Its samples, in any format that train reads."`
	SampleWeights string `placeholder:"FILE" help:"A weight for each sample, one a line."`

	Limits limitFlags   `group:"What this site will disclose" embed:""`
	File   ownFileFlags `group:"Reading this site's file, where it differs from the plan" embed:""`

	load func() (*site.Plan, error)
}

// plan reads it only once, since it may come through a pipe.
func (f *memberFlags) plan() (*site.Plan, error) {
	if f.load == nil {
		f.load = sync.OnceValues(func() (*site.Plan, error) { return site.LoadPlan(f.Plan) })
	}
	return f.load()
}

type limitFlags struct {
	MinRows          int `default:"10" help:"Refuse to join with fewer rows."`
	MinLevelRows     int `default:"5" help:"Name a level or a class only if it is in this many rows."`
	MinRowsPerWeight int `default:"3" help:"Send a Hessian only with this many rows for each of its weights."`
}

func (f limitFlags) limits() *site.Limits {
	return &site.Limits{Rows: f.MinRows, LevelRows: f.MinLevelRows, RowsPerWeight: f.MinRowsPerWeight}
}

// ownFileFlags are those of fileFlags that leave the problem as it is.
type ownFileFlags struct {
	Format    string `placeholder:"F" help:"As for train, and so are the rest of these."`
	Labels    string `placeholder:"FILE"`
	Sheet     string `placeholder:"NAME"`
	IndexBase string `placeholder:"0|1"`
	Header    string `placeholder:"yes|no"`
	Delimiter string `placeholder:"D"`
	Decimal   string `placeholder:"point|comma"`
	DateOrder string `placeholder:"dmy|mdy|ymd"`
	Encoding  string `placeholder:"NAME"`
}

func (f ownFileFlags) over(o dataset.Options) dataset.Options {
	o.Format, o.Labels, o.Sheet = cmp.Or(f.Format, o.Format), cmp.Or(f.Labels, o.Labels), cmp.Or(f.Sheet, o.Sheet)
	o.IndexBase, o.Header, o.Delimiter = cmp.Or(f.IndexBase, o.IndexBase), cmp.Or(f.Header, o.Header), cmp.Or(f.Delimiter, o.Delimiter)
	o.Decimal, o.DateOrder, o.Encoding = cmp.Or(f.Decimal, o.Decimal), cmp.Or(f.DateOrder, o.DateOrder), cmp.Or(f.Encoding, o.Encoding)
	return o
}

func (f *memberFlags) options(a *app) (*site.Plan, site.Options, error) {
	plan, err := f.plan()
	return plan, site.Options{
		Name: f.As, SampleWeights: f.SampleWeights, Note: func(line string) { a.note(line) },
		Limits: f.Limits.limits(),
		Read: func(ctx context.Context, o dataset.Options) (*dataset.Set, error) {
			return dataset.Load(ctx, f.Data, f.File.over(o))
		},
	}, err
}

// withPlanHint is for an error that advises flags of train.
func withPlanHint(err error) error {
	if errors.Is(err, dataset.ErrParse) && strings.Contains(err.Error(), "--") {
		return fmt.Errorf(`%w (for sites such options go in the plan, as in ignore = ["id"])`, err)
	}
	return err
}

type siteRunCommand struct {
	Member memberFlags `embed:""`

	Key    string        `required:"" placeholder:"FILE" help:"Its private key."`
	State  string        `required:"" placeholder:"DIR" help:"A folder of its own, for rejoining after a stop and for the log of what it sent."`
	Model  string        `placeholder:"FILE" help:"Write the model as JSON."`
	Listen string        `placeholder:"HOST:PORT" help:"Listen here, if the site's address in the plan is a router's or a proxy's."`
	Wait   time.Duration `default:"24h" help:"The longest to wait for a site that is not there, to fit or to pass on the model."`

	Backend string `group:"Machine" default:"auto" help:"auto, ${backends}."`
	Threads int    `group:"Machine" placeholder:"K" help:"Worker threads; chosen if left out."`
}

func (*siteRunCommand) Help() string {
	return `Example:

	dsabench site run plan.toml --as north --key north.key --data patients.csv --state state --model model.json

Sites may start in any order. One that was stopped rejoins by the same command. docs/sites.md has the plan.`
}

func (c *siteRunCommand) Run(a *app) error {
	plan, o, err := c.options(a)
	if err != nil {
		return err
	}
	bar, start := a.newBar(), time.Now()
	var elapsed time.Duration
	var unsaved error
	o.Note = func(line string) { bar.clear(); a.note(line) }
	o.Progress = func(p site.Progress) { bar.update(p.Fraction, func() string { return siteProgressText(p) }) }
	o.Finished = func(m *linear.Model, r linear.Report) {
		elapsed = time.Since(start)
		unsaved = a.saveModel(c.Model, r.Status, m.Write)
	}
	model, report, err := site.Run(a.ctx, plan, o)
	if bar.clear(); errors.Is(err, context.Canceled) && report.Status != "" {
		a.note("this site's state is saved, and the others may need it; the same command goes on")
	}
	switch {
	case model != nil && (c.Model == "" || unsaved != nil):
		a.note("the model was not saved; it is kept in " + c.State + ", and the same command with --model FILE writes it")
	case model == nil && report.Status == kernel.Interrupted && a.json:
		return graver(err, show(a, newTrainReport(new(linear.Model), report, time.Since(start))))
	case model == nil:
		return withPlanHint(err)
	}
	r := newTrainReport(model, report, elapsed)
	r.traffic = "from this site"
	a.warnOfInference(model)
	if errors.Is(err, linear.ErrBudget) {
		err = fmt.Errorf("%w; in the plan, raise max-passes, tol or lambda", err)
	}
	return graver(err, errors.Join(unsaved, show(a, r)))
}

func (c *siteRunCommand) options(a *app) (*site.Plan, site.Options, error) {
	plan, o, err := c.Member.options(a)
	if err != nil {
		return nil, o, err
	}
	if c.Wait <= 0 {
		return nil, o, usage("--wait must be positive")
	}
	o.Key, o.State, o.Wait, o.Backend, o.Threads = c.Key, c.State, c.Wait, c.Backend, c.Threads
	if c.Listen != "" {
		if o.Listener, err = net.Listen("tcp", c.Listen); err == nil {
			a.note(fmt.Sprint("listening on ", o.Listener.Addr()))
		}
	}
	return plan, o, err
}

func siteProgressText(p site.Progress) string {
	text := fmt.Sprintf("gap about %.1e", p.Gap)
	switch {
	case p.Ended:
		text = "ended"
	case p.Checked || p.Gap == 1:
		text = fmt.Sprintf("gap %.1e", p.Gap)
	}
	if p.Waiting == nil {
		return fmt.Sprintf("%s, %s", text, count(p.Exchanges, "exchange"))
	}
	var names []string
	for _, w := range p.Waiting {
		names = append(names, w.String())
	}
	return text + ", waiting for " + strings.Join(names, ", ")
}
