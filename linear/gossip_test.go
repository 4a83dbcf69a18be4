package linear_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/dsa/dsa/checkpoint"
	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/gossip/sim"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
)

func faulty() *linear.Gossip { return &linear.Gossip{Drop: 0.3, Awake: 0.7} }

func TestGossipTakesTensOfExchanges(t *testing.T) {
	type target struct {
		options
		drop float64
		most int
	}
	shuffled, byLabel := target{options{Lambda: 1}, 0, 80}, target{options{Lambda: 1, Shards: "by-label"}, 0, 80}
	lossy, cycle := target{options{Lambda: 1}, 0.3, 140}, target{options{Lambda: 1, Shards: "by-label", Topology: "cycle"}, 0, 200}
	lasso, wide := target{options{L1: 1}, 0, 100}, target{options{Lambda: 1}, 0, 200}
	for name, targets := range map[string][]target{
		"heart_scale": {shuffled, byLabel, lossy, cycle, lasso}, "german.numer": {byLabel, lasso}, "hard/spambase": {shuffled, lasso},
		"a9a": {byLabel}, "w8a": {lasso}, "hard/musk": {shuffled, byLabel, lossy, cycle}, "hard/arrhythmia": {byLabel},
		"hard/cnae_9": {wide}, "hard/cocoa": {wide}, "reuters.trn": {wide},
	} {
		t.Run(path.Base(name), func(t *testing.T) {
			if name != "heart_scale" {
				skipIfShort(t)
			}
			set := publicData(t, name)
			for _, c := range targets {
				c.Gossip, c.Seed = &linear.Gossip{Drop: c.drop}, 1
				if _, r := fit(t, set, c.options); r.Exchanges > c.most || r.Nodes != 16 || r.Collectives != 0 || !(r.Gap <= 1e-6) {
					t.Errorf("%+v: %+v", c, r)
				}
			}
		})
	}
}

// Newton's method cannot see the samples that are beyond a hinge, and the checks must take over.
func TestGossipFallsBackOnItsSafeguard(t *testing.T) {
	skipIfShort(t)
	set, o := publicData(t, "hard/musk"), options{Loss: kernel.SquaredHinge, Lambda: 1, Tol: 1e-11}
	_, central := fit(t, set, o)
	checks := map[float64]bool{}
	o.Tol, o.Nodes, o.Gossip, o.Progress = 0, 6, &linear.Gossip{}, func(r linear.Report) {
		if !math.IsNaN(r.Objective) {
			checks[r.Passes] = true
		}
	}
	_, r := fit(t, set, o)
	if wantCertified(t, "musk", r, central.Objective, 5e-11); len(checks) < 3 {
		t.Errorf("it took only %d checks, so the safeguard is not tested", len(checks))
	}
}

func TestGossipFitsWhatFitDoes(t *testing.T) {
	weights := slices.Repeat([]float64{1, 2, 0.5, 0, 3}, 18)
	for _, family := range families {
		for name, o := range map[string]options{
			"ridge": {Lambda: 2}, "lasso": {L1: 1, Standardize: true}, "no penalty": {Weights: weights},
			"elastic net": {Lambda: 1, L1: 1, NoIntercept: true, Balanced: family != kernel.Squared && family != linear.Poisson},
		} {
			set := suited(family, 3, 90)
			if o.Loss, o.Tol = family, 1e-9; family == linear.Poisson {
				set.Offsets = slices.Repeat([]float64{0, 1, -1}, 30)
			}
			want, central := fit(t, set, o)
			o.Gossip, o.Nodes, o.Shards = faulty(), 5, "by-label"
			got, r := fit(t, set, o)
			what := fmt.Sprint(family, ", ", name)
			closeTo(t, what, r.Objective, central.Objective, 2e-9)
			for j, deviation := range want.Schema.Deviations {
				closeTo(t, what+": a deviation", got.Schema.Deviations[j], deviation, 1e-8)
			}
			if !slices.Equal(got.Labels, want.Labels) || got.Standardized != want.Standardized || got.Loss != want.Loss {
				t.Errorf("%s: the model is %+v, want %+v", what, got, want)
			}
		}
	}
}

func TestGossipFollowsFromItsSeedOnAnyThreads(t *testing.T) {
	runtime.LockOSThread() // as a caller from C has it
	defer runtime.UnlockOSThread()
	for _, set := range []*dataset.Set{generated(1, 200, 8, 3, nil), zipfSet(200, 600, 10)} {
		run := func(seed uint64, threads int) (*linear.Model, [2]int) {
			m, r := fit(t, set, options{Lambda: 1, Nodes: 3, Seed: seed, Threads: threads, Gossip: faulty()})
			return m, [2]int{r.Exchanges, r.Bytes}
		}
		first, traffic := run(1, 1)
		for _, threads := range []int{2, 7} {
			if m, same := run(1, threads); !reflect.DeepEqual(m, first) || same != traffic {
				t.Errorf("%d threads send %v, and one %v, or end with another model", threads, same, traffic)
			}
		}
		if _, other := run(2, 1); other == traffic {
			t.Errorf("another seed also sends %v", traffic)
		}
	}
}

func TestGossipTakesDSAsStepsOnWideDataWhereTheyPay(t *testing.T) {
	skipIfShort(t)
	set, o := publicData(t, "reuters.trn"), options{Lambda: 0.01, Nodes: 4, Gossip: &linear.Gossip{}}
	_, r := fit(t, set, o)
	if wantCertified(t, "reuters", r, 99.043652182, 5e-11); r.Steps.Local == 0 {
		t.Errorf("%+v", r.Steps)
	}
}

func TestARestartKeepsTheOthersWork(t *testing.T) {
	skipIfShort(t)
	for name, set := range map[string]*dataset.Set{"narrow": generated(1, 300, 8, 4, nil), "wide": zipfSet(300, 600, 10)} {
		o := options{Lambda: 0.1, Nodes: 6, Topology: "cycle", Gossip: &linear.Gossip{}}
		_, calm := fit(t, set, o)
		restarts, period := 0, calm.Exchanges/2 // so that no run of the program could finish by itself
		ctx, giveUp := context.WithCancel(t.Context())
		_, r, err := linear.FitDisturbed(ctx, set, o, func(n *sim.Network) {
			if n.Exchanges >= (restarts+1)*period {
				n.Restart(restarts % len(n.Nodes))
				restarts++
			}
			if restarts > 20 {
				giveUp()
			}
		})
		if giveUp(); err != nil || restarts == 0 {
			t.Fatalf("%s: after %d restarts: %v", name, restarts, err)
		}
		closeTo(t, name, r.Objective, calm.Objective, 1e-6)
	}
}

func TestGossipWaitsForNodesThatAreCutOffAndNamesThem(t *testing.T) {
	set := generated(1, 200, 8, 2, nil)
	for _, from := range []int{0, 25} { // before the nodes have met, and among their steps
		ctx, interrupt := context.WithCancel(t.Context())
		var named []int
		o := options{Lambda: 1, Nodes: 5, Topology: "line", Gossip: &linear.Gossip{CutOff: func(_ int, nodes []int) { named = nodes }}}
		m, r, err := linear.FitDisturbed(ctx, set, o, func(n *sim.Network) {
			if n.Exchanges == from {
				n.Down = func(from, to int) bool { return from+to == 5 }
			}
			if n.Exchanges == 300 {
				interrupt()
			}
		})
		if interrupt(); !slices.Equal(named, []int{3, 4}) || !errors.Is(err, context.Canceled) || !strings.Contains(err.Error(), "[3 4] were cut off") {
			t.Errorf("the nodes %v were named, and the error is %v", named, err)
		}
		if (m != nil) != (from > 0) || m != nil && (r.Status != kernel.Interrupted || r.Gap != 1 || !math.IsNaN(r.Objective) || r.Passes == 0 || !hasWeights(m)) {
			t.Errorf("cut off from exchange %d, it gives %+v: %+v", from, m, r)
		}
	}
}

func TestGossipKeepsToItsBudgetAndGoesOnFromAModel(t *testing.T) {
	set, o := generated(1, 300, 8, 2, nil), options{Lambda: 0.01, Nodes: 6, Topology: "line", Gossip: &linear.Gossip{}}
	best, cold := fit(t, set, o)
	o.MaxPasses = 3
	m, r, err := linear.Fit(t.Context(), set, o)
	if !errors.Is(err, linear.ErrBudget) || r.Status != linear.OutOfBudget || r.Passes >= cold.Passes || r.Objective*(1-r.Gap) > cold.Objective {
		t.Fatalf("%v: %+v", err, r)
	}
	closeTo(t, "the objective", r.Objective, exactObjective(t, m, set, nil), 1e-12)
	o.MaxPasses, o.Start = 0, best
	if _, warm := fit(t, set, o); warm.Exchanges >= cold.Exchanges {
		t.Errorf("it takes %d exchanges from the optimum, and %d from nothing", warm.Exchanges, cold.Exchanges)
	}
}

func TestAGossipTraceIsOfTheWorstNode(t *testing.T) {
	set, o := generated(1, 200, 8, 3, nil), options{Lambda: 1, Nodes: 6, Gossip: faulty()}
	_, untraced := fit(t, set, o)
	var exchanges, bytes int
	var objectives []float64
	o.Gossip.Trace = func(e, b int, objective float64) { exchanges, bytes, objectives = e, b, append(objectives, objective) }
	if _, r := fit(t, set, o); r != untraced || exchanges != r.Exchanges || bytes != r.Bytes || len(objectives) != exchanges+1 {
		t.Fatalf("%d points end at %d exchanges and %d bytes: %+v", len(objectives), exchanges, bytes, r)
	}
	_, constant := fit(t, set, options{L1: 1e9})
	closeTo(t, "the first objective", objectives[0], constant.Objective, 1e-12)
	closeTo(t, "the last", objectives[exchanges], untraced.Objective, 1e-12)
}

func TestGossipRefusesByCause(t *testing.T) {
	set := generated(1, 20, 3, 2, nil)
	for cause, o := range map[string]options{
		"is lost must be": {Gossip: &linear.Gossip{Drop: 1}}, "is awake must be": {Gossip: &linear.Gossip{Awake: math.NaN()}},
		"no checkpoint": {Checkpoint: &checkpoint.File{}}, "only 20 samples": {Nodes: 21},
		"weight of sample 20 is -1": {Weights: append(make([]float64, 19), -1)},
		"weight for class \"7\"":    {ClassWeights: map[string]float64{"7": 2}}, // which only the nodes find
	} {
		if o.Gossip == nil {
			o.Gossip = faulty()
		}
		m, _, err := linear.Fit(t.Context(), set, o)
		if m != nil || !errors.Is(err, kernel.ErrOption) && !errors.Is(err, kernel.ErrProblem) || !strings.Contains(err.Error(), cause) {
			t.Errorf("want an error with %q, got %v", cause, err)
		}
	}
	_, pathErr := linear.FitPath(t.Context(), set, options{Gossip: faulty()}, linear.PathOptions{})
	for _, err := range append(cluster.InProcess(1, func(transport kernel.Transport) error {
		_, _, err := linear.Fit(t.Context(), set, options{Transport: transport, Gossip: faulty()})
		return err
	}), pathErr) {
		if !errors.Is(err, kernel.ErrOption) || !strings.Contains(err.Error(), "gossip") {
			t.Errorf("got %v", err)
		}
	}
}
