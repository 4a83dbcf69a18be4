package linear_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/dsa/dsa/checkpoint"
	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/reference"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
)

func sample(t *testing.T, name string) *dataset.Set {
	return testenv.Must(dataset.Load(t.Context(), filepath.Join("testdata", name), dataset.Options{}))(t)
}

// remade has the columns that edit makes of each row.
func remade(set *dataset.Set, edit func(row []float64) []float64) *dataset.Set {
	var data []float64
	for i := range set.Labels {
		data = append(data, edit(slices.Clone(set.Samples.Dense.Row(i)))...)
	}
	return dataset.FromDense(mat.NewDense(len(set.Labels), len(data)/len(set.Labels), data), set.Labels)
}

// leastOf is the unpenalised minimum of tame data, by the reference solver.
func leastOf(t testenv.Fataler, set *dataset.Set, loss kernel.Loss, weights []float64) float64 {
	p := kernel.Linear{Samples: remade(set, func(row []float64) []float64 { return append(row, 1) }).Samples, Labels: slices.Clone(set.Labels), Weights: weights, Loss: loss}
	if classesFor(t, loss) > 0 {
		floats.Scale(2, p.Labels)
		floats.AddConst(-1, p.Labels)
	}
	x := testenv.Must(reference.Optimum(context.Background(), p, nil))(t)
	m := &linear.Model{Loss: loss, Weights: [][]float64{x[:len(x)-1]}, Intercepts: x[len(x)-1:]}
	if classesFor(t, loss) > 0 {
		m.Labels = []string{"0", "1"}
	}
	return objective(t, m, set, weights)
}

func TestLeastSquaresFarFromZero(t *testing.T) {
	m, r := fit(t, sample(t, "ols-offset.csv"), options{Loss: kernel.Squared})
	closeTo(t, "the weight", m.Weights[0][0], 2, 1e-8)
	closeTo(t, "the objective", r.Objective, 0, 1e-15)
}

func TestManyNodesLeavePassesForTheTest(t *testing.T) {
	set := generated(1, 900, 2, 0, nil)
	_, r := fit(t, set, options{Loss: kernel.Squared, Nodes: 450, Topology: "line", Shards: "by-label", MaxPasses: 1000, Tol: 1e-12})
	closeTo(t, "the objective", r.Objective, leastOf(t, set, kernel.Squared, nil), 1e-11)
}

func TestNoInterceptAndNoPenalty(t *testing.T) {
	tame := generated(1, 200, 3, 2, nil)
	set := remade(tame, func(row []float64) []float64 { return append(row, 1) })
	m, r := fit(t, set, options{NoIntercept: true})
	if closeTo(t, "the objective", r.Objective, leastOf(t, tame, kernel.Logistic, nil), 1e-6); m.Intercepts[0] != 0 {
		t.Errorf("the intercept is %v", m.Intercepts[0])
	}
}

func TestPowersOfOneColumn(t *testing.T) {
	for _, nodes := range []int{1, 4} {
		_, r := fit(t, sample(t, "poly10.csv"), options{Loss: kernel.Squared, Nodes: nodes})
		closeTo(t, "the objective over the minimum", r.Objective/0.0034193803, 1, 1e-6)
	}
}

func TestTheStartDoesNotDecideConvergence(t *testing.T) {
	xor := dataset.FromDense(mat.NewDense(4, 2, []float64{0, 0, 0, 1, 1, 0, 1, 1}), []float64{0, 1, 1, 0})
	for _, weights := range [][]float64{{50, -70}, {1e9, 1e9}, {0, 0}, {0.01, 0}} {
		_, r := fit(t, xor, options{Start: &linear.Model{Labels: []string{"0", "1"}, Weights: [][]float64{weights}, Intercepts: []float64{0}}})
		closeTo(t, fmt.Sprint("the objective from ", weights), r.Objective, 4*math.Ln2, 1e-6)
	}
}

func TestSeparableClassesHaveNoOptimum(t *testing.T) {
	set := sample(t, "separable.csv")
	m, _, _ := linear.Fit(t.Context(), set, options{})
	floats.Scale(1e3, m.Weights[0]) // so that every loss underflows
	floats.Scale(1e3, m.Intercepts)
	for _, start := range []*linear.Model{nil, m} {
		m, r, err := linear.Fit(t.Context(), set, options{Start: start})
		if r.Status != linear.Separable || !errors.Is(err, linear.ErrBudget) || !strings.Contains(err.Error(), "separable") {
			t.Fatalf("%+v, %v", r, err)
		}
		if got := testenv.Must(testenv.Must(m.Predict(set))(t).Metrics())(t); got.Accuracy != 1 {
			t.Errorf("%+v", got)
		}
	}
	if _, r := fit(t, set, options{Loss: kernel.SquaredHinge}); r.Objective > 1e-20 {
		t.Errorf("the squared hinge has a minimum of 0, not %g", r.Objective)
	}
}

// An outlier's curvature can hide what the other samples have to gain, so that
// even the Newton decrement is small.
func TestAnOutlierDoesNotHideTheOptimum(t *testing.T) {
	rest := generated(1, 200, 1, 2, nil)
	least := leastOf(t, rest, kernel.Logistic, nil)
	set := dataset.FromDense(mat.NewDense(201, 1, append(slices.Clone(rest.Samples.Dense.Data), -1e11)), append(slices.Clone(rest.Labels), 1))
	start := &linear.Model{Labels: []string{"0", "1"}, Weights: [][]float64{{-2e-10}}, Intercepts: []float64{0}}
	_, r := fit(t, set, options{Start: start})
	closeTo(t, "the objective", r.Objective, least, 1e-6)
}

func TestUnpenalisedFitIsTheSameInAnyCoordinates(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		o := options{
			Loss:  rapid.SampledFrom(testenv.Losses[kernel.Loss]()).Draw(t, "loss"),
			Nodes: rapid.SampledFrom([]int{0, 0, 3}).Draw(t, "nodes"), Seed: rapid.Uint64().Draw(t, "seed"),
		}
		rows, cols := rapid.IntRange(120, 300).Draw(t, "rows"), rapid.IntRange(3, 8).Draw(t, "cols")
		// Few digits, so that offsets and sums leave the problem exactly as it was.
		tame := generated(o.Seed, rows, cols, classesFor(t, o.Loss), func(row []float64) {
			for j, v := range row {
				row[j] = math.Round(16*v) / 16
			}
		})
		if rapid.Bool().Draw(t, "weighted") {
			o.Weights = slices.Repeat([]float64{1, 2, 0, 0.5, 0.5, 9}, rows)[:rows]
		}
		least := leastOf(t, tame, o.Loss, o.Weights)

		size, offset := rapid.SampledFrom([]float64{1, 0x1p40, 0x1p-40}).Draw(t, "size"), rapid.SampledFrom([]float64{0, 20, 1e9}).Draw(t, "offset")
		mixed, dependent := rapid.SampledFrom([]float64{0, 1e3, 1e8}).Draw(t, "mixed"), rapid.Bool().Draw(t, "dependent")
		set := remade(tame, func(row []float64) []float64 {
			if dependent { // one of them only up to rounding
				row = append(row, 0.1*row[0]+0.7*row[1], row[0], 7.3)
			}
			row[0] = (row[0] + mixed*row[1]) * size
			row[cols-1] += offset
			return row
		})
		if rapid.Bool().Draw(t, "sparse") {
			set = sparseCopy(set)
		}
		if rapid.Bool().Draw(t, "far start") {
			_, width := set.Samples.Dims()
			o.Start = &linear.Model{Loss: o.Loss, Weights: [][]float64{slices.Repeat([]float64{50}, width)}, Intercepts: []float64{-70}}
			if classesFor(t, o.Loss) > 0 {
				o.Start.Labels = []string{"0", "1"}
			}
		}
		_, r := fit(t, set, o)
		if truth := (r.Objective - least) / r.Objective; !(math.Abs(truth) <= r.Gradient+1e-7 && r.Gradient <= 1e-6) {
			t.Fatalf("the true gap is %g: %+v", truth, r)
		}
	})
}

// Some columns occur in one class only, so the least objective is only approached.
func TestWideSparseDataWithNoPenalty(t *testing.T) {
	const cols, rare = 1100, 20
	rng, text, least := rand.New(rand.NewPCG(1, 1)), new(strings.Builder), 0.0
	for j := range cols {
		counts := []int{1 + rng.IntN(4), 1 + rng.IntN(4)}
		if j < rare {
			counts[0] = 0
		}
		for label, n := range counts {
			text.WriteString(strings.Repeat(fmt.Sprintf("%d %d:%d\n", label, j+1, 1+j%7), n))
			if n > 0 {
				least += float64(n) * math.Log(float64(counts[0]+counts[1])/float64(n))
			}
		}
	}
	_, r := fit(t, read(t, text.String()), options{})
	closeTo(t, "the objective", r.Objective, least, 1e-6)
}

func TestAFitThatCannotBeConfirmedSaysSo(t *testing.T) {
	// The optimum has an intercept near 1e17, which float64 cannot hold to a unit.
	set := generated(1, 50, 2, 0, func(row []float64) { row[0], row[1] = row[0]+1e8*row[1], row[1]+1e9 })
	_, r, err := linear.Fit(t.Context(), set, options{Loss: kernel.Squared})
	if r.Status != linear.OutOfBudget || !errors.Is(err, linear.ErrBudget) || !strings.Contains(err.Error(), "rounding") || r.Gradient <= 1e-6 {
		t.Errorf("%+v, %v", r, err)
	}
}

func TestUnpenalisedFitAcrossRanks(t *testing.T) {
	set := sample(t, "poly10.csv")
	parts := []*dataset.Set{testenv.Must(set.Take([]int{0, 1, 2}))(t), nil}
	rest := make([]int, len(set.Labels)-3)
	for k := range rest {
		rest[k] = 3 + k
	}
	parts[1] = sparseCopy(testenv.Must(set.Take(rest))(t))
	models := make([]*linear.Model, 2)
	testenv.OK(t, errors.Join(cluster.InProcess(2, func(transport kernel.Transport) (err error) {
		models[transport.Rank()], _, err = linear.Fit(t.Context(), parts[transport.Rank()], options{Loss: kernel.Squared, Transport: transport})
		return err
	})...))
	closeTo(t, "the objective over the minimum", objective(t, models[0], set, nil)/0.0034193803, 1, 1e-6)
	if !reflect.DeepEqual(models[0].Weights, models[1].Weights) {
		t.Error("the ranks' models differ")
	}
}

// The first release saved this fit as converged, at 0.00369.
func TestACheckpointThatClaimedTooMuchIsFinished(t *testing.T) {
	dir := t.TempDir()
	testenv.OK(t, os.CopyFS(dir, os.DirFS("testdata")))
	file := &checkpoint.File{Path: filepath.Join(dir, "poly10.v1.checkpoint"), Resume: true}
	_, r := fit(t, sample(t, "poly10.csv"), options{Loss: kernel.Squared, Seed: 1, Checkpoint: file})
	if closeTo(t, "the objective over the minimum", r.Objective/0.0034193803, 1, 1e-6); !r.Resumed {
		t.Error("it began afresh")
	}
}

// Such weights turn the rounding in a dependent column into noise in the predictions.
func TestHugeWeightsThatCancelAreNotTakenForAnOptimum(t *testing.T) {
	tame := generated(1, 200, 2, 0, nil)
	start, want := fit(t, tame, options{Loss: kernel.Squared})
	w, set := start.Weights[0], remade(tame, func(row []float64) []float64 { return append(row, row[0]+row[1]) })
	for _, huge := range []float64{1e12, -1e12, 4e12, -4e12} {
		start.Weights[0] = []float64{w[0] + huge, w[1] + huge, -huge}
		if _, r, err := linear.Fit(t.Context(), set, options{Loss: kernel.Squared, Start: start}); err == nil && r.Objective > want.Objective*(1+1e-6) {
			t.Errorf("%+v, but the minimum is %v", r, want.Objective)
		}
	}
}

// As in a table of running totals: each sum is its parts only up to rounding.
func TestManyColumnsThatDependOnOthersUpToRounding(t *testing.T) {
	for seed := range uint64(10) {
		tame := generated(seed, 300, 30, 0, nil)
		set := remade(tame, func(row []float64) []float64 {
			floats.CumSum(row, row)
			for j := 1; j < 30; j++ {
				row[j] += 30 * row[0]
				row = append(row, 0.3*row[j]+0.1*row[j-1])
			}
			return row
		})
		_, r := fit(t, set, options{Loss: kernel.Squared, MaxPasses: 100})
		closeTo(t, "the objective", r.Objective, leastOf(t, tame, kernel.Squared, nil), 1e-6)
	}
}

func TestNearlyExactFitsConverge(t *testing.T) {
	for _, noise := range []float64{0, 1e-15, 1e-13, 1e-11, 1e-9} {
		for _, offset := range []float64{0, 1e7} {
			set := generated(1, 300, 5, 0, nil)
			for i, l := range set.Labels {
				row := set.Samples.Dense.Row(i)
				set.Labels[i] = offset + 0.3*row[0] - 1.7*row[3] + noise*l
			}
			m, _ := fit(t, set, options{Loss: kernel.Squared})
			closeTo(t, fmt.Sprintf("with noise %g and offset %g, a weight", noise, offset), m.Weights[0][3], -1.7, 1e-8)
		}
	}
}
