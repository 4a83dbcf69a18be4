package kernel_test

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/internal/examples"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
)

// bowls has one function of a variable for each of 6 nodes, with its least value, offset, at the node's centre.
func bowls(f func(d float64) (value, slope float64), offset, smoothness float64) kernel.FiniteSum {
	return kernel.FiniteSum{Dim: 1, Counts: []int{1, 1, 1, 1, 1, 1}, Smoothness: smoothness, Eval: func(g, x []float64, n, _ int) (value float64) {
		value, g[0] = f(x[0] - float64(n*n%7))
		return value + offset
	}}
}

func parabola(d float64) (value, slope float64) { return d * d / 2, d }
func hyperbola(d float64) (value, slope float64) {
	return math.Hypot(1, d), d / math.Hypot(1, d)
}

func eachMethodAndARule(f func(o kernel.Options)) {
	for _, m := range kernel.Methods() {
		f(kernel.Options{Method: m})
	}
	f(kernel.Options{Rule: examples.DIGing(kernel.FullGradient)})
}

func TestAFiniteSumThatDivergesIsNotDone(t *testing.T) {
	w := weightsOf(t, "cycle", 6)
	for name, c := range map[string]struct {
		f     kernel.FiniteSum
		alpha float64
	}{
		"no smoothness":    {bowls(parabola, 0, 0), 2.1},
		"too long a step":  {bowls(parabola, 0, 1), 2.1},
		"wrong smoothness": {bowls(parabola, 0, 0.002), 0},
		"below zero":       {bowls(parabola, -1e6, 0), 2.1},
		"far above zero":   {bowls(parabola, 1e9, 0), 2.1},
		"a bounded slope":  {bowls(hyperbola, 0, 0), 20},
		"a wrong sign":     {bowls(func(d float64) (float64, float64) { return d * d / 2, -d }, 0, 1), 0.1},
		"concave":          {bowls(func(d float64) (float64, float64) { return -d * d / 2, -d }, 0, 1), 0.1},
	} {
		eachMethodAndARule(func(o kernel.Options) {
			o.Alpha = c.alpha
			for _, iterations := range []int{40, 150, 1000} {
				status, err := solverOf(t, c.f, w, o).Run(t.Context(), iterations, kernel.Observer{})
				swings := status == kernel.Unsettled && name == "a bounded slope"
				if !swings && (status != kernel.Diverged || !errors.Is(err, kernel.ErrDiverged)) {
					t.Errorf("%s, %q, %d iterations: %s, %v", name, o.Method, iterations, status, err)
				}
			}
		})
	}
}

// With equal curvatures the mean converges, whatever the nodes do.
func TestNodesThatSwingApartAreNotDone(t *testing.T) {
	for _, alpha := range []float64{0.88, 0.9, 1} {
		status, err := solverOf(t, bowls(parabola, 0, 0), weightsOf(t, "cycle", 6), kernel.Options{Method: kernel.EXTRA, Alpha: alpha}).Run(t.Context(), 200, kernel.Observer{})
		if status == kernel.Done || err == nil {
			t.Error(alpha, status, err)
		}
	}
}

func TestAFiniteSumThatConvergesIsDoneAtEveryLength(t *testing.T) {
	centred := asFiniteSum(randomProblem(1, 6, 3))
	for name, f := range map[string]kernel.FiniteSum{"parabolas": bowls(parabola, 0, 0), "below zero": bowls(hyperbola, -50, 0), "samples": centred} {
		for _, start := range [][]float64{nil, {13. / 6, 0, 0}, randomVector(1, 18, -100, 100)} {
			eachMethodAndARule(func(o kernel.Options) {
				o.Alpha, o.Start = 0.01, start[:len(start)/3*f.Dim]
				s := solverOf(t, f, weightsOf(t, "line", 6), o)
				for more := 1; more < 5000; more += 1 + more/2 {
					if status, err := s.Run(t.Context(), more, kernel.Observer{}); status != kernel.Done {
						t.Errorf("%s, %q from %.3g: %s, %v", name, o.Method, o.Start, status, err)
					}
				}
			})
		}
	}
}

func TestOscillationIsUnsettledHoweverTheRunIsTaken(t *testing.T) {
	p, w, _ := paperProblem(t)
	p.Shards = layout.Even(len(p.Labels), w.Nodes())
	o := kernel.Options{Method: kernel.DGD, Alpha: 0.09}
	s := solverOf(t, p, w, o)
	status, want := s.Run(t.Context(), 3000, kernel.Observer{})
	if status != kernel.Unsettled || !errors.Is(want, kernel.ErrBudget) || !strings.Contains(want.Error(), "they oscillate") {
		t.Fatal(status, want)
	}
	resumed := solverOf(t, p, w, o)
	testenv.OK(t, resumed.Restore(bytes.NewReader(saved(t, steps(t, solverOf(t, p, w, o), 2995)))))
	for _, more := range []int{5, 0} {
		if status, err := resumed.Run(t.Context(), more, kernel.Observer{}); status != kernel.Unsettled || err.Error() != want.Error() {
			t.Error(status, err)
		}
	}
	owners := testenv.Must(w.Owners(3))(t)
	for _, err := range cluster.InProcess(3, func(transport kernel.Transport) error {
		o := o
		o.Transport, o.Owners = transport, owners
		s, err := kernel.New(ownShare(p, owners, transport.Rank()), w, o)
		if err == nil {
			_, err = s.Run(t.Context(), 3000, kernel.Observer{})
		}
		return err
	}) {
		if err == nil || err.Error() != want.Error() {
			t.Error(err)
		}
	}
	testenv.OK(t, s.SetAlpha(0.01))
	if status, err := s.Run(t.Context(), 20, kernel.Observer{}); status != kernel.Done {
		t.Error("with a shorter step:", status, err)
	}
}

func TestRestartBeginsTheDecayAgain(t *testing.T) {
	p, w := randomProblem(1, 4, 3), weightsOf(t, "cycle", 4)
	o := kernel.Options{Method: kernel.DGD, Decay: 0.1}
	want, s := flat(steps(t, solverOf(t, p, w, o), 30)), steps(t, solverOf(t, p, w, o), 500)
	testenv.OK(t, s.Restart(nil))
	resumed := solverOf(t, p, w, o)
	testenv.OK(t, resumed.Restore(bytes.NewReader(saved(t, steps(t, s, 10)))))
	near(t, "restarted", flat(steps(t, s, 20)), want, 0)
	near(t, "restarted and resumed", flat(steps(t, resumed, 20)), want, 0)
}

// A dual variable starts waves along a line, which a short step damps only slowly.
func TestWavesAlongALineAreNotUnsettled(t *testing.T) {
	const nodes = 100
	f := kernel.FiniteSum{Dim: 1, Counts: slices.Repeat([]int{1}, nodes), Eval: func(g, x []float64, n, _ int) (value float64) {
		value, g[0] = parabola(x[0] - float64(n) + nodes/2)
		return value
	}}
	s := solverOf(t, f, weightsOf(t, "line", nodes), kernel.Options{Method: kernel.EXTRA, Alpha: 1e-4})
	for more := 1; more < 10_000; more += 1 + more/4 {
		if status, err := s.Run(t.Context(), more, kernel.Observer{}); status != kernel.Done {
			t.Error(status, err)
		}
	}
}

func TestShortRunsShareTheirVerdicts(t *testing.T) {
	const iterations = 5000
	f, calls := asFiniteSum(randomProblem(1, 6, 3)), 0
	eval, w := f.Eval, weightsOf(t, "cycle", 6)
	f.Eval = func(g, x []float64, n, i int) float64 { calls++; return eval(g, x, n, i) }
	s := solverOf(t, f, w, kernel.Options{Alpha: 0.01, Threads: 1})
	for range iterations {
		testenv.Must(s.Run(t.Context(), 1, kernel.Observer{}))(t)
	}
	if steps := 6 * iterations; calls > 2*steps {
		t.Errorf("%d evaluations for %d steps", calls, steps)
	}
	s, status := solverOf(t, bowls(parabola, 0, 0), w, kernel.Options{Alpha: 2.1}), kernel.Done
	for k := 0; k < 40 && status == kernel.Done; k++ {
		status, _ = s.Run(t.Context(), 1, kernel.Observer{})
	}
	if status != kernel.Diverged && status != kernel.Unsettled {
		t.Error(status)
	}
}
