package bench_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/dsa/dsa/bench"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/examples"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
)

func comparisonOf(t *testing.T, methods ...kernel.Options) bench.Comparison {
	p, w, err := bench.Shape{Nodes: 8, Dim: 3, PerNode: 10, Topology: "cycle"}.Build(1)
	testenv.OK(t, err)
	return bench.Comparison{Problem: p, Weights: w, Methods: methods, Iterations: 3000}
}

func last(t bench.Trace) bench.Point { return t.Points[len(t.Points)-1] }

func best(traces []bench.Trace) bench.Trace {
	return traces[slices.IndexFunc(traces, func(t bench.Trace) bool { return t.Best })]
}

func TestAComparisonTracesEveryMethodStepAndSeed(t *testing.T) {
	c := comparisonOf(t, kernel.Options{}, kernel.Options{Rule: examples.DIGing(kernel.SAGAGradient), Compress: 8})
	c.Alphas, c.Seeds, c.Iterations, c.Every, c.Optimum = []float64{0.002, 0.001}, []uint64{7, 8, 9}, 25, 10, []float64{1, 2, 3}
	var runs int
	c.Progress = func(int, bench.Trace) { runs++ }
	for m, traces := range testenv.Must(c.Run(t.Context()))(t) {
		for k, trace := range traces {
			o := c.Methods[m]
			o.Alpha, o.Seed = c.Alphas[1-k/3], c.Seeds[k%3]
			s := testenv.Must(kernel.New(c.Problem, c.Weights, o))(t)
			for i, more := range []int{0, 10, 10, 5} {
				testenv.Must(s.Run(t.Context(), more, kernel.Observer{}))(t)
				if p := trace.Points[i]; p.Stats != s.Stats() || p.Error != testenv.Must(s.Distance(c.Optimum))(t) {
					t.Errorf("method %d, run %d: point %d is %+v", m, k, i, p)
				}
			}
			if trace.Alpha != o.Alpha || trace.Seed != o.Seed || trace.Status != kernel.Done || len(trace.Points) != 4 {
				t.Errorf("method %d, run %d: %+v", m, k, trace)
			}
		}
	}
	if runs != 2*2*3 {
		t.Errorf("%d runs", runs)
	}
}

func TestTheSearchFindsTheBestStepOfItsGrid(t *testing.T) {
	for _, o := range []kernel.Options{{}, {Method: kernel.DGD}, {Rule: examples.ExactDiffusion(kernel.FullGradient)}, {Tol: 1e-6}} {
		c := comparisonOf(t, o)
		c.Seeds = []uint64{1, 2}
		found, own := best(testenv.Must(c.Run(t.Context()))(t)[0]), testenv.Must(kernel.New(c.Problem, c.Weights, o))(t).Alpha()
		for k := -16; k <= 16; k++ {
			c.Alphas = append(c.Alphas, own*math.Pow(math.Sqrt2, float64(k)))
		}
		want := best(testenv.Must(c.Run(t.Context()))(t)[0])
		if math.Abs(found.Alpha/want.Alpha-1) > 1e-9 || (found.Status == kernel.Converged) == (o.Method == kernel.DGD) {
			t.Errorf("%+v: the search gives %g (%s), and the whole grid %g", o, found.Alpha, found.Status, want.Alpha)
		}
	}
}

// On ½x², one node's step of 1 lands on the optimum, and any above 2 diverges.
func TestTheSearchComesBackFromStepsThatDiverge(t *testing.T) {
	w := testenv.Must(graph.Metropolis(testenv.Must(graph.New("line", 1, 1))(t)))(t)
	square := kernel.FiniteSum{Dim: 1, Counts: []int{1}, Eval: func(grad, x []float64, _, _ int) float64 { grad[0] = x[0]; return x[0] * x[0] / 2 }}
	c := bench.Comparison{Problem: square, Weights: w, Methods: []kernel.Options{{Alpha: 1024, Start: []float64{1}}}, Iterations: 1000, Optimum: []float64{0}}
	traces := testenv.Must(c.Run(t.Context()))(t)[0]
	if got := best(traces); got.Alpha != 1 || last(got).Iterations != 1 || traces[len(traces)-1].Status != kernel.Diverged {
		t.Errorf("%+v", got)
	}
}

func TestABadComparisonIsRefused(t *testing.T) {
	for want, spoil := range map[string]func(c *bench.Comparison){
		"needs a method":       func(c *bench.Comparison) { c.Methods = nil },
		"cannot be negative":   func(c *bench.Comparison) { c.Every = -1 },
		"has 1 values, not 3":  func(c *bench.Comparison) { c.Optimum = []float64{0} },
		"needs the Optimum":    func(c *bench.Comparison) { c.Methods[1].Prox = kernel.NonNegative() },
		"step size must be":    func(c *bench.Comparison) { c.Alphas = []float64{-1} },
		"bits, not 1":          func(c *bench.Comparison) { c.Methods[1].Compress = 1 },
		"exactly once in an i": func(c *bench.Comparison) { c.Methods[1].Rule.Stages[0].Do = func(*kernel.Block) {} },
	} {
		c := comparisonOf(t, kernel.Options{}, kernel.Options{Rule: examples.DIGing(kernel.FullGradient)})
		spoil(&c)
		if _, err := c.Run(t.Context()); !errors.Is(err, kernel.ErrOption) || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestAnInterruptedComparisonKeepsTheMethodsThatWereDone(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	c := comparisonOf(t, kernel.Options{}, kernel.Options{Method: kernel.NIDS})
	c.Progress = func(method int, _ bench.Trace) {
		if method == 1 {
			cancel()
		}
	}
	if traces, err := c.Run(ctx); len(traces) != 1 || !errors.Is(err, context.Canceled) {
		t.Errorf("%d methods, and %v", len(traces), err)
	}
}
