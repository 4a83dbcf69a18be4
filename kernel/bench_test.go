package kernel_test

import (
	"testing"

	"github.com/dsa/dsa/bench"
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
)

func benchmarkSteps(b *testing.B, s *kernel.Solver, perIteration int) {
	b.ReportAllocs()
	for b.Loop() {
		if err := s.Step(); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*perIteration), "ns/node-step")
}

func BenchmarkStep(b *testing.B) {
	for _, shape := range bench.Shapes() {
		b.Run("shape="+shape.Name, func(b *testing.B) {
			p, w, err := shape.Build(1)
			testenv.OK(b, err)
			for _, be := range backend.Available() {
				b.Run("backend="+be.Name, func(b *testing.B) {
					benchmarkSteps(b, solverOf(b, p, w, kernel.Options{Backend: be.Name}), shape.Nodes)
				})
			}
		})
	}
}

func BenchmarkMethod(b *testing.B) {
	p, w, _ := paperProblem(b)
	for _, m := range kernel.Methods() {
		b.Run("method="+string(m), func(b *testing.B) { benchmarkSteps(b, solverOf(b, p, w, kernel.Options{Method: m}), w.Nodes()) })
	}
}

func BenchmarkLocalStep(b *testing.B) {
	const localSteps = 10_000
	dense, w, err := bench.Shape{Nodes: 1, Dim: 32, PerNode: localSteps, Topology: "line"}.Build(1)
	testenv.OK(b, err)
	lasso := asSparse(dense)
	lasso.L1 = 1
	for k, p := range []kernel.Linear{dense, asSparse(dense), lasso} {
		b.Run("samples="+[]string{"dense", "sparse", "sparse-l1"}[k], func(b *testing.B) {
			benchmarkSteps(b, solverOf(b, p, w, kernel.Options{LocalSteps: localSteps}), localSteps)
		})
	}
}

// BenchmarkLoss sets a caller's loss beside the built-in ones.
func BenchmarkLoss(b *testing.B) {
	p, w, err := testenv.Must(bench.ParseShape("mid"))(b).Build(1)
	testenv.OK(b, err)
	for _, name := range append(loss.Names(), "custom-huber") {
		if p.Loss = kernel.Loss(name); name == "custom-huber" {
			p.Loss, p.Custom = "", huber(1)
		}
		b.Run("loss="+name, func(b *testing.B) { benchmarkSteps(b, solverOf(b, p, w, kernel.Options{}), w.Nodes()) })
	}
}
