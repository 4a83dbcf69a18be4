package kernel_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/examples"
	"github.com/dsa/dsa/internal/reference"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
)

func matchReference(t fataler, p kernel.Linear, w *graph.Weights, o kernel.Options) {
	t.Helper()
	dim := p.Samples.Dense.Cols
	o.Alpha, o.Start = 0.01, randomVector(o.Seed, w.Nodes()*dim, -1, 1)
	for form, problem := range forms(p) {
		s, a := solverOf(t, problem, w, o), referenceFor(p, form != "custom")
		a.W, a.WTilde = denseWeights(w)
		a.Alpha, a.X = o.Alpha, rowsOf(s.X())
		for range 8 {
			a.Step(s.Draws())
			steps(t, s, 1)
		}
		near(t, fmt.Sprintf("%s, p = %d", form, dim), flat(s), slices.Concat(a.X...), 1e-12)
	}
}

func TestMatchesReferenceAtEveryDimension(t *testing.T) {
	eachBackend(t, func(t *testing.T, backend string) {
		o := kernel.Options{Backend: backend, Threads: 2}
		w := weightsOf(t, "er:0.5", 7)
		for dim := 1; dim <= 70; dim++ {
			matchReference(t, randomProblem(1, 7, dim), w, o)
		}
		for _, dim := range []int{128, 129, 256, 257, 1024, 3001} {
			matchReference(t, randomProblem(2, 7, dim), w, o)
		}
		// These take a dense product on a BLAS, and the prefetching paths in assembly.
		matchReference(t, randomProblem(3, 70, 260), weightsOf(t, "er:0.4", 70), o)
		matchReference(t, randomProblem(4, 290, 113), weightsOf(t, "regular:4", 290), o)
	})
}

func TestMatchesReferenceOnRandomProblems(t *testing.T) {
	eachBackend(t, func(t *testing.T, backend string) {
		rapid.Check(t, func(t *rapid.T) {
			nodes, seed := rapid.IntRange(1, 40).Draw(t, "nodes"), rapid.Uint64().Draw(t, "seed")
			p := randomProblem(seed, nodes, rapid.IntRange(1, 20).Draw(t, "dim"))
			p.Loss = rapid.SampledFrom(testenv.Losses[kernel.Loss]()).Draw(t, "loss")
			if rapid.Bool().Draw(t, "weighted") {
				p.Weights = randomVector(seed, len(p.Labels), 0, 2)
			}
			spec := rapid.SampledFrom([]string{"complete", "cycle", "line", "star", "exponential"}).Draw(t, "topology")
			w := testenv.Must(graph.Metropolis(testenv.Must(graph.New(spec, nodes, seed))(t)))(t)
			matchReference(t, p, w, kernel.Options{Backend: backend, Seed: seed, Threads: rapid.IntRange(0, 3).Draw(t, "threads")})
		})
	})
}

func TestGradientTrackingFollowsItsRecursion(t *testing.T) {
	const nodes, dim, alpha = 5, 9, 0.01
	p, weights := randomProblem(1, nodes, dim), weightsOf(t, "line", nodes)
	eachBackend(t, func(t *testing.T, backend string) {
		for form, problem := range forms(p) {
			s := solverOf(t, problem, weights, kernel.Options{Method: kernel.GTSAGA, Alpha: alpha, Backend: backend, Start: randomVector(1, nodes*dim, -1, 1)})
			// Eliminating y gives x⁺ = 2Wx − W²x⁻ − α(g − g⁻): eq. 8 with other
			// weights, but for the first step.
			a := referenceFor(p, form != "custom")
			w, _ := denseWeights(weights)
			a.W, a.Alpha, a.X = w, alpha, rowsOf(s.X())
			a.WTilde, _ = denseWeights(weights)
			later, _ := denseWeights(weights)
			for n := range w {
				for m := range w {
					a.WTilde[n][m] = floats.Dot(w[n], w[m])
				}
				floats.Scale(2, later[n])
				later[n][n]--
			}
			for range 20 {
				a.Step(s.Draws())
				a.W = later
				steps(t, s, 1)
			}
			near(t, form, flat(s), slices.Concat(a.X...), 1e-12)
		}
	})
}

func TestOneNodeIsSAGA(t *testing.T) {
	p := randomProblem(5, 1, 3)
	f := asFiniteSum(p)
	s, gradient := solverOf(t, f, weightsOf(t, "complete", 1), kernel.Options{Alpha: 0.1}), gradientOf(f)
	x := make([]float64, f.Dim)
	var table [][]float64
	for i := range f.Counts[0] {
		table = append(table, gradient(x, 0, i))
	}
	for range 50 {
		i := s.Draws()[0]
		fresh := gradient(x, 0, i)
		floats.AddScaled(x, -0.1, fresh)
		floats.AddScaled(x, 0.1, table[i])
		for _, old := range table {
			floats.AddScaled(x, -0.1/float64(len(table)), old)
		}
		table[i] = fresh
		steps(t, s, 1)
	}
	near(t, "x", flat(s), x, 1e-13)
}

// everyPath lists options that between them reach every kind of step.
func everyPath() (list []kernel.Options) {
	for _, m := range kernel.Methods() {
		list = append(list, kernel.Options{Method: m, Alpha: 0.01, Decay: 0.01})
	}
	return append(list, kernel.Options{Alpha: 0.01, LocalSteps: 5},
		kernel.Options{Alpha: 0.01, Drop: 0.4, Prox: kernel.L1(2)}, kernel.Options{Alpha: 0.01, Prox: kernel.Box{Lower: []float64{1e-3}, Upper: []float64{1e-2}}},
		kernel.Options{Alpha: 0.01, Drop: 0.4, Prox: groupLasso(2), Method: kernel.NIDS}, kernel.Options{Alpha: 0.01, Drop: 0.4, Method: kernel.PushSAGA},
		kernel.Options{Alpha: 0.01, Compress: 3, Method: kernel.GTSAGA, Prox: kernel.L1(2)}, kernel.Options{Alpha: 0.01, Compress: 4},
		kernel.Options{Alpha: 0.01, Compressor: oneAtRandom{}, ConsensusStep: 0.1, Method: kernel.NIDS}, kernel.Options{Alpha: 0.01, Rule: normalised()},
		kernel.Options{Alpha: 0.01, Rule: trailing()}, kernel.Options{Alpha: 0.01, Rule: trailing(), Compress: 6},
		kernel.Options{Alpha: 0.01, Rule: examples.EXTRA(kernel.SAGAGradient)}, kernel.Options{Alpha: 0.01, Rule: examples.DIGing(kernel.SAGAGradient), Compress: 11},
		kernel.Options{Alpha: 0.01, Rule: examples.AugDGM(kernel.SAGAGradient), Drop: 0.4})
}

func TestThreadsDoNotChangeABit(t *testing.T) {
	eachBackend(t, func(t *testing.T, backend string) {
		for _, shape := range []struct {
			spec       string
			nodes, dim int
		}{{"regular:4", 75, 3}, {"er:0.4", 70, 19}, {"cycle", 9, 1000}} {
			w := weightsOf(t, shape.spec, shape.nodes)
			for form, problem := range forms(randomProblem(1, shape.nodes, shape.dim)) {
				for _, o := range everyPath() {
					o.Backend, o.Threads = backend, 1
					want := flat(steps(t, solverOf(t, problem, w, o), 6))
					for _, o.Threads = range []int{0, 2, 3, 64} {
						near(t, fmt.Sprintf("%v %s %+v", shape, form, o), flat(steps(t, solverOf(t, problem, w, o), 6)), want, 0)
					}
				}
			}
		}
	})
}

func TestStepAllocatesNothing(t *testing.T) {
	eachBackend(t, func(t *testing.T, backend string) {
		for _, dim := range []int{3, 256} {
			w := weightsOf(t, "er:0.3", 40)
			for form, problem := range forms(randomProblem(1, 40, dim)) {
				for _, o := range everyPath() {
					o.Backend, o.Threads = backend, 2
					s := solverOf(t, problem, w, o)
					if n := testing.AllocsPerRun(10, func() { _ = s.Step() }); n != 0 {
						t.Errorf("%s, p = %d, %s: %v allocations", form, dim, o.Method, n)
					}
				}
			}
		}
	})
}

func paperProblem(t fataler) (kernel.Linear, *graph.Weights, []float64) {
	set := testenv.Must(dataset.Synthetic{Samples: 500, Dim: 2, Seed: 1}.Generate(nil))(t)
	p := kernel.Linear{Samples: set.Samples, Labels: set.Labels, Lambda: 1e-4}
	return p, weightsOf(t, "er:0.3", 20), testenv.Must(reference.Optimum(context.Background(), p, nil))(t)
}

func TestNothingDriftsInAMillionIterations(t *testing.T) {
	iterations := 1_000_000
	if testing.Short() {
		iterations = 40_000
	}
	p, w, optimum := paperProblem(t)
	eachBackend(t, func(t *testing.T, backend string) {
		t.Parallel()
		s := steps(t, solverOf(t, p, w, kernel.Options{Backend: backend}), iterations)
		if e := testenv.Must(s.Distance(optimum))(t); !(e < 1e-22) {
			t.Errorf("e = %g", e)
		}
	})
}

func TestDenseProductDoesNotDrift(t *testing.T) {
	p, w := randomProblem(1, 32, 24), weightsOf(t, "complete", 32)
	p.Lambda = 90
	optimum := testenv.Must(reference.Optimum(t.Context(), p, nil))(t)
	s := steps(t, solverOf(t, p, w, kernel.Options{Backend: "gonum"}), 10_000)
	if e := testenv.Must(s.Distance(optimum))(t); !(e < 1e-27) || !s.WholePlan().Gemm {
		t.Errorf("e = %g under %+v", e, s.WholePlan())
	}
}

func TestDefaultStepConvergesOnEveryTopology(t *testing.T) {
	p := randomProblem(1, 12, 4)
	p.Lambda = 5
	for _, p.Loss = range testenv.Losses[kernel.Loss]() {
		optimum := testenv.Must(reference.Optimum(t.Context(), p, nil))(t)
		for _, spec := range []string{"complete", "cycle", "line", "star", "torus"} {
			for _, o := range []kernel.Options{{}, {Method: kernel.EXTRA}, {Method: kernel.GTSAGA}, {LocalSteps: 3}} {
				s, e := solverOf(t, p, weightsOf(t, spec, 12), o), math.Inf(1)
				for !(e < 1e-12) && s.Stats().Iterations < 20_000 {
					e = testenv.Must(steps(t, s, 100).Distance(optimum))(t)
				}
				if !(e < 1e-12) {
					t.Errorf("%s on %s, %+v: e = %g", p.Loss, spec, o, e)
				}
			}
		}
	}
}

func TestDecayGetsBelowTheFloor(t *testing.T) {
	p, w, optimum := paperProblem(t)
	for _, m := range []kernel.Method{kernel.DGD, kernel.StochasticEXTRA, kernel.DecentralizedSAGA} {
		errorWith := func(decay float64) float64 {
			s := solverOf(t, p, w, kernel.Options{Method: m, Alpha: 0.01, Decay: decay})
			return testenv.Must(steps(t, s, 10_000).Distance(optimum))(t)
		}
		if constant, diminishing := errorWith(0), errorWith(0.01); !(diminishing < constant/10) {
			t.Errorf("%s: e = %g with decay and %g without", m, diminishing, constant)
		}
	}
}

func TestHugeMargins(t *testing.T) {
	p := kernel.Linear{Samples: kernel.Samples{Dense: layout.Slab{Rows: 2, Cols: 1, Stride: 1, Data: []float64{1, 1}}}, Labels: []float64{1, -1}}
	eachBackend(t, func(t *testing.T, backend string) {
		for _, x := range []float64{1000, -1000} {
			for _, m := range []kernel.Method{kernel.DSA, kernel.EXTRA} {
				s := solverOf(t, p, weightsOf(t, "line", 1), kernel.Options{Method: m, Backend: backend, Alpha: 1, Start: []float64{x}})
				// One sample is right by 1000 and costs nothing; the other has slope ±1.
				near(t, "objective", []float64{testenv.Must(s.Objective([]float64{x}))(t)}, []float64{1000}, 0)
				near(t, "x", flat(steps(t, s, 10)), []float64{x - math.Copysign(10, x)}, 0)
			}
		}
	})
}

func TestDrawsAreUniformAndIndependent(t *testing.T) {
	const q, rounds = 5, 25_000
	f := kernel.FiniteSum{Dim: 1, Counts: []int{q, q}, Smoothness: 1, Eval: func(g, _ []float64, _, _ int) float64 { g[0] = 0; return 0 }}
	s := solverOf(t, f, weightsOf(t, "line", 2), kernel.Options{})
	var counts [q * q * q]float64 // of both nodes' draws and the first's last one
	for last, k := 0, 0; k < rounds; k++ {
		drawn := s.Draws()
		counts[(drawn[0]*q+drawn[1])*q+last]++
		last = drawn[0]
		steps(t, s, 1)
	}
	var chiSquare float64
	for _, c := range counts {
		expected := rounds / float64(len(counts))
		chiSquare += (c - expected) * (c - expected) / expected
	}
	if chiSquare > 200 { // 124 degrees of freedom: five deviations above the mean
		t.Errorf("χ² = %g", chiSquare)
	}
}
