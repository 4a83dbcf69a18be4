package kernel_test

import (
	"context"
	"errors"
	"math"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/dsa/dsa/internal/reference"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
)

func TestRunStatuses(t *testing.T) {
	p, w, _ := paperProblem(t)
	broken := errors.New("broken")
	for _, c := range []struct {
		at30       func(cancel func()) error
		iterations int
		status     kernel.Status
		err        error
	}{
		{func(func()) error { return nil }, 35, kernel.Done, nil},
		{func(func()) error { return kernel.ErrStop }, 35, kernel.Stopped, nil},
		{func(func()) error { return broken }, 35, kernel.Failed, broken},
		{func(cancel func()) error { cancel(); return nil }, math.MaxInt, kernel.Interrupted, context.Canceled},
	} {
		ctx, cancel := context.WithCancel(t.Context())
		var seen []int
		status, err := solverOf(t, p, w, kernel.Options{}).Run(ctx, c.iterations, kernel.Observer{Every: 10, Func: func(s *kernel.Solver) error {
			if seen = append(seen, s.Stats().Iterations); len(seen) == 3 {
				return c.at30(cancel)
			}
			return nil
		}})
		cancel()
		if status != c.status || !errors.Is(err, c.err) {
			t.Errorf("got %s, %v; want %s, %v", status, err, c.status, c.err)
		}
		if status == kernel.Done && !slices.Equal(seen, []int{10, 20, 30, 35}) {
			t.Errorf("observed at %v", seen)
		}
	}
}

func TestDivergenceIsReportedAndRestartRecovers(t *testing.T) {
	p, w, _ := paperProblem(t)
	for _, p.Loss = range []kernel.Loss{kernel.Logistic, kernel.Squared} {
		s := solverOf(t, p, w, kernel.Options{Alpha: 100})
		status, err := s.Run(t.Context(), 2000, kernel.Observer{})
		if status != kernel.Diverged || !errors.Is(err, kernel.ErrDiverged) || !strings.Contains(err.Error(), "try") {
			t.Fatalf("%s: %s, %v", p.Loss, status, err)
		}
		testenv.OK(t, errors.Join(s.SetAlpha(0), s.Restart(nil)))
		optimum := testenv.Must(reference.Optimum(t.Context(), p, nil))(t)
		if e := testenv.Must(steps(t, s, 20_000).Distance(optimum))(t); !(e < 1e-12) {
			t.Errorf("%s: e = %g after a restart", p.Loss, e)
		}
	}
}

func TestSetLambdaMovesToTheNewOptimum(t *testing.T) {
	p, w, _ := paperProblem(t)
	s := solverOf(t, p, w, kernel.Options{})
	for _, p.Lambda = range []float64{1e6, 100, 1} {
		testenv.OK(t, s.SetLambda(p.Lambda))
		optimum := testenv.Must(reference.Optimum(t.Context(), p, nil))(t)
		if e := testenv.Must(steps(t, s, 20_000).Distance(optimum))(t); !(e < 1e-15) {
			t.Errorf("λ = %g: e = %g", p.Lambda, e)
		}
	}
}

func TestStats(t *testing.T) {
	p, w := randomProblem(1, 4, 3), weightsOf(t, "cycle", 4)
	q, exchange := len(p.Labels), 8*3*8
	for m, want := range map[kernel.Method]kernel.Stats{
		kernel.DSA:             {Iterations: 5, Gradients: 20, TableGradients: q, Exchanges: 5, Bytes: 5 * exchange},
		kernel.EXTRA:           {Iterations: 5, Gradients: 5 * q, Exchanges: 5, Bytes: 5 * exchange},
		kernel.StochasticEXTRA: {Iterations: 5, Gradients: 20, Exchanges: 5, Bytes: 5 * exchange},
		kernel.GTSAGA:          {Iterations: 5, Gradients: 20, TableGradients: q, Exchanges: 10, Bytes: 10 * exchange},
	} {
		f, calls := asFiniteSum(p), 0
		eval := f.Eval
		f.Eval = func(g, x []float64, n, i int) float64 { calls++; return eval(g, x, n, i) }
		got := steps(t, solverOf(t, f, w, kernel.Options{Method: m, Alpha: 0.01}), 5).Stats()
		if got != want || calls != got.Gradients+got.TableGradients {
			t.Errorf("%s: %+v after %d calls, want %+v", m, got, calls, want)
		}
	}
}

func TestBadInput(t *testing.T) {
	type input struct {
		kernel.Linear
		kernel.Options
	}
	for want, c := range map[string]struct {
		kind  error
		spoil func(*input)
	}{
		"row 1, column 0 is NaN": {kernel.ErrProblem, func(in *input) { in.Samples.Dense.Row(1)[0] = math.NaN() }},
		"overflow":               {kernel.ErrProblem, func(in *input) { in.Samples.Dense.Row(1)[0] = 1e200 }},
		"label 2 is +Inf":        {kernel.ErrProblem, func(in *input) { in.Labels[2] = math.Inf(1) }},
		"−1 and +1":              {kernel.ErrProblem, func(in *input) { in.Labels[2] = 0 }},
		"labels for":             {kernel.ErrProblem, func(in *input) { in.Labels = in.Labels[1:] }},
		"weight 0":               {kernel.ErrProblem, func(in *input) { in.Weights = randomVector(1, len(in.Labels), -2, -1) }},
		"only 2 samples":         {kernel.ErrProblem, func(in *input) { in.Samples.Dense.Rows = 2 }},
		"does not fit":           {kernel.ErrProblem, func(in *input) { in.Samples.Dense.Stride = math.MaxInt }},
		"has no rows":            {kernel.ErrProblem, func(in *input) { in.Shards[1] = 0 }},
		"split for 2":            {kernel.ErrProblem, func(in *input) { in.Shards = layout.Even(len(in.Labels), 2) }},
		"outside": {kernel.ErrProblem, func(in *input) {
			in.Linear = asSparse(in.Linear)
			in.Samples.Sparse.Index[0] = 9
		}},
		"step size":          {kernel.ErrOption, func(in *input) { in.Alpha = -1 }},
		"lambda":             {kernel.ErrOption, func(in *input) { in.Lambda = math.NaN() }},
		`"extra"`:            {kernel.ErrOption, func(in *input) { in.Method = "extar" }},
		`"gonum"`:            {kernel.ErrOption, func(in *input) { in.Backend = "gonom" }},
		`"logistic"`:         {kernel.ErrOption, func(in *input) { in.Loss = "logistc" }},
		"starting point has": {kernel.ErrOption, func(in *input) { in.Start = []float64{1} }},
		"not finite":         {kernel.ErrOption, func(in *input) { in.Start = []float64{1, math.NaN()} }},
		"needs local steps":  {kernel.ErrOption, func(in *input) { in.Intercept = true }},
		"dsa only":           {kernel.ErrOption, func(in *input) { in.Method, in.LocalSteps = kernel.DGD, 2 }},
		"1 entries for 2":    {kernel.ErrOption, func(in *input) { in.LocalSteps, in.Preconditioner = 2, []float64{1} }},
	} {
		in := input{Linear: randomProblem(1, 3, 2)}
		c.spoil(&in)
		if _, err := kernel.New(in.Linear, weightsOf(t, "line", 3), in.Options); !errors.Is(err, c.kind) || !strings.Contains(err.Error(), want) {
			t.Errorf("want %v with %q, got %v", c.kind, want, err)
		}
	}
	huge := asFiniteSum(randomProblem(1, 3, 2))
	huge.Dim = math.MaxInt
	if _, err := kernel.New(huge, weightsOf(t, "line", 3), kernel.Options{Alpha: 1}); !errors.Is(err, layout.ErrTooLarge) {
		t.Errorf("a huge problem gave %v", err)
	}
}

func TestCheckGradient(t *testing.T) {
	f, x := asFiniteSum(randomProblem(1, 3, 4)), randomVector(1, 4, -1, 1)
	testenv.OK(t, f.CheckGradient(x, 1e-6))
	eval := f.Eval
	f.Eval = func(g, x []float64, n, i int) float64 {
		v := eval(g, x, n, i)
		if n == 2 && i == 1 {
			g[3] += 1e-3
		}
		return v
	}
	if err := f.CheckGradient(x, 1e-6); err == nil || !strings.Contains(err.Error(), "function 1 of node 2") {
		t.Errorf("got %v", err)
	}
}

func TestPanicInACallbackReachesTheCaller(t *testing.T) {
	f, armed := asFiniteSum(randomProblem(1, 8, 2)), false
	eval := f.Eval
	f.Eval = func(g, x []float64, n, i int) float64 {
		if armed && n == 7 {
			panic("node 7")
		}
		return eval(g, x, n, i)
	}
	s := solverOf(t, f, weightsOf(t, "cycle", 8), kernel.Options{Alpha: 0.01, Threads: 2})
	defer func() {
		if got := recover(); got != "node 7" {
			t.Errorf("recovered %v", got)
		}
	}()
	armed = true
	steps(t, s, 1)
}

func TestSolversShareNothingAndLeaveNoGoroutines(t *testing.T) {
	p, w, o := randomProblem(1, 50, 9), weightsOf(t, "regular:4", 50), kernel.Options{Threads: 3}
	before := runtime.NumGoroutine()
	want := flat(steps(t, solverOf(t, p, w, o), 200))
	solvers := make([]*kernel.Solver, 4)
	var wg sync.WaitGroup
	for k := range solvers {
		solvers[k] = solverOf(t, p, w, o)
		wg.Go(func() { _, _ = solvers[k].Run(t.Context(), 200, kernel.Observer{}) })
	}
	wg.Wait()
	for _, s := range solvers {
		near(t, "x", flat(s), want, 0)
	}
	for tries := 0; runtime.NumGoroutine() > before; tries++ {
		if tries == 10_000 {
			t.Fatalf("%d goroutines, and %d before", runtime.NumGoroutine(), before)
		}
		time.Sleep(time.Millisecond)
	}
}

func TestAnObserverNeverSeesOverflow(t *testing.T) {
	p, w, _ := paperProblem(t)
	p.Loss = kernel.Squared
	for _, every := range []int{0, 1, 300} {
		status, _ := solverOf(t, p, w, kernel.Options{Alpha: 100}).Run(t.Context(), 2000, kernel.Observer{Every: every, Func: func(s *kernel.Solver) error {
			if x := flat(s); slices.ContainsFunc(x, func(v float64) bool { return v*0 != 0 }) {
				t.Fatalf("every %d: it saw %v", every, x[:2])
			}
			return nil
		}})
		if status != kernel.Diverged {
			t.Errorf("every %d: %s", every, status)
		}
	}
}

func TestStatsDoNotWrap(t *testing.T) {
	s := solverOf(t, randomProblem(1, 4, 3), weightsOf(t, "cycle", 4), kernel.Options{})
	s.SkipTo(math.MaxInt / 3)
	if st := s.Stats(); st.Gradients != math.MaxInt || st.Bytes != math.MaxInt {
		t.Errorf("%+v", st)
	}
}

func TestAMillionNodesAreCutWithoutOverflow(t *testing.T) {
	if lo, hi := kernel.Span(1_000_000, 9_999, 10_000); lo != 999_900 || hi != 1_000_000 {
		t.Errorf("the last block is from %d to %d", lo, hi)
	}
}
