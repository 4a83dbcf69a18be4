package linear_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
)

// wantReference returns the worst relative error. That of an estimate near 0 is relative to its standard error.
func wantReference(t *testing.T, m *linear.Model, set *dataset.Set, weights []float64, tol float64) (worst float64) {
	t.Helper()
	want := referenceFor(m, set, weights)
	errs := map[linear.StandardErrors][]float64{linear.ModelErrors: want.model, linear.RobustErrors: want.robust}[m.Inference.StandardErrors]
	for k, c := range want.coefficients {
		if math.IsNaN(c.StandardError) && m.Inference.StandardErrors == linear.RobustErrors && liesInOneGroup(set, weights, c.Index) {
			continue
		}
		off := max(math.Abs(c.Estimate-want.estimates[k])/max(math.Abs(c.Estimate), want.model[k]), math.Abs(c.StandardError-errs[k])/max(errs[k], want.model[k]/100))
		if worst = max(worst, off); !(off <= tol) {
			t.Errorf("%s is %v ± %v, and should be %v ± %v", c.Feature, c.Estimate, c.StandardError, want.estimates[k], errs[k])
		}
	}
	return worst
}

// liesInOneGroup takes each sample for a group if the set has none.
func liesInOneGroup(set *dataset.Set, weights []float64, feature int) bool {
	x, groups := denseCopy(set), map[string]bool{}
	for i := 0; i < len(set.Labels) && feature >= 0; i++ {
		group := fmt.Sprint(i)
		if set.Groups != nil {
			group = set.Groups[i]
		}
		if x.At(i, feature) != 0 && (weights == nil || weights[i] > 0) {
			groups[group] = true
		}
	}
	return len(groups) == 1
}

// collinear is a short series, like Longley's, with the columns that f makes of the time and some noise.
func collinear(rows int, noise float64, f func(time float64, noise func() float64) []float64) *dataset.Set {
	rng := rand.New(rand.NewPCG(1967, 1))
	var values, labels []float64
	for i := range rows {
		row := f(float64(i), rng.NormFloat64)
		values, labels = append(values, row...), append(labels, 6e4+floats.Sum(row)/8+noise*rng.NormFloat64())
	}
	return dataset.FromDense(mat.NewDense(rows, len(values)/rows, values), labels)
}

func TestNearlyCollinearRegressionsKeepNineDigits(t *testing.T) {
	for name, set := range map[string]*dataset.Set{
		"an economy": collinear(16, 300, func(t float64, e func() float64) []float64 {
			return []float64{83 + 2.2*t + e(), 234e3 + 2e4*t + 5e3*e(), 2300 + 130*t + 600*e(), 1600 + 60*t + 500*e(), 107e3 + 1400*t + 12*t*t + 50*e(), 1947 + t}
		}),
		"powers of the year": collinear(30, 1e3, func(t float64, _ func() float64) []float64 {
			t += 1990
			return []float64{t, t * t, t * t * t}
		}),
		"eight powers": collinear(21, 10, func(t float64, _ func() float64) (row []float64) {
			for k := range 8 {
				row = append(row, math.Pow(t+1, float64(k+1)))
			}
			return row
		}),
		"near copies, and a close fit": collinear(200, 1e-5, func(_ float64, e func() float64) []float64 {
			a, b := e(), e()
			return []float64{a, a + 1e-6*e(), b, a - b + 1e-6*e(), 1.7e9 + 100*e()}
		}),
	} {
		for k, b := range backend.Available() {
			for _, kind := range []linear.StandardErrors{linear.ModelErrors, linear.RobustErrors} {
				m, _, err := fitOnRanks(t.Context(), set, options{Loss: kernel.Squared, StandardErrors: kind, Backend: b.Name}, 1+k%2)
				testenv.OK(t, err)
				if slices.ContainsFunc(m.Inference.Coefficients, func(c linear.Coefficient) bool { return c.Aliased }) {
					t.Fatalf("%s: %+v", name, m.Inference)
				}
				t.Logf("%s, %s, %s: within %.1e", name, kind, b.Name, wantReference(t, m, set, nil, 1e-9))
			}
		}
	}
}

// smallStudy is a random problem that rational arithmetic can afford.
func smallStudy(t *testing.T, seed uint64) (set *dataset.Set, o options, name string) {
	set, o, name = reshapedProblem(t, seed, func(s *traits) {
		s.rows, s.cols, s.noise, s.density = 30+s.rows%60, 1+s.cols%5, 2*s.noise+float64(seed%2), max(s.density, 0.2)
	})
	if o.Loss == kernel.SquaredHinge {
		o.Loss = kernel.Logistic
	}
	d := dice{rand.New(rand.NewPCG(seed, 32))}
	if d.chance(0.5) {
		set, o, name = inAnotherFamily(set, o, name, seed)
	}
	for i := 0; o.Loss == linear.Multinomial && i < len(set.Labels); i++ {
		set.Labels[i] = math.Mod(set.Labels[i], 3)
	}
	o.Lambda, o.L1, o.StandardErrors = 0, 0, oneOf(d, linear.ModelErrors, linear.RobustErrors)
	o.Backend = backend.Available()[d.IntN(len(backend.Available()))].Name
	for i := 0; o.StandardErrors == linear.RobustErrors && seed%3 == 0 && i < len(set.Labels); i++ {
		set.Groups = append(set.Groups, fmt.Sprint(d.IntN(25)))
	}
	return set, o, name
}

// wantPerfectPrediction is what a claim of separation implies: the loss of some sample has all but stopped falling.
func wantPerfectPrediction(t *testing.T, m *linear.Model, set *dataset.Set) {
	p := testenv.Must(m.Predict(set))(t)
	for i, label := range set.Labels {
		if m.Loss == linear.Poisson && label == 0 && p.Scores.Data[i] < 1e-6 || m.Loss != linear.Poisson && slices.Min(p.Probabilities(i)) < 1e-6 {
			return
		}
	}
	t.Errorf("no sample bears out %q", m.Inference.Warnings)
}

func TestRandomStudiesAgreeWithTheReference(t *testing.T) {
	tables, cases := uint64(0), *caseCount
	if testing.Short() {
		cases = 1 + cases/5
	}
	for seed := *firstCase; seed < *firstCase+cases; seed++ {
		set, o, name := smallStudy(t, seed)
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Log(name)
			ranks := 1 + int(seed%4/2)
			if seed%5 == 0 {
				o.Gossip, o.Nodes, o.Topology, ranks = faulty(), 4, "cycle", 1
			}
			m, r, err := fitOnRanks(t.Context(), set, o, ranks)
			switch {
			case r.Status == linear.Separable:
			case err != nil:
				t.Fatal(err)
			case strings.Contains(strings.Join(m.Inference.Warnings, ""), "separation"):
				wantPerfectPrediction(t, m, set)
			case strings.Contains(strings.Join(m.Inference.Warnings, ""), "the fit is perfect"):
				if !(r.Objective < 1e-20*floats.Dot(set.Labels, set.Labels)) {
					t.Errorf("the objective of a perfect fit is %v", r.Objective)
				}
			case !slices.ContainsFunc(m.Inference.Coefficients, func(c linear.Coefficient) bool { return c.StandardError > 0 }):
				t.Error(m.Inference.Warnings)
			default:
				wantReference(t, m, set, o.Weights, 1e-5)
				closeTo(t, "the objective", r.Objective, exactObjective(t, m, set, o.Weights), 1e-8)
				tables++
			}
		})
	}
	if tables < cases/2 {
		t.Errorf("only %d studies had a table", tables)
	}
}

// simulated has an intercept and two features, with these coefficients. If clustered, the samples of a
// group share one feature and some of their noise.
func simulated(rng *rand.Rand, f kernel.Loss, truth []float64, rows int, clustered bool) *dataset.Set {
	x, y := mat.NewDense(rows, 2, nil), make([]float64, rows)
	set := dataset.FromDense(x, y)
	var treated, shared float64
	for i := range rows {
		if !clustered || i%4 == 0 {
			treated, shared = float64(rng.IntN(2)), rng.NormFloat64()
		}
		x.SetRow(i, []float64{rng.NormFloat64(), treated})
		score := func(k int) float64 { return truth[3*k] + floats.Dot(truth[3*k+1:][:2], x.RawRowView(i)) }
		switch f {
		case kernel.Squared:
			y[i] = score(0) + shared + rng.NormFloat64()
		case linear.Poisson:
			set.Offsets = append(set.Offsets, rng.Float64())
			y[i] = distuv.Poisson{Lambda: math.Exp(score(0) + set.Offsets[i]), Src: rng}.Rand()
		default:
			odds := []float64{1}
			for k := range len(truth) / 3 {
				odds = append(odds, math.Exp(score(k)))
			}
			y[i] = distuv.NewCategorical(odds, rng).Rand()
		}
		if clustered {
			set.Groups = append(set.Groups, fmt.Sprint(i/4))
		}
	}
	set.Samples, set.Labels = dataset.FromDense(x, y).Samples, y
	return set
}

// The statistic is the share of all intervals that cover, over the coefficients of 1,000 studies.
func TestIntervalsCoverTheTruth(t *testing.T) {
	skipIfShort(t)
	one, two := []float64{-0.3, 0.7, 0.5}, []float64{-0.3, 0.7, 0.5, 0.2, -0.4, 0}
	for k, c := range []struct {
		loss      kernel.Loss
		kind      linear.StandardErrors
		truth     []float64
		rows      int
		clustered bool
	}{
		{kernel.Logistic, linear.ModelErrors, one, 300, false},
		{kernel.Logistic, linear.RobustErrors, one, 300, false},
		{linear.Multinomial, linear.ModelErrors, two, 300, false},
		{linear.Poisson, linear.ModelErrors, one, 300, false},
		{kernel.Squared, linear.ModelErrors, one, 8, false}, // where z would cover 89%
		{kernel.Squared, linear.RobustErrors, one, 600, true},
	} {
		rng, covered, intervals := rand.New(rand.NewPCG(95, uint64(k))), 0, 0
		for range 1000 {
			m, _ := fit(t, simulated(rng, c.loss, c.truth, c.rows, c.clustered), options{Loss: c.loss, StandardErrors: c.kind, Threads: 1})
			for j, got := range m.Inference.Coefficients {
				if intervals++; got.Low <= c.truth[j] && c.truth[j] <= got.High {
					covered++
				}
			}
		}
		share := float64(covered) / float64(intervals)
		if t.Logf("%+v: %.1f%%", c, 100*share); share < 0.93 || share > 0.97 {
			t.Error("the coverage is not 95%")
		}
	}
}

// The statistic is the share of all intervals that cover, over the coefficients of 1,000 studies. The
// treatment is given to every other group, and the groups share half of the noise's variance.
func TestIntervalsCoverTheTruthWithTenGroups(t *testing.T) {
	const groups, size = 10, 20
	truth, covered := []float64{-0.3, 0.7, 0.5}, make([]int, 3)
	rng := rand.New(rand.NewPCG(95, groups))
	for range 1000 {
		x, y, names := mat.NewDense(groups*size, 2, nil), make([]float64, groups*size), make([]string, groups*size)
		var shared float64
		for i := range y {
			if i%size == 0 {
				shared = rng.NormFloat64()
			}
			x.SetRow(i, []float64{rng.NormFloat64(), float64(i / size % 2)})
			y[i], names[i] = truth[0]+floats.Dot(truth[1:], x.RawRowView(i))+shared+rng.NormFloat64(), fmt.Sprint(i/size)
		}
		set := dataset.FromDense(x, y)
		set.Groups = names
		m, _ := fit(t, set, options{Loss: kernel.Squared, StandardErrors: linear.RobustErrors, Threads: 1})
		for j, got := range m.Inference.Coefficients {
			if got.Low <= truth[j] && truth[j] <= got.High {
				covered[j]++
			}
		}
	}
	if t.Log(covered); covered[0]+covered[1]+covered[2] < 3*920 {
		t.Error("under 92% of the intervals cover")
	}
}

func TestOnlyDependentColumnsAreAliased(t *testing.T) {
	set := generated(4, 200, 9, 2, func(row []float64) {
		row[1], row[3], row[6] = 0, 1e9+row[3], 7
		row[5], row[7], row[8] = 0.1*row[0]+0.3*row[2], row[3]-row[0], row[0]+1e-5*row[8]
	})
	for _, set := range []*dataset.Set{set, sparseCopy(set)} {
		for _, f := range []kernel.Loss{kernel.Logistic, kernel.Squared, linear.Poisson, linear.Multinomial} {
			m, _ := fit(t, set, options{Loss: f, StandardErrors: linear.RobustErrors})
			for _, c := range m.Inference.Coefficients {
				if want := slices.Contains([]int{1, 5, 6, 7}, c.Index); c.Aliased != want || want && (c.Estimate != 0 || !math.IsNaN(c.P)) {
					t.Errorf("%s: %+v", f, c)
				}
			}
			wantReference(t, m, set, nil, 1e-5)
		}
	}
}

// The dependence is known only to rounding, and runs through an indicator a thousand times the size of the rest.
func TestADependenceThroughALargeColumnIsFound(t *testing.T) {
	for seed := range uint64(40) {
		set := generated(seed, 60, 4, 2, func(row []float64) {
			row[2] = float64(int(1e3*math.Abs(row[2])) % 2)
			row[0], _ = strconv.ParseFloat(fmt.Sprintf("%.15g", 0.3*row[1]-0.7*row[3]+1e3*row[2]), 64)
		})
		m, r := fit(t, set, options{Loss: linear.Poisson, StandardErrors: linear.ModelErrors})
		if last := m.Inference.Coefficients[4]; !last.Aliased || m.Inference.Warnings != nil || r.Passes > 100 {
			t.Errorf("seed %d: %+v, after %v passes", seed, m.Inference, r.Passes)
		}
	}
}

func TestAnOutlierIsNotSeparation(t *testing.T) {
	for _, size := range []float64{1e3, 1e6, 1e9, 1e12} {
		set := generated(5, 300, 3, 2, nil)
		copy(set.Samples.Dense.Row(1), []float64{size, -size, 0}) // both on the side of its class
		m, _ := fit(t, set, options{StandardErrors: linear.ModelErrors})
		set.Weights = slices.Repeat([]float64{1}, 300)
		set.Weights[1] = 0
		without, _ := fit(t, set, options{StandardErrors: linear.ModelErrors})
		for k, c := range m.Inference.Coefficients {
			closeTo(t, fmt.Sprint(size, m.Inference.Warnings), c.StandardError, without.Inference.Coefficients[k].StandardError, 1e-6)
		}
	}
}

func TestTheTableDoesNotDependOnThreads(t *testing.T) {
	set := sparseCopy(generated(6, 6000, 30, 3, func(row []float64) { row[9] = row[3] + 1e-4*row[9] }))
	for i := range set.Labels {
		set.Groups = append(set.Groups, fmt.Sprint(i*i%997))
	}
	var files [2]bytes.Buffer
	for k := range files {
		m, _ := fit(t, set, options{Loss: linear.Multinomial, StandardErrors: linear.RobustErrors, Threads: 1 + 3*k})
		testenv.OK(t, m.Write(&files[k]))
	}
	if files[0].String() != files[1].String() || !strings.Contains(files[0].String(), `"groups":499`) {
		t.Errorf("on one thread and on four:\n%s%s", &files[0], &files[1])
	}
}

func TestAFileKeepsOnlyATableOfItsOwnWeights(t *testing.T) {
	m, _ := fit(t, generated(7, 100, 3, 0, func(row []float64) { row[2] = row[0] }), options{Loss: kernel.Squared, StandardErrors: linear.ModelErrors})
	var file bytes.Buffer
	testenv.OK(t, m.Write(&file))
	text := file.String()
	if got := testenv.Must(linear.Read(&file))(t).Inference; fmt.Sprint(got) != fmt.Sprint(m.Inference) {
		t.Errorf("read %+v, wrote %+v", got, m.Inference)
	}
	for _, damage := range [][2]string{{`"index":1`, `"index":3`}, {`"row":0`, `"row":-1`}, {`"standard_error":0`, `"standard_error":-0`}, {`"model"`, `"hc3"`}, {`freedom":`, `freedom":-`}, {`"covariance":[`, `"covariance":[[],`}} {
		if _, err := linear.Read(strings.NewReader(strings.Replace(text, damage[0], damage[1], 1))); !errors.Is(err, linear.ErrModel) {
			t.Errorf("%s: %v", damage[1], err)
		}
	}
	m.Weights[0][1]++
	if testenv.OK(t, m.Write(&file)); testenv.Must(linear.Read(&file))(t).Inference != nil {
		t.Error("the errors outlived their estimates")
	}
}

func TestAnInterruptedTableIsLeftOut(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	set := generated(8, 200, 4, 2, func(row []float64) { row[3] = row[0] }) // which takes a second pass
	m, r, err := linear.Fit(ctx, set, options{StandardErrors: linear.ModelErrors, Progress: func(r linear.Report) {
		if r.Gradient <= 1e-6 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || r.Status != kernel.Interrupted || m.Inference != nil {
		t.Fatalf("%v, %+v", err, r)
	}
	closeTo(t, "the objective", objective(t, m, set, nil), r.Objective, 1e-9)
}

// BenchmarkStandardErrors takes turns at a fit with no penalty and one with each kind. It reports the
// median time of the first, and the medians of the others' times over that of the same turn.
func BenchmarkStandardErrors(b *testing.B) {
	kinds := []linear.StandardErrors{"", linear.ModelErrors, linear.RobustErrors}
	for _, c := range []struct {
		file string
		loss kernel.Loss
	}{
		{"ijcnn1.trn", kernel.Logistic}, {"hard/spambase", kernel.Logistic}, {"abalone", linear.Poisson}, {"ijcnn1.trn", kernel.Squared}, {"a9a", kernel.Squared},
	} {
		b.Run(c.file+"/"+string(c.loss), func(b *testing.B) {
			set, times := publicData(b, c.file), make([][]float64, len(kinds))
			for b.Loop() {
				for _, k := range rand.Perm(len(kinds)) {
					start := time.Now()
					fit(b, set, options{Loss: c.loss, StandardErrors: kinds[k]})
					times[k] = append(times[k], time.Since(start).Seconds())
				}
			}
			median := func(v []float64) float64 { return slices.Sorted(slices.Values(v))[len(v)/2] }
			for k, kind := range kinds[1:] {
				floats.Div(times[k+1], times[0])
				b.ReportMetric(median(times[k+1]), string(kind)+"/plain")
			}
			b.ReportMetric(1e3*median(times[0]), "plain-ms")
		})
	}
}
