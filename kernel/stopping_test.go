package kernel_test

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/dsa/dsa/internal/reference"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
)

func meanOf(t fataler, s *kernel.Solver) []float64 {
	mean := make([]float64, s.X().Cols)
	testenv.OK(t, s.Mean(mean))
	return mean
}

func converged(t *testing.T, s *kernel.Solver) *kernel.Solver {
	t.Helper()
	if status, err := s.Run(t.Context(), 200_000, kernel.Observer{}); status != kernel.Converged || err != nil {
		t.Fatal(status, err)
	}
	return s
}

// A huge column makes the gradient small long before the objective is near its minimum.
func TestConvergedMeansWithinTheTolerance(t *testing.T) {
	verdicts := map[kernel.Status]int{}
	rapid.Check(t, func(t *rapid.T) {
		nodes, seed := rapid.IntRange(1, 6).Draw(t, "nodes"), rapid.Uint64().Draw(t, "seed")
		p := randomProblem(seed, nodes, rapid.IntRange(1, 5).Draw(t, "dim"))
		scale := rapid.SampledFrom([]float64{1, 1, 1000}).Draw(t, "scale")
		for i := range p.Labels {
			p.Samples.Dense.Row(i)[0] *= scale
		}
		penalty := rapid.SampledFrom([][2]float64{{0.5, 0}, {0, 0.3}, {0.01, 0.3}, {0, 1e5}}).Draw(t, "penalty")
		p.Loss, p.Lambda, p.L1 = rapid.SampledFrom(testenv.Losses[kernel.Loss]()).Draw(t, "loss"), penalty[0], penalty[1]
		o := kernel.Options{
			Method: rapid.SampledFrom([]kernel.Method{kernel.DSA, kernel.NIDS, kernel.GTSAGA, kernel.DGD}).Draw(t, "method"),
			Tol:    rapid.SampledFrom([]float64{1e-2, 1e-5, 1e-9}).Draw(t, "tol"), Drop: rapid.SampledFrom([]float64{0, 0.3}).Draw(t, "drop"),
		}
		s := solverOf(t, p, weightsOf(t, "cycle", nodes), o)
		status, err := s.Run(t.Context(), 3000, kernel.Observer{})
		if verdicts[status]++; status != kernel.Converged {
			if status != kernel.OutOfBudget || !errors.Is(err, kernel.ErrBudget) {
				t.Fatal(status, err)
			}
			return
		}
		got, least := testenv.Must(s.Objective(meanOf(t, s)))(t), testenv.Must(s.Objective(testenv.Must(reference.Optimum(t.Context(), p, nil))(t)))(t)
		if !(got-least <= o.Tol*got && least-got <= 1e-13*got) {
			t.Fatalf("the objective is %v, and the minimum %v", got, least)
		}
	})
	if verdicts[kernel.Converged] == 0 || verdicts[kernel.OutOfBudget] == 0 {
		t.Errorf("the runs ended %v", verdicts)
	}
}

func TestAFiniteSumStopsWhereverItsOptimumIs(t *testing.T) {
	for name, c := range map[string]struct {
		centres     [3]float64
		start, want float64
		prox        kernel.Prox
	}{
		"anywhere":                     {centres: [3]float64{1, 2, 6}, want: 3},
		"at the start":                 {centres: [3]float64{3, 3, 3}, start: 3, want: 3},
		"far from the start":           {centres: [3]float64{1, 2, 6}, start: 1e5, want: 3},
		"at zero":                      {centres: [3]float64{-1, -2, 3}, start: 5},
		"at zero, with every gradient": {start: 5},
		"on a bound":                   {prox: kernel.Box{Lower: []float64{2}}, want: 2},
		"at a kink":                    {centres: [3]float64{1, 2, 6}, prox: groupLasso(10)},
		"short of one":                 {centres: [3]float64{1, 2, 6}, prox: groupLasso(3), want: 2},
	} {
		t.Run(name, func(t *testing.T) {
			f := kernel.FiniteSum{Dim: 1, Counts: []int{1, 1, 1}, Smoothness: 1, Eval: func(g, x []float64, n, _ int) float64 {
				g[0] = x[0] - c.centres[n]
				return g[0] * g[0] / 2
			}}
			s := converged(t, solverOf(t, f, weightsOf(t, "line", 3), kernel.Options{Tol: 1e-9, Alpha: 0.003, Start: []float64{c.start}, Prox: c.prox}))
			near(t, "x", flat(s), []float64{c.want, c.want, c.want}, 1e-8)
		})
	}
}

func TestASteepFunctionAtZeroDoesNotLoosenTheTest(t *testing.T) {
	f := kernel.FiniteSum{Dim: 1, Counts: []int{1, 1}, Eval: func(g, x []float64, _, _ int) float64 {
		g[0] = math.Sinh(x[0] - 50)
		return math.Cosh(x[0] - 50)
	}}
	s := converged(t, solverOf(t, f, weightsOf(t, "line", 2), kernel.Options{Tol: 1e-10, Alpha: 1e-3, Start: []float64{49}}))
	near(t, "x", flat(s), []float64{50, 50}, 1e-5)
}

func TestAnOptimalMeanIsNotEnough(t *testing.T) {
	p := randomProblem(1, 2, 1)
	x := testenv.Must(reference.Optimum(t.Context(), p, nil))(t)[0]
	for _, apart := range []float64{0, 1e-3} {
		status, err := solverOf(t, p, weightsOf(t, "line", 2), kernel.Options{Tol: 1e-6, Start: []float64{x - apart, x + apart}}).Run(t.Context(), 0, kernel.Observer{})
		if (status == kernel.Converged) != (apart == 0) || err != nil && !strings.Contains(err.Error(), "spread") {
			t.Error(apart, status, err)
		}
	}
}

func TestARunStopsAtTheSameIterationHoweverItIsTaken(t *testing.T) {
	p, w := randomProblem(1, 9, 70), weightsOf(t, "cycle", 9)
	p.L1 = 0.1
	o, seen := kernel.Options{Tol: 1e-7, Drop: 0.2, Threads: 1}, 0
	want := solverOf(t, p, w, o)
	if _, err := want.Run(t.Context(), math.MaxInt, kernel.Observer{Func: func(s *kernel.Solver) error { seen = s.Stats().Iterations; return nil }}); err != nil || seen != want.Stats().Iterations {
		t.Fatalf("%v; the observer last saw iteration %d of %d", err, seen, want.Stats().Iterations)
	}
	early := saved(t, steps(t, solverOf(t, p, w, kernel.Options{Drop: o.Drop}), 77))
	for _, o.Threads = range []int{2, 9} {
		s := solverOf(t, p, w, o)
		testenv.OK(t, s.Restore(bytes.NewReader(early)))
		if !bytes.Equal(saved(t, converged(t, converged(t, s))), saved(t, want)) {
			t.Errorf("%+v, want %+v", s.Stats(), want.Stats())
		}
	}
}

func TestStoppingTestsTakeFewGradients(t *testing.T) {
	for _, m := range []kernel.Method{kernel.DSA, kernel.NIDS} {
		f, calls := asFiniteSum(randomProblem(1, 1, 3)), 0 // one node always agrees, so every test takes its pass
		eval := f.Eval
		f.Counts, f.Eval = []int{200}, func(g, x []float64, n, i int) float64 { calls++; return eval(g, x, n, i%2) }
		s := solverOf(t, f, weightsOf(t, "line", 1), kernel.Options{Method: m, Alpha: 1e-9, Tol: 1e-9})
		_, err := s.Run(t.Context(), map[kernel.Method]int{kernel.DSA: 100_000, kernel.NIDS: 500}[m], kernel.Observer{})
		if extra := calls - s.Stats().Gradients - s.Stats().TableGradients; !errors.Is(err, kernel.ErrBudget) || extra <= 0 || 20*extra > calls {
			t.Errorf("%s: %d of %d gradients, and %v", m, extra, calls, err)
		}
	}
}

func TestL1AndABoxCombine(t *testing.T) {
	p, w := randomProblem(3, 5, 12), weightsOf(t, "cycle", 5)
	p.L1 = 0.1
	s := converged(t, solverOf(t, p, w, kernel.Options{Prox: kernel.NonNegative(), Tol: 1e-10}))
	x := meanOf(t, s)
	least := testenv.Must(s.Objective(x))(t)
	for j := range 2 * len(x) {
		moved := slices.Clone(x)
		moved[j/2] = max(0, x[j/2]+1e-4*float64(2*(j%2)-1))
		if f := testenv.Must(s.Objective(moved))(t); f < least-1e-10 {
			t.Errorf("%v has the objective %v, and %v has %v", x, least, moved, f)
		}
	}
	if floats.Min(x) != 0 || floats.Max(x) == 0 {
		t.Errorf("x = %v", x)
	}
}
