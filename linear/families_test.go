package linear_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
)

// The gradient here is worked out from predictions alone, so it shares nothing with the certificate.
func TestClassesAndCountsMeetTheOptimalityConditions(t *testing.T) {
	for seed := range uint64(24) {
		d := dice{rand.New(rand.NewPCG(seed, 16))}
		o := options{
			Loss: oneOf(d, linear.Multinomial, linear.Poisson), Lambda: float64(seed % 2), L1: float64(seed / 2 % 2), Tol: 1e-13,
			Standardize: d.chance(0.5), Weights: slices.Repeat([]float64{1, 2, 0.5, 0}, 50),
		}
		set := generated(seed, 200, 5, 2+d.IntN(3), func(row []float64) { row[1] = 3*row[1] + 2 })
		if o.Loss == linear.Poisson {
			set.Offsets = slices.Repeat([]float64{1, -0.5}, 100)
		}
		m, _ := fit(t, set, o)
		p, units := testenv.Must(m.Predict(set))(t), plainUnits(set, o.Weights, o.Standardize)
		for k, row := range m.Weights {
			gradient, total := make([]float64, len(row)), 0.0
			for i, l := range set.Labels {
				slope := p.Scores.Row(i)[0] - l
				if o.Loss == linear.Multinomial {
					slope = p.Probabilities(i)[k] - map[bool]float64{true: 1}[fmt.Sprint(l) == m.Labels[k]]
				}
				floats.AddScaled(gradient, o.Weights[i]*slope, set.Samples.Dense.Row(i))
				total += o.Weights[i] * slope
			}
			closeTo(t, "the intercept's gradient", total, 0, 1e-4)
			for j, w := range row {
				g := gradient[j]/units[j] + o.Lambda*units[j]*w
				want := -math.Copysign(o.L1, w)
				if w == 0 {
					want = min(max(g, -o.L1), o.L1)
				}
				closeTo(t, fmt.Sprintf("seed %d: a weight's gradient", seed), g, want, 1e-4)
			}
		}
	}
}

// Two rows share the difference between them, and so half its ridge.
func TestTwoJointClassesAreTheLogisticLoss(t *testing.T) {
	for name, set := range map[string]*dataset.Set{
		"plain":     generated(1, 100, 4, 2, nil),
		"huge":      generated(2, 100, 4, 2, func(row []float64) { row[0] = 1e15 + 1e13*row[0] }),
		"very wide": zipfSet(60, 1500, 10),
	} {
		joint, r := fit(t, set, options{Loss: linear.Multinomial, Lambda: 2, Tol: 1e-10})
		binary, want := fit(t, set, options{Lambda: 1, Tol: 1e-10})
		closeTo(t, name, r.Objective, want.Objective, 1e-9)
		if name == "huge" && r.Steps.Exact == 0 || len(joint.Weights) != 2 {
			t.Errorf("%s: %d rows, by %+v", name, len(joint.Weights), r.Steps)
		}
		got, other := testenv.Must(joint.Predict(set))(t), testenv.Must(binary.Predict(set))(t)
		for i := range set.Labels {
			closeTo(t, name+": a probability", got.Probabilities(i)[1], other.Probabilities(i)[1], 1e-4)
			index, value := set.Samples.Row(i)
			if class, err := joint.PredictSparse(nil, index, value); index != nil && (err != nil || class != other.Class(i)) || got.Class(i) != other.Class(i) {
				t.Fatalf("%s: sample %d has class %d or %d, want %d", name, i, class, got.Class(i), other.Class(i))
			}
		}
		closeTo(t, name+": the AUC", testenv.Must(got.Metrics())(t).AUC, testenv.Must(other.Metrics())(t).AUC, 1e-3)
	}
}

// A feature in every class leaves the steps a way that is flat but for the penalty.
func TestNoFeaturesWeightsCanMoveTogetherForLess(t *testing.T) {
	for _, lambda := range []float64{0, 3} {
		m, _ := fit(t, manyClasses(300, 8, 5), options{Loss: linear.Multinomial, Lambda: lambda, L1: 0.05, Tol: 1e-2})
		for j := range m.Weights[0] {
			penalty := func(level float64) (sum float64) {
				for _, row := range m.Weights {
					sum += lambda/2*(row[j]-level)*(row[j]-level) + m.L1*math.Abs(row[j]-level)
				}
				return sum
			}
			if least := min(penalty(-1e-5), penalty(1e-5)); least < penalty(0)-1e-12 {
				t.Errorf("lambda %v: feature %d has the penalty %v, and could have %v", lambda, j, penalty(0), least)
			}
		}
	}
}

func TestStandardizingIsFittingScaledColumns(t *testing.T) {
	scales := []float64{1e-6, 1, 1e9, 3, 1, 1}
	for _, f := range families {
		for _, o := range []options{{Lambda: 3}, {L1: 2, Nodes: 3}, {Lambda: 1, L1: 1, NoIntercept: true}} {
			o.Loss, o.Tol = f, 1e-11
			set, scaled := suited(f, 1, 80), suited(f, 1, 80)
			for i, units := 0, plainUnits(set, nil, true); i < 80; i++ {
				floats.Div(scaled.Samples.Dense.Row(i), units)
				floats.Mul(set.Samples.Dense.Row(i), scales)
			}
			_, want := fit(t, scaled, o)
			o.Standardize = true
			m, r := fit(t, sparseCopy(set), o)
			closeTo(t, fmt.Sprintf("%+v", o), r.Objective, want.Objective, 1e-10)
			closeTo(t, "the model's objective", exactObjective(t, m, set, nil), want.Objective, 1e-10)
		}
	}
}

func TestPoissonSurvivesAnOverflowingExp(t *testing.T) {
	set := suited(linear.Poisson, 1, 100)
	_, want := fit(t, set, options{Loss: linear.Poisson, Lambda: 1, Tol: 1e-12})
	far := &linear.Model{Loss: linear.Poisson, Weights: [][]float64{{1e3, 0, 0, 0, 0, 0}}, Intercepts: []float64{900}}
	_, r := fit(t, set, options{Loss: linear.Poisson, Lambda: 1, Start: far})
	wantCertified(t, "from a start that overflows", r, want.Objective, 1e-12)

	set.Offsets = slices.Repeat([]float64{5000}, 100)
	_, r = fit(t, set, options{Loss: linear.Poisson, Lambda: 1})
	wantCertified(t, "with offsets that overflow", r, want.Objective, 1e-11)

	// The first Newton step is for a mean of 1, and so a hundred million long.
	set = dataset.FromDense(mat.NewDense(3, 1, []float64{1, 1, 1e6}), []float64{1e8, 1e8, 0})
	m, _ := fit(t, set, options{Loss: linear.Poisson, L1: 1e-3, NoIntercept: true, Weights: []float64{1, 1, 0}})
	closeTo(t, "the weight", m.Weights[0][0], math.Log(1e8), 1e-6)
	if _, err := m.PredictDense(nil, []float64{1e6}); !errors.Is(err, kernel.ErrProblem) {
		t.Errorf("a mean that overflows gave %v", err)
	}
}

func TestPoissonPredictsMeansAndDeviance(t *testing.T) {
	m := &linear.Model{Loss: linear.Poisson, Weights: [][]float64{{math.Ln2}}, Intercepts: []float64{0}}
	set, mean := dataset.FromDense(mat.NewDense(2, 1, []float64{1, 2}), []float64{0, 6}), []float64{0}
	set.Offsets = []float64{0, math.Log(3)}
	p := testenv.Must(m.Predict(set))(t)
	testenv.Must(m.PredictDense(mean, []float64{2}))(t)
	closeTo(t, "the mean", p.Scores.Data[1], 12, 1e-14)
	closeTo(t, "the mean for an exposure of 1", mean[0], 4, 1e-14)
	closeTo(t, "the deviance", testenv.Must(p.Metrics())(t).Deviance, 2+6*math.Log(6.0/12)+6, 1e-14)
	set.Offsets[0] = -1000
	closeTo(t, "with a mean that underflows", testenv.Must(testenv.Must(m.Predict(set))(t).Metrics())(t).Deviance, 6*math.Log(6.0/12)+6, 1e-14)
}

func TestBadCountsAndOffsetsAreRefused(t *testing.T) {
	for text, edit := range map[string]func(set *dataset.Set, o *options){
		"sample 2 has the count -1":  func(set *dataset.Set, _ *options) { set.Labels[1] = -1 },
		"every count is 0":           func(set *dataset.Set, _ *options) { clear(set.Labels) },
		"1 offsets for 3":            func(set *dataset.Set, _ *options) { set.Offsets = set.Offsets[:1] },
		"offset of sample 3 is -Inf": func(set *dataset.Set, _ *options) { set.Offsets[2] = math.Inf(-1) },
		"squared loss does not take": func(_ *dataset.Set, o *options) { o.Loss = kernel.Squared },
		"overflows":                  func(set *dataset.Set, o *options) { set.Offsets[0], o.NoIntercept = 800, true },
	} {
		set, o := dataset.FromDense(mat.NewDense(3, 1, []float64{1, 2, 3}), []float64{0, 1, 2}), options{Loss: linear.Poisson, Lambda: 1}
		set.Offsets = make([]float64, 3)
		edit(set, &o)
		if _, _, err := linear.Fit(t.Context(), set, o); !errors.Is(err, kernel.ErrProblem) || !strings.Contains(err.Error(), text) {
			t.Errorf("want %q, got %v", text, err)
		}
	}
}

func TestResumingClassesAndCountsChangesNothing(t *testing.T) {
	for _, f := range []kernel.Loss{linear.Multinomial, linear.Poisson} {
		for _, o := range []options{{Lambda: 1}, {Lambda: 1, L1: 1, Nodes: 3, Standardize: true}, {Nodes: 2, LocalSteps: 20}} {
			o.Loss, o.Tol = f, 1e-12
			wantSameWhenResumed(t, suited(f, 9, 120), o)
		}
	}
}
