package linear_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
	"github.com/dsa/dsa/sparse"
)

func TestMain(m *testing.M) { testenv.Seeded(m) }

type options = linear.Options

func fit(t testenv.Fataler, set *dataset.Set, o options) (*linear.Model, linear.Report) {
	t.Helper()
	m, r, err := linear.Fit(context.Background(), set, o)
	if err != nil {
		t.Fatal(fmt.Sprintf("%v: %+v", err, r))
	}
	return m, r
}

func read(t *testing.T, text string) *dataset.Set {
	t.Helper()
	return testenv.Must(dataset.Read(t.Context(), strings.NewReader(text), "text", dataset.Options{}))(t)
}

// generated has that many classes, or if 0 a numeric target. Six values in ten
// are zero, and edit may change each row.
func generated(seed uint64, rows, cols, classes int, edit func(row []float64)) *dataset.Set {
	rng, x, y := rand.New(rand.NewPCG(seed, 3)), mat.NewDense(rows, cols, nil), make([]float64, rows)
	for i := range y {
		row := x.RawRowView(i)
		for j := range row {
			if rng.IntN(10) < 4 {
				row[j] = rng.NormFloat64()
			}
		}
		if y[i] = row[0] - 2*row[cols/2] + 0.5 + rng.NormFloat64(); classes > 0 {
			y[i] = min(max(math.Floor(y[i]+1), 0), float64(classes-1))
			if i < classes {
				y[i] = float64(i)
			}
		}
		if edit != nil {
			edit(row)
		}
	}
	return dataset.FromDense(x, y)
}

func sparseCopy(set *dataset.Set) *dataset.Set {
	dense, out := set.Samples.Dense, *set
	csr := &sparse.CSR{Rows: dense.Rows, Cols: dense.Cols, Ptr: []int{0}}
	for i := range dense.Rows {
		for j, v := range dense.Row(i) {
			if v != 0 {
				csr.Index, csr.Value = append(csr.Index, int32(j)), append(csr.Value, v)
			}
		}
		csr.Ptr = append(csr.Ptr, len(csr.Index))
	}
	out.Samples = kernel.Samples{Sparse: csr}
	return &out
}

// classesFor is 0 for regression, as generated takes it.
func classesFor(t testenv.Fataler, name kernel.Loss) int {
	if testenv.Must(loss.ParseFamily(string(name)))(t).Traits().Classifies {
		return 2
	}
	return 0
}

// objective is that of a model with one row, worked out plainly.
func objective(t testenv.Fataler, m *linear.Model, set *dataset.Set, weights []float64) float64 {
	kind, x, top := testenv.Must(loss.Parse(string(m.Loss)))(t), m.Weights[0], slices.Max(set.Labels)
	sum := m.Lambda/2*floats.Dot(x, x) + m.L1*floats.Norm(x, 1)
	for i, z := range testenv.Must(m.Predict(set))(t).Scores.Data {
		l, w := set.Labels[i], 1.0
		if kind.Labels() == loss.Signs {
			l = map[bool]float64{true: 1, false: -1}[l == top]
		}
		if weights != nil {
			w = weights[i]
		}
		sum += w * kind.Value(z, l)
	}
	return sum
}

func closeTo(t testenv.Fataler, what string, got, want, tol float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tol*max(1, math.Abs(want))) {
		t.Fatal(what, "is", got, "want", want)
	}
}

func TestGapBoundsTheTrueGapAtEveryCheck(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		o := options{
			Loss:   rapid.SampledFrom(testenv.Losses[kernel.Loss]()).Draw(t, "loss"),
			Lambda: rapid.SampledFrom([]float64{1, 0, 0.01, 1e4}).Draw(t, "lambda"), NoIntercept: rapid.Bool().Draw(t, "no intercept"),
			Nodes: rapid.SampledFrom([]int{0, 0, 3}).Draw(t, "nodes"), Seed: rapid.Uint64().Draw(t, "seed"),
		}
		if o.Lambda == 0 || rapid.Bool().Draw(t, "l1") {
			o.L1 = 0.5
		}
		rows, cols := rapid.IntRange(30, 200).Draw(t, "rows"), rapid.IntRange(1, 12).Draw(t, "cols")
		size, offset := rapid.SampledFrom([]float64{1, 1e3, 1e-3}).Draw(t, "size"), rapid.SampledFrom([]float64{0, 20}).Draw(t, "offset")
		set := generated(o.Seed, rows, cols, classesFor(t, o.Loss), func(row []float64) { row[0], row[cols-1] = row[0]*size, row[cols-1]+offset })
		if rapid.Bool().Draw(t, "sparse") {
			set = sparseCopy(set)
		}
		if rapid.Bool().Draw(t, "weighted") {
			o.Weights = slices.Repeat([]float64{1, 2, 0, 0.5, 0.5, 9}, rows)[:rows]
		}
		var checks []linear.Report
		o.Progress = func(r linear.Report) { checks = append(checks, r) }
		m, r := fit(t, set, o)
		closeTo(t, "the reported objective", r.Objective, objective(t, m, set, o.Weights), 1e-11)

		o.Start, o.Progress, o.Tol, o.MaxPasses = m, nil, 1e-13, 300
		better, _, _ := linear.Fit(context.Background(), set, o)
		least := objective(t, better, set, o.Weights)
		for _, c := range append(checks, r) {
			if truth := (c.Objective - least) / c.Objective; truth > c.Gap+1e-12 {
				t.Fatalf("after %g passes the gap is at least %g, but %g is reported", c.Passes, truth, c.Gap)
			}
		}
	})
}

func TestThreePointsDoNotStopAtZero(t *testing.T) {
	points := []float64{-1, 0, 1}
	m, _ := fit(t, dataset.FromDense(mat.NewDense(3, 1, points), points), options{Loss: kernel.Squared, Lambda: 1.05, L1: 0.45, Tol: 1e-12})
	closeTo(t, "the weight", m.Weights[0][0], (2-0.45)/(2+1.05), 1e-5)
	closeTo(t, "the intercept", m.Intercepts[0], 0, 1e-5)
}

func TestSparseAndDenseGiveOneOptimum(t *testing.T) {
	set := generated(1, 300, 20, 2, nil)
	for _, o := range []options{{Lambda: 1}, {Lambda: 1, L1: 8}, {L1: 8, Nodes: 4}} {
		o.Tol = 1e-12
		dense, _ := fit(t, set, o)
		other, _ := fit(t, sparseCopy(set), o)
		closeTo(t, "the intercept", other.Intercepts[0], dense.Intercepts[0], 1e-5)
		for j, w := range dense.Weights[0] {
			closeTo(t, "a weight", other.Weights[0][j], w, 1e-5)
			if useless := j != 0 && j != 10; o.L1 > 0 && ((w == 0) != (other.Weights[0][j] == 0) || !useless && w == 0) {
				t.Errorf("%+v: weight %d is %g and %g", o, j, w, other.Weights[0][j])
			}
		}
		if o.L1 > 0 && floats.Count(func(w float64) bool { return w == 0 }, dense.Weights[0]) < 12 {
			t.Errorf("%+v: too few exact zeros in %g", o, dense.Weights[0])
		}
	}
}

func TestWeightsCountAsRepeats(t *testing.T) {
	set := generated(2, 40, 3, 2, nil)
	var rows []int
	for i, l := range set.Labels {
		rows = append(rows, slices.Repeat([]int{i}, 1+999*int(l))...)
	}
	_, want := fit(t, testenv.Must(set.Take(rows))(t), options{Lambda: 1})
	_, got := fit(t, set, options{Lambda: 1, ClassWeights: map[string]float64{"+1.0": 1000}})
	closeTo(t, "the objective at 1000:1", got.Objective, want.Objective, 2e-6)

	ones := floats.Sum(set.Labels)
	_, want = fit(t, set, options{Lambda: 1, ClassWeights: map[string]float64{"1": 20 / ones, "0": 20 / (40 - ones)}})
	_, got = fit(t, set, options{Lambda: 1, Balanced: true})
	closeTo(t, "the balanced objective", got.Objective, want.Objective, 2e-6)
}

func TestAwkwardData(t *testing.T) {
	separable := generated(3, 100, 4, 2, nil)
	for i, l := range separable.Labels {
		separable.Samples.Dense.Row(i)[3] = (2*l - 1) * (1 + float64(i%3))
	}
	for name, set := range map[string]*dataset.Set{
		"empty rows":        generated(3, 100, 1, 2, nil),
		"no values at all":  generated(3, 100, 2, 2, func(row []float64) { clear(row) }),
		"a constant column": generated(3, 100, 4, 2, func(row []float64) { row[3] = 700 }),
		"duplicate columns": generated(3, 100, 4, 2, func(row []float64) { row[3], row[1] = row[0], row[0] }),
		"timestamps":        generated(3, 100, 4, 2, func(row []float64) { row[3] = 1.7e9 + 1e5*row[3] }),
		"outliers":          generated(3, 100, 4, 2, func(row []float64) { row[0] = math.Copysign(math.Expm1(6*math.Abs(row[0])), row[0]) }),
		"one-hot columns": generated(3, 400, 40, 2, func(row []float64) {
			for group := range slices.Chunk(row, 8) {
				top := floats.MaxIdx(group)
				clear(group)
				group[top] = 1
			}
		}),
		"wider than long": generated(3, 20, 600, 2, nil),
		"separable":       separable,
		"two samples":     generated(3, 2, 3, 2, nil),
	} {
		for _, o := range []options{{Lambda: 1}, {Lambda: 1e-4}, {L1: 1}, {}, {Lambda: 1, NoIntercept: true}, {Lambda: 1, Loss: kernel.SquaredHinge}, {Lambda: 1, Loss: kernel.Squared}} {
			t.Run(fmt.Sprintf("%s/%s,%g,%g,%t", name, o.Loss, o.Lambda, o.L1, o.NoIntercept), func(t *testing.T) {
				if o.Lambda+o.L1 == 0 && slices.Contains([]string{"wider than long", "separable", "two samples"}, name) {
					for _, set := range []*dataset.Set{set, sparseCopy(set)} {
						if m, r, _ := linear.Fit(t.Context(), set, o); r.Status != linear.Separable || floats.Norm(m.Weights[0], 2) > 1e4 {
							t.Errorf("%+v", r)
						}
					}
					return
				}
				m, dense := fit(t, set, o)
				_, other := fit(t, sparseCopy(set), o)
				if size := floats.Norm(m.Weights[0], 2); size > 1e4 {
					t.Errorf("the weights ran off to %g", size)
				}
				closeTo(t, "the objective", dense.Objective, objective(t, m, set, nil), 1e-9)
				if unpenalised := o.Lambda == 0 && o.L1 == 0; unpenalised != math.IsInf(dense.Gap, 1) || dense.Gradient > 1e-6 {
					t.Errorf("%+v", dense)
				}
				closeTo(t, "the sparse objective", other.Objective, dense.Objective, 2e-6)
			})
		}
	}
}

func TestConstantTarget(t *testing.T) {
	set := generated(1, 30, 2, 0, nil)
	set.Labels = slices.Repeat([]float64{0.1}, 30)
	m, r := fit(t, set, options{Loss: kernel.Squared, Lambda: 1})
	if m.Intercepts[0] != 0.1 || r.Objective != 0 || r.Gap != 0 {
		t.Errorf("%+v, %+v", m, r)
	}
}

func TestManyClassesAreEachFittedAgainstTheRest(t *testing.T) {
	set := generated(4, 200, 5, 3, nil)
	m, all := fit(t, set, options{Lambda: 1, Tol: 1e-11})
	var sum float64
	for class := range 3 {
		one := *set
		one.Labels = make([]float64, len(set.Labels))
		for i, l := range set.Labels {
			one.Labels[i] = map[bool]float64{true: 1}[int(l) == class]
		}
		binary, r := fit(t, &one, options{Lambda: 1, Tol: 1e-11})
		sum += r.Objective
		closeTo(t, "the distance between rows", floats.Distance(m.Weights[class], binary.Weights[0], 2), 0, 1e-4)
	}
	closeTo(t, "the objective", all.Objective, sum, 1e-10)
}

func TestWarmStart(t *testing.T) {
	set := generated(5, 300, 6, 2, func(row []float64) { row[1] = 100 + 50*row[1] })
	m, cold := fit(t, set, options{Lambda: 1, Tol: 1e-8})
	// The same model with its labels the other way round, as LIBLINEAR may give it.
	slices.Reverse(m.Labels)
	floats.Scale(-1, m.Weights[0])
	m.Intercepts[0] *= -1
	if _, warm := fit(t, set, options{Lambda: 1, Start: m}); warm.Passes > 2 || warm.Objective != cold.Objective {
		t.Errorf("from the optimum: %+v", warm)
	}
	_, warm := fit(t, set, options{Lambda: 1.01, Start: m})
	if _, cold := fit(t, set, options{Lambda: 1.01}); warm.Passes >= cold.Passes {
		t.Errorf("%g passes from near by, and %g from nothing", warm.Passes, cold.Passes)
	}
}

func TestEveryShardOrderReachesTheOptimum(t *testing.T) {
	set := generated(6, 200, 3, 2, nil)
	_, want := fit(t, set, options{Lambda: 1})
	for _, shards := range []string{"shuffled", "contiguous", "by-label"} {
		_, r := fit(t, set, options{Lambda: 1, Nodes: 8, Topology: "line", Shards: shards})
		closeTo(t, shards, r.Objective, want.Objective, 2e-6)
	}
}

func TestStoppingShortStillGivesAModel(t *testing.T) {
	set := generated(7, 300, 6, 3, nil)
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for ctx, want := range map[context.Context]error{t.Context(): linear.ErrBudget, cancelled: context.Canceled} {
		m, r, err := linear.Fit(ctx, set, options{Lambda: 1, MaxPasses: 4})
		if !errors.Is(err, want) || r.Status == linear.Converged || len(m.Weights) != 3 || r.Gap <= 1e-6 || r.Gap > 1 {
			t.Errorf("want %v: %+v, %v", want, r, err)
		}
	}
}

func TestBadInput(t *testing.T) {
	good, other := generated(1, 10, 2, 2, nil), &linear.Model{Labels: []string{"a", "b"}, Weights: [][]float64{{0, 0}}, Intercepts: []float64{0}}
	for want, c := range map[string]struct {
		set  *dataset.Set
		o    options
		kind error
	}{
		"at least two classes": {read(t, "1 1:1\n1.0 1:2\n"), options{}, kernel.ErrProblem},
		"not words":            {read(t, "a 1:1\nb 1:2\n"), options{Loss: kernel.Squared}, kernel.ErrProblem},
		"squared loss":         {generated(1, 2000, 1, 0, nil), options{}, kernel.ErrProblem},
		"no labels":            {dataset.FromDense(mat.NewDense(1, 1, nil), nil), options{}, kernel.ErrProblem},
		"is NaN":               {generated(1, 10, 2, 2, func(row []float64) { row[1] = math.NaN() }), options{}, kernel.ErrProblem},
		"overflow":             {generated(1, 10, 2, 2, func(row []float64) { row[1] = 1e200 }), options{}, kernel.ErrProblem},
		"11 nodes":             {good, options{Nodes: 11}, kernel.ErrProblem},
		"1 weights for 10":     {good, options{Weights: []float64{1}}, kernel.ErrProblem},
		"no weight at all":     {good, options{ClassWeights: map[string]float64{"0": 0}}, kernel.ErrProblem},
		`class "7"`:            {good, options{ClassWeights: map[string]float64{"7": 2}}, kernel.ErrOption},
		"lambda":               {good, options{Lambda: -1}, kernel.ErrOption},
		`"shuffled"`:           {good, options{Shards: "shufled"}, kernel.ErrOption},
		"starting model":       {good, options{Start: other}, linear.ErrModel},
	} {
		if m, _, err := linear.Fit(t.Context(), c.set, c.o); m != nil || !errors.Is(err, c.kind) || !strings.Contains(err.Error(), want) {
			t.Errorf("want %v with %q, got %v", c.kind, want, err)
		}
	}
}

func TestThreadsDoNotChangeTheModel(t *testing.T) {
	set := sparseCopy(generated(8, 20_000, 20, 2, nil))
	for _, nodes := range []int{1, 4} {
		want, _ := fit(t, set, options{Lambda: 1, Nodes: nodes, Threads: 1})
		if got, _ := fit(t, set, options{Lambda: 1, Nodes: nodes, Threads: 3}); !reflect.DeepEqual(got, want) {
			t.Errorf("%d nodes: %v, want %v", nodes, got.Weights, want.Weights)
		}
	}
}

func TestGapAllowsForCancellation(t *testing.T) {
	const far = 1.7e12
	m, r, _ := linear.Fit(t.Context(), dataset.FromDense(mat.NewDense(2, 1, []float64{far + 1, far + 2}), []float64{4, 1}), options{Loss: kernel.Squared, Lambda: 1})
	w, b := m.Weights[0][0], m.Intercepts[0]
	first, second := math.FMA(w, far+1, b)-4, math.FMA(w, far+2, b)-1 // FMA cancels exactly
	const least = 1.5
	if f := (w*w + first*first + second*second) / 2; (f-least)/f > r.Gap || f > 1.001*least {
		t.Errorf("the objective is %v, and the gap %g", f, r.Gap)
	}
}

func TestRanksAgreeWhenShardsLackAClassAndFeatures(t *testing.T) {
	parts := []string{"no 1:100 2:-1\nno 1:250\nno 2:1\n", "YES 1:-100 3:2\nYES 2:1 4:1\n", "yes 1:120\nno 1:90 2:3\nno 3:1\n"}
	want, wantReport := fit(t, read(t, strings.Join(parts, "")), options{Lambda: 1})
	sets, files := make([]*dataset.Set, len(parts)), make([]bytes.Buffer, len(parts))
	for rank, text := range parts {
		sets[rank] = read(t, text)
	}
	testenv.OK(t, errors.Join(cluster.InProcess(len(parts), func(transport kernel.Transport) error {
		m, r, err := linear.Fit(t.Context(), sets[transport.Rank()], options{Lambda: 1, Transport: transport})
		if err == nil && (math.Abs(r.Objective/wantReport.Objective-1) > 2e-6 || !slices.Equal(m.Labels, want.Labels)) {
			err = fmt.Errorf("%q, %+v; want %q, %+v", m.Labels, r, want.Labels, wantReport)
		}
		if err != nil {
			return err
		}
		return m.Write(&files[transport.Rank()])
	})...))
	if files[0].String() != files[1].String() || files[0].String() != files[2].String() {
		t.Errorf("the ranks' models differ:\n%s%s%s", &files[0], &files[1], &files[2])
	}
}

func BenchmarkFit(b *testing.B) {
	dense := generated(1, 50_000, 40, 2, nil)
	for k, set := range []*dataset.Set{dense, sparseCopy(dense)} {
		b.Run("samples="+[]string{"dense", "sparse"}[k], func(b *testing.B) {
			for b.Loop() {
				fit(b, set, options{Lambda: 1})
			}
		})
	}
}

func TestProgressNamesTheClass(t *testing.T) {
	set := testenv.Must(dataset.Synthetic{Samples: 90, Dim: 3}.Generate(nil))(t)
	for _, c := range []struct {
		classes int
		loss    kernel.Loss
		want    []string
	}{{3, "", []string{"0", "1", "2"}}, {2, "", []string{"1"}}, {3, kernel.Squared, []string{""}}} {
		for i := range set.Labels {
			set.Labels[i] = float64(i % c.classes)
		}
		var seen []string
		_, r := fit(t, set, options{Lambda: 1, Loss: c.loss, Progress: func(r linear.Report) { seen = append(seen, r.Class) }})
		if seen = slices.Compact(seen); !slices.Equal(seen, c.want) || r.Class != "" {
			t.Errorf("it named %q and at last %q, want %q", seen, r.Class, c.want)
		}
	}
}
