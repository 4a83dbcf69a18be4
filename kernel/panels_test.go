package kernel_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
)

// Small caches send small problems down every path of prefetching.
func TestTheMachineDoesNotChangeABit(t *testing.T) {
	eachBackend(t, func(t *testing.T, name string) {
		rapid.Check(t, func(t *rapid.T) {
			nodes, seed := rapid.IntRange(1, 80).Draw(t, "nodes"), rapid.Uint64().Draw(t, "seed")
			p := randomProblem(seed, nodes, rapid.OneOf(rapid.IntRange(1, 20), rapid.IntRange(21, 200)).Draw(t, "dim"))
			p.Loss = rapid.SampledFrom(testenv.Losses[kernel.Loss]()).Draw(t, "loss")
			if rapid.Bool().Draw(t, "weighted") {
				p.Weights = randomVector(seed, len(p.Labels), 0, 2)
			}
			problem := rapid.SampledFrom([]kernel.Problem{p, p, asFiniteSum(p)}).Draw(t, "form")
			spec := rapid.SampledFrom([]string{"cycle", "star", "line", "exponential"}).Draw(t, "topology")
			w := testenv.Must(graph.Metropolis(testenv.Must(graph.New(spec, nodes, seed))(t)))(t)
			o := rapid.SampledFrom(everyPath()).Draw(t, "options")
			o.Backend, o.Seed, o.Threads = name, seed, 1
			want := saved(t, steps(t, solverOf(t, problem, w, o), 5))

			l1 := 1 << rapid.IntRange(6, 16).Draw(t, "log L1")
			kernel.OnMachine(t, backend.Machine{Cores: rapid.IntRange(1, 9).Draw(t, "cores"), L1: l1, L2: l1 << rapid.IntRange(0, 5).Draw(t, "log L2/L1"), ManyMisses: rapid.Bool().Draw(t, "many misses")})
			o.Threads = rapid.IntRange(0, 4).Draw(t, "threads")
			s := solverOf(t, problem, w, o)
			for range 5 {
				s.Alone(rapid.Bool().Draw(t, "alone"))
				steps(t, s, 1)
			}
			if !bytes.Equal(saved(t, s), want) {
				t.Fatalf("the state differs under %+v", s.WholePlan())
			}
		})
	})
}

// bothWays runs f on solvers of one problem by panels and by blocks, on each back end that has both, for each kind of fused update.
func bothWays(t *testing.T, nodes, dim int, f func(t *testing.T, panels, blocks *kernel.Solver)) {
	p, w := randomProblem(1, nodes, dim), weightsOf(t, "regular:4", nodes)
	kernel.OnMachine(t, backend.Machine{Cores: 2, L1: 4 << 10, L2: 128 << 10})
	for _, b := range backend.Available() {
		if !b.Fused {
			continue
		}
		for _, o := range []kernel.Options{{}, {Prox: kernel.L1(0.1)}, {Method: kernel.GTSAGA}, {Method: kernel.PushSAGA, Drop: 0.3}, {Compress: 4}} {
			t.Run(fmt.Sprint(b.Name, nodes, "x", dim, o.Method), func(t *testing.T) {
				o.Backend, o.Threads = b.Name, min(2, 1+dim/32)
				panels := solverOf(t, p, w, o)
				o.Threads = 64
				blocks := solverOf(t, p, w, o)
				if !panels.WholePlan().ByPanels || blocks.WholePlan().ByPanels {
					t.Fatalf("the plans are %+v and %+v", panels.WholePlan(), blocks.WholePlan())
				}
				f(t, panels, blocks)
			})
		}
	}
}

// A step by panels leaves work done for the next, which any of these must discard or keep right.
func TestNothingBetweenStepsUpsetsPanels(t *testing.T) {
	for _, size := range [][2]int{{20, 3}, {70, 100}, {603, 67}} {
		bothWays(t, size[0], size[1], func(t *testing.T, panels, blocks *kernel.Solver) {
			earlier, mean := saved(t, steps(t, blocks, 2)), make([]float64, size[1])
			steps(t, panels, 2)
			for _, between := range []struct {
				name string
				do   func(s *kernel.Solver) error
			}{
				{"Restore at the same iteration", func(s *kernel.Solver) error {
					testenv.OK(t, s.Restart(nil))
					return s.Restore(bytes.NewReader(earlier))
				}},
				{"X", func(s *kernel.Solver) error { s.X(); return nil }},
				{"Mean", func(s *kernel.Solver) error { return s.Mean(mean) }},
				{"SetAlpha", func(s *kernel.Solver) error { return s.SetAlpha(s.Alpha() / 2) }},
				{"SetLambda", func(s *kernel.Solver) error { return s.SetLambda(2) }},
				{"Restart", func(s *kernel.Solver) error { return s.Restart(randomVector(1, size[1], -1, 1)) }},
				{"Restart from X", func(s *kernel.Solver) error { return s.Restart(s.X().Row(0)) }},
				{"Restore", func(s *kernel.Solver) error { return s.Restore(bytes.NewReader(earlier)) }},
			} {
				for _, s := range []*kernel.Solver{panels, blocks} {
					testenv.OK(t, between.do(s))
					steps(t, s, 3)
				}
				if !bytes.Equal(saved(t, panels), saved(t, blocks)) {
					t.Fatalf("the states differ after %s", between.name)
				}
			}
			near(t, "X", flat(panels), flat(blocks), 0)
			other := make([]float64, size[1])
			testenv.OK(t, panels.Mean(mean))
			testenv.OK(t, blocks.Mean(other))
			near(t, "Mean", mean, other, 0)
			near(t, "Distance", []float64{testenv.Must(panels.Distance(mean))(t)}, []float64{testenv.Must(blocks.Distance(mean))(t)}, 0)
		})
	}
}

// The spare panels still hold NaN, and one of them next becomes the narrow last panel.
func TestPanelsRecoverFromOverflow(t *testing.T) {
	bothWays(t, 70, 100, func(t *testing.T, panels, blocks *kernel.Solver) {
		for _, s := range []*kernel.Solver{panels, blocks} {
			testenv.OK(t, s.SetAlpha(math.MaxFloat64))
			if status, _ := s.Run(t.Context(), 10, kernel.Observer{}); status != kernel.Diverged {
				t.Fatalf("the status is %s", status)
			}
			testenv.OK(t, s.SetAlpha(0))
			testenv.OK(t, s.Restart(nil))
			for range 4 {
				testenv.Must(s.Run(t.Context(), 1, kernel.Observer{}))(t)
			}
		}
		near(t, "x", flat(panels), flat(blocks), 0)
	})
}

func TestSaveFindsOverflowInTheLastPanel(t *testing.T) {
	const nodes, dim = 70, 100
	start := make([]float64, nodes*dim)
	for n := range nodes {
		start[n*dim+dim-1] = math.MaxFloat64 * float64(1-n%2*2)
	}
	bothWays(t, nodes, dim, func(t *testing.T, panels, _ *kernel.Solver) {
		testenv.OK(t, panels.Restart(start))
		if err := steps(t, panels, 1).Save(io.Discard); !errors.Is(err, kernel.ErrDiverged) {
			t.Errorf("Save returned %v", err)
		}
	})
}

func TestTrialsAllocateNothing(t *testing.T) {
	kernel.OnMachine(t, backend.Machine{Cores: 2, L1: 32 << 10, L2: 1 << 20})
	s := solverOf(t, randomProblem(1, 2000, 8), weightsOf(t, "regular:6", 2000), kernel.Options{})
	if n := testing.AllocsPerRun(100, func() { _ = s.Step() }); n != 0 || !s.WholePlan().Trials {
		t.Errorf("%v allocations under %+v", n, s.WholePlan())
	}
}
