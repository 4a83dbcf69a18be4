// Package site fits one linear model to the data of several parties that may not pool their rows, over
// a real network and with no server. docs/sites.md says what they learn of each other.
//
// Each party makes a key with [NewKey], all share one plan, and each calls [Run] on its own data.
package site

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
	"github.com/dsa/dsa/site/internal/keys"
	"github.com/dsa/dsa/site/internal/plan"
)

// NewKey writes a private key to a file that only its owner may read, and returns the public key
// as a plan takes it. It never replaces a file.
func NewKey(path string) (public string, err error) {
	key, err := keys.Create(path)
	return string(key), err
}

// Plan is what all sites share: the problem, how files are read, and the sites with their keys and links.
type Plan struct{ plan *plan.Plan }

// ParsePlan reads a plan in TOML.
func ParsePlan(text []byte) (*Plan, error) {
	p, err := plan.Parse(text)
	if err != nil {
		return nil, fmt.Errorf("invalid plan: %w", err)
	}
	return &Plan{p}, nil
}

// LoadPlan is ParsePlan for a file.
func LoadPlan(path string) (*Plan, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	p, err := ParsePlan(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return p, nil
}

// Files are those that the plan has every site read beside its samples: of labels, and of weights.
func (p *Plan) Files() []string {
	return slices.DeleteFunc([]string{p.plan.Labels, p.plan.SampleWeights}, func(path string) bool { return path == "" })
}

// Options are one site's own. [Check] needs only the first two.
type Options struct {
	// Name is the site's in the plan.
	Name string
	// Read returns its samples. It is given the plan's options for reading, as [dataset.Load] takes them.
	// If those name columns and it fails, it is asked once more, for a LIBSVM file.
	Read func(context.Context, dataset.Options) (*dataset.Set, error)
	// Key is the path of its private key.
	Key string
	// State is a folder that only this site uses. It lets a site that was stopped rejoin, and has the log of what was sent.
	State string

	// SampleWeights is a file with a weight for each row, in place of any that the plan names.
	SampleWeights string
	// Limits are what it will disclose; nil means [DefaultLimits].
	Limits *Limits
	// Listener, if set, is where neighbours' connections come in, in place of the site's address in the plan. Run closes it.
	Listener net.Listener
	// Wait is the longest to wait for a site that is not there; 0 means a day.
	Wait time.Duration
	// These two are as in [linear.Options], and may differ among sites.
	Backend string
	Threads int

	// The rest may be nil. They are called one at a time, though not on the caller's goroutine.

	// Note is told, a line at a time, what an operator should know.
	Note func(string)
	// Progress is told how the fit stands, many times a second.
	Progress func(Progress)
	// Finished is given the model as soon as there is one, since Run may then stay long for its neighbours.
	Finished func(*linear.Model, linear.Report)
}

// Limits are the least that a site must have before it tells anything. Rows of weight 0 do not count, and a limit of 0 is none.
type Limits struct {
	Rows          int // to join
	LevelRows     int // to name a level or a class
	RowsPerWeight int // for each weight and intercept that a Hessian covers
}

// DefaultLimits are 10, 5 and 3.
func DefaultLimits() Limits { return Limits{Rows: 10, LevelRows: 5, RowsPerWeight: 3} }

// Progress is how a fit stands at one site.
type Progress struct {
	// Gap is (f−f*)/f for the problem being fitted, from 1 down. It is an estimate unless Checked.
	// With no penalty no gap is proved, and a check gives [linear.Report.Gradient].
	Gap       float64
	Checked   bool
	Fraction  float64 // how far the gap has come towards the tolerance, from 0 to 1
	Exchanges int
	// Ended means that this site has the verdict, and waits only to pass it on.
	Ended   bool
	Waiting []Waiting
}

// Waiting is a site that is being waited for.
type Waiting struct {
	Name  string
	Since time.Time
	Why   string // as far as this site knows; it may be empty
}

// ErrWait means that a site stayed away for longer than [Options.Wait]. The state is saved.
var ErrWait = errors.New("gave up waiting")

// Run takes part in a plan's fit. It returns once this site has the model and its neighbours have too. Every site
// gets the same model, to the bit. The report is the same but for Exchanges and Bytes, which are those that this site sent.
//
// The error is as for [linear.Fit], where the model is short of the tolerance. If the context ends, the state is
// saved and the context's error returned, with the model only if there is one by then. Any site's failure is every site's.
func Run(ctx context.Context, p *Plan, o Options) (model *linear.Model, report linear.Report, err error) {
	if o.Listener != nil {
		defer o.Listener.Close() //nolint:errcheck // it is usually closed by then
	}
	if o.Key == "" || o.State == "" || o.Wait < 0 {
		return nil, report, fmt.Errorf("%w: a site needs a key, a folder for its state, and a wait that is not negative", kernel.ErrOption)
	}
	o.Wait = cmp.Or(o.Wait, 24*time.Hour)
	var unlocked sync.WaitGroup // a gossip node cannot run on a goroutine that is locked to its thread
	unlocked.Go(func() { model, report, err = run(ctx, p, o) })
	unlocked.Wait()
	return model, report, err
}
