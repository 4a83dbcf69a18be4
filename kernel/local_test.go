package kernel_test

import (
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/dsa/dsa/internal/reference"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
)

// Dense samples take every step on every coordinate; sparse ones are lazy.
func TestLazyUpdatesEqualEagerOnes(t *testing.T) {
	eachBackend(t, func(t *testing.T, backend string) {
		rapid.Check(t, func(t *rapid.T) {
			nodes, dim, seed := rapid.IntRange(1, 4).Draw(t, "nodes"), rapid.IntRange(1, 30).Draw(t, "dim"), rapid.Uint64().Draw(t, "seed")
			p := randomProblem(seed, nodes, dim)
			binary := rapid.Bool().Draw(t, "binary")
			for k, keep := range randomVector(seed, len(p.Samples.Dense.Data), 0, 1) {
				if v := &p.Samples.Dense.Data[k]; keep > 0.4 {
					*v = 0
				} else if binary {
					*v = 1
				}
			}
			p.Loss = rapid.SampledFrom(testenv.Losses[kernel.Loss]()).Draw(t, "loss")
			p.Lambda = rapid.SampledFrom([]float64{0, 1e-3, 0.5, 300}).Draw(t, "lambda")
			p.L1 = rapid.SampledFrom([]float64{0, 0.01, 0.5}).Draw(t, "l1")
			if p.Intercept = rapid.Bool().Draw(t, "intercept"); p.Intercept {
				dim++
			}
			o := kernel.Options{Seed: seed, LocalSteps: rapid.IntRange(1, 900).Draw(t, "steps"), Start: randomVector(seed, dim, -1, 1)}
			if rapid.Bool().Draw(t, "preconditioned") {
				o.Preconditioner = randomVector(seed, dim, 0.1, 2)
			}
			important, w := rapid.Bool().Draw(t, "importance"), weightsOf(t, "line", nodes)
			run := func(p kernel.Linear, backend string) []float64 {
				o.Backend = backend
				s := solverOf(t, p, w, o)
				if important {
					testenv.OK(t, s.SetImportance(nil))
				}
				return flat(steps(t, s, 3))
			}
			eager := run(p, "gonum")
			near(t, "lazy", run(asSparse(p), backend), eager, 1e-10)
			near(t, "eager", run(p, backend), eager, 1e-10)
		})
	})
}

func TestLocalStepsKeepTheOptimum(t *testing.T) {
	p, w := randomProblem(1, 6, 5), weightsOf(t, "cycle", 6)
	p.Weights = randomVector(1, len(p.Labels), 0, 5)
	optimum := testenv.Must(reference.Optimum(t.Context(), p, nil))(t)
	for form, problem := range forms(p) {
		s := solverOf(t, problem, w, kernel.Options{LocalSteps: 10, Alpha: 0.02})
		if form != "custom" {
			s = solverOf(t, problem, w, kernel.Options{LocalSteps: 10, Preconditioner: randomVector(2, 5, 0.5, 2)})
			uniform := s.SafeAlpha()
			testenv.OK(t, s.SetImportance(nil))
			if s.SafeAlpha() <= uniform {
				t.Errorf("%s: importance sampling took the step from %g to %g", form, uniform, s.SafeAlpha())
			}
		}
		if e := testenv.Must(steps(t, s, 5000).Distance(optimum))(t); !(e < 1e-20) {
			t.Errorf("%s: e = %g", form, e)
		}
	}
}

func TestSetTableKeepsTheOptimum(t *testing.T) {
	for _, nodes := range []int{1, 3} {
		p, w := randomProblem(2, nodes, 4), weightsOf(t, "line", nodes)
		p.Intercept, p.Labels[0], p.Labels[1] = true, 1, -1
		o := kernel.Options{LocalSteps: 10, Preconditioner: randomVector(2, 5, 0.5, 2)}
		want := flat(steps(t, solverOf(t, p, w, o), 5000))
		o.EmptyTable = true
		s, slopes, sum := steps(t, solverOf(t, p, w, o), 3), randomVector(3, len(p.Labels), -1, 1), make([]float64, 4)
		for i, slope := range slopes {
			floats.AddScaled(sum, slope, p.Samples.Dense.Row(i))
		}
		if err := s.SetTable(slopes, sum); (err == nil) != (nodes == 1) {
			t.Errorf("%d nodes and a sum: %v", nodes, err)
		}
		testenv.OK(t, steps(t, s, 3).SetTable(slopes, nil))
		near(t, "x", flat(steps(t, s, 5000)), want, 1e-11)
	}
}
