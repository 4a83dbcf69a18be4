package linear_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/internal/zipf"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
)

// wantCertified takes a minimum that is known to a share digits of itself.
func wantCertified(t *testing.T, what string, r linear.Report, minimum, digits float64) {
	t.Helper()
	if truth := (r.Objective - minimum) / r.Objective; !(truth > -digits && truth <= r.Gap+digits && r.Gap <= 1e-6 && r.Passes < 1000) {
		t.Errorf("%s: the true gap is %g: %+v", what, truth, r)
	}
}

func publicData(t testing.TB, name string) *dataset.Set {
	var flags dataset.Options
	if name == "wdbc.csv" {
		flags = dataset.Options{Label: "diagnosis", Ignore: []string{"id"}}
	}
	return testenv.Must(dataset.Load(t.Context(), testenv.Data(t, name), flags))(t)
}

func skipIfLarge(t *testing.T, name string) {
	if testenv.Must(os.Stat(testenv.Data(t, name)))(t).Size() > 300_000 {
		skipIfShort(t)
	}
}

func TestPublicDataReachesItsMinima(t *testing.T) {
	lines := strings.Split(strings.TrimSpace(testenv.Optima), "\n")
	for _, line := range lines[1:] {
		var (
			name, intercept string
			o               options
			minimum         float64
		)
		testenv.Must(fmt.Sscan(line, &name, &o.Loss, &o.Lambda, &o.L1, &intercept, &minimum))(t)
		o.NoIntercept = intercept == "no"
		nodes := []int{0, 8}
		if o.Loss == linear.Multinomial || o.Loss == linear.Poisson {
			nodes = []int{1, 16}
		}
		t.Run(fmt.Sprintf("%s %s %g %g %s", name, o.Loss, o.Lambda, o.L1, intercept), func(t *testing.T) {
			skipIfLarge(t, name)
			set := publicData(t, name)
			for _, o.Nodes = range nodes {
				m, r := fit(t, set, o)
				closeTo(t, "the reported objective", r.Objective, exactObjective(t, m, set, nil), 1e-12)
				wantCertified(t, line, r, minimum, 5e-11)
			}
			if rows, cols := set.Samples.Dims(); rows < 5000 && cols < 150 && !testing.Short() { // the larger take seconds each
				o.Nodes, o.Gossip = 16, faulty()
				_, r := fit(t, set, o)
				wantCertified(t, line+" by gossip", r, minimum, 5e-11)
			}
		})
	}
}

func TestHugeColumnsAndSmallL1PenaltiesAreCertified(t *testing.T) {
	for name, c := range map[string]struct {
		options
		minimum float64
	}{
		"ns-time.csv":          {options{Loss: kernel.Squared, Lambda: 1}, 1.9095665779},
		"large-x.csv":          {options{Loss: kernel.Squared, Lambda: 1}, 0.0064507499},
		"onehot-year.svm":      {options{Lambda: 1}, 1543.5448959},
		"lasso-correlated.csv": {options{Loss: kernel.Squared, L1: 1}, 13.051180919},
		"lasso-small-l1.csv":   {options{Loss: kernel.Squared, L1: 1e-4}, 3.3651620e-4},
	} {
		_, r := fit(t, sample(t, name), c.options)
		wantCertified(t, name, r, c.minimum, 2e-8)
	}
}

func zipfSet(rows, cols, nonzeros int) *dataset.Set {
	csr, labels := zipf.Samples(rows, cols, nonzeros, 1)
	return &dataset.Set{Samples: kernel.Samples{Sparse: csr}, Labels: labels}
}

var passesSets = []string{"a9a", "w8a", "reuters.trn", "hard/cocoa", "hard/cnae_9", "hard/musk", "hard/spambase", "hard/arrhythmia"}

func TestSixteenNodesTakeFewPassesHoweverSamplesAreDealt(t *testing.T) {
	check := func(t *testing.T, set *dataset.Set) {
		for topology, shards := range map[string]string{"regular:4": "shuffled", "cycle": "by-label"} {
			_, r := fit(t, set, options{Lambda: 1, Nodes: 16, Topology: topology, Shards: shards})
			if r.Passes > 120 || r.Exchanges+r.Collectives > 400 || r.Steps.Local == 0 || r.Exchanges == 0 {
				t.Errorf("%s: %+v", shards, r)
			}
		}
	}
	check(t, zipfSet(10_000, 5000, 20))
	for _, name := range passesSets {
		t.Run(name, func(t *testing.T) {
			skipIfLarge(t, name)
			check(t, publicData(t, name))
		})
	}
}

// The levels of a word column add up to the intercept, and fnlwgt is too large for the slopes to prove much.
func TestAWeakLassoOnDependentColumnsBesideAHugeOneIsCertified(t *testing.T) {
	skipIfLarge(t, "tables/adult.data")
	set := testenv.Must(dataset.Load(t.Context(), testenv.Data(t, "tables/adult.data"), dataset.Options{Mixed: true}))(t)
	for _, l1 := range []float64{0.1, 0.01} {
		if _, r := fit(t, set, options{L1: l1}); r.Steps.Exact == 0 || r.Passes > 100 {
			t.Errorf("l1 %v: %+v", l1, r)
		}
	}
}

func TestAHingeWithNoPenaltyGetsPastASampleAtItsKink(t *testing.T) {
	skipIfLarge(t, "w8a")
	set := publicData(t, "w8a")
	for _, nodes := range []int{0, 3, 8} {
		_, r := fit(t, set, options{Loss: kernel.SquaredHinge, Nodes: nodes, Seed: 1})
		closeTo(t, "the objective", r.Objective, 2172.76860277, 1e-6)
	}
}
