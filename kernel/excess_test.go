package kernel_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/dsa/dsa/internal/reference"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
)

// mixed has labels that follow three normal variables, and columns that mix makes from those.
func mixed(f kernel.Loss, noise float64, mix func(a, b, c float64) []float64) kernel.Linear {
	const rows = 60
	rng, p := rand.New(rand.NewPCG(1, 2)), kernel.Linear{Loss: f, Shards: layout.Even(rows, 4)}
	var data []float64
	for range rows {
		a, b, c := rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()
		label := a + b + c + noise*rng.NormFloat64()
		if f != kernel.Squared {
			label = math.Copysign(1, label)
		}
		data, p.Labels = append(data, mix(a, b, c)...), append(p.Labels, label)
	}
	p.Samples.Dense = layout.Slab{Rows: rows, Cols: len(data) / rows, Stride: len(data) / rows, Data: data}
	return p
}

func plain(a, b, c float64) []float64 { return []float64{a, b, c} }

// withoutAGap is one problem with no penalty, in each form that has no duality gap.
func withoutAGap(p kernel.Linear, f func(name string, p kernel.Problem, prox kernel.Prox)) {
	f("linear", p, nil)
	f("in a box", p, kernel.Box{Lower: []float64{-1e30}, Upper: []float64{1e30}})
	f("with a prox", p, groupLasso(1e-30))
	sum := asFiniteSum(p)
	f("a finite sum", sum, nil)
	shifted := sum
	shifted.Eval = func(g, x []float64, n, i int) float64 { return sum.Eval(g, x, n, i) + 1e9 }
	f("plus a constant", shifted, nil)
	if p.Loss == kernel.Squared {
		p.Loss, p.Custom = "", huber(100)
		f("a custom loss", p, nil)
	}
}

func TestWithoutAGapConvergedStillMeansTheMinimum(t *testing.T) {
	const tol = 1e-4
	w := weightsOf(t, "cycle", 4)
	for name, c := range map[string]struct {
		mix      func(a, b, c float64) []float64
		solvable bool
	}{
		"plain":          {plain, true},
		"all huge":       {func(a, b, c float64) []float64 { return []float64{1e9 * a, 1e9 * b, 1e9 * c} }, true},
		"dependent":      {func(a, b, c float64) []float64 { return []float64{a, b, c, a/3 + b, a, 0} }, true},
		"one huge":       {func(a, b, c float64) []float64 { return []float64{1e6 * a, b, c} }, false},
		"one tiny":       {func(a, b, c float64) []float64 { return []float64{a, b, 1e-20 * c} }, false},
		"three scales":   {func(a, b, c float64) []float64 { return []float64{1e7 * a, b, 1e-7 * c} }, false},
		"nearly equal":   {func(a, b, c float64) []float64 { return []float64{a, b, a + 1e-6*c} }, false},
		"closer still":   {func(a, b, c float64) []float64 { return []float64{a, b, a + 1e-10*c} }, false},
		"large means":    {func(a, b, c float64) []float64 { return []float64{1e6 + a, 1e6 + b, 1e6 + c} }, false},
		"and a constant": {func(a, b, c float64) []float64 { return []float64{1e4 + a + b + c, 1} }, false},
	} {
		for _, f := range testenv.Losses[kernel.Loss]() {
			p := mixed(f, 1.5, c.mix)
			whole := solverOf(t, p, w, kernel.Options{})
			unmixed := mixed(f, 1.5, plain)
			least := testenv.Must(solverOf(t, unmixed, w, kernel.Options{}).Objective(testenv.Must(reference.Optimum(t.Context(), unmixed, nil))(t)))(t)
			withoutAGap(p, func(form string, problem kernel.Problem, prox kernel.Prox) {
				s := solverOf(t, problem, w, kernel.Options{Alpha: whole.Alpha(), Tol: tol, Prox: prox})
				status, err := s.Run(t.Context(), 10_000, kernel.Observer{})
				if got := testenv.Must(whole.Objective(meanOf(t, s)))(t); (got <= least*(1+tol)) != c.solvable {
					t.Errorf("%s, %s, %s: the objective is %v, and with plain columns %v", name, f, form, got, least)
				}
				if c.solvable != (status == kernel.Converged) || !c.solvable && status != kernel.OutOfBudget {
					t.Errorf("%s, %s, %s: %s, %v", name, f, form, status, err)
				}
			})
		}
	}
}

func TestAnExactFitConvergesAndSeparableClassesDoNot(t *testing.T) {
	w := weightsOf(t, "cycle", 4)
	s := converged(t, solverOf(t, mixed(kernel.Squared, 0, plain), w, kernel.Options{Tol: 1e-6}))
	near(t, "x", meanOf(t, s), []float64{1, 1, 1}, 1e-9)
	if status, err := solverOf(t, mixed(kernel.Logistic, 0, plain), w, kernel.Options{Tol: 1e-2}).Run(t.Context(), 50_000, kernel.Observer{}); status != kernel.OutOfBudget {
		t.Error(status, err)
	}
}

func TestASmallColumnCountsOnlyIfItsBoundLetsItMove(t *testing.T) {
	p := mixed(kernel.Squared, 1, func(a, b, c float64) []float64 { return []float64{a, b, 1e-7 * c} })
	for upper, want := range map[float64]kernel.Status{0: kernel.Converged, 1e6: kernel.OutOfBudget} {
		o := kernel.Options{Tol: 1e-5, Prox: kernel.Box{Upper: []float64{0.5, 9, upper}}}
		if status, err := solverOf(t, p, weightsOf(t, "cycle", 4), o).Run(t.Context(), 10_000, kernel.Observer{}); status != want {
			t.Error(upper, status, err)
		}
	}
}

func TestAGradientInSinglePrecisionConverges(t *testing.T) {
	f := asFiniteSum(mixed(kernel.Squared, 1, plain))
	eval := f.Eval
	f.Eval = func(g, x []float64, n, i int) float64 {
		value := eval(g, x, n, i)
		for j := range g {
			g[j] = float64(float32(g[j]))
		}
		return value
	}
	converged(t, solverOf(t, f, weightsOf(t, "cycle", 4), kernel.Options{Tol: 1e-5, Alpha: 1e-3}))
}

func TestTheCentralSearchCanBeInterrupted(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	p := mixed(kernel.Squared, 1, plain)
	s := solverOf(t, p, weightsOf(t, "cycle", 4), kernel.Options{Tol: 1e-6})
	steps(t, s, 9001)
	cancel()
	if status, err := s.Run(ctx, 0, kernel.Observer{}); status != kernel.Interrupted || !errors.Is(err, context.Canceled) {
		t.Error(status, err)
	}
	converged(t, s)
}

func TestOptimalityBoundsTheExcessOrIgnoresUnits(t *testing.T) {
	w := weightsOf(t, "cycle", 4)
	for _, penalty := range [][2]float64{{5, 0}, {0, 2}, {1, 2}} {
		p := mixed(kernel.Logistic, 1, plain)
		p.Lambda, p.L1 = penalty[0], penalty[1]
		s := solverOf(t, p, w, kernel.Options{})
		least := testenv.Must(s.Objective(testenv.Must(reference.Optimum(t.Context(), p, nil))(t)))(t)
		var o kernel.Optimality
		for _, more := range []int{0, 30, 300, 30_000} {
			if o = testenv.Must(steps(t, s, more).Optimality())(t); !(o.Gap+1e-15 >= 1-least/o.Objective) || o.Gap > 1 || !math.IsNaN(o.Gradient) {
				t.Errorf("%v: %+v, and the minimum is %v", penalty, o, least)
			}
		}
		if o.Gap > 1e-10 {
			t.Errorf("%v: %+v at the optimum", penalty, o)
		}
	}
	var sizes []float64
	for _, unit := range []float64{1, 1e-9} {
		p := mixed(kernel.Squared, 1, func(a, b, c float64) []float64 { return []float64{a, b, unit * c} })
		o := testenv.Must(solverOf(t, p, w, kernel.Options{Start: []float64{1, 1, 0.5 / unit}}).Optimality())(t)
		if sizes = append(sizes, o.Gradient); !math.IsNaN(o.Gap) || !(o.Gradient > 0.1) {
			t.Errorf("%+v", o)
		}
	}
	near(t, "the gradient", sizes[:1], sizes[1:], 1e-12)
}
