package kernel_test

import (
	"testing"

	"github.com/dsa/dsa/bench"
	"github.com/dsa/dsa/internal/examples"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
)

func BenchmarkMethod(b *testing.B) {
	p, w, _ := paperProblem(b)
	for _, m := range kernel.Methods() {
		b.Run("method="+string(m), func(b *testing.B) {
			testenv.BenchmarkSteps(b, solverOf(b, p, w, kernel.Options{Method: m}).Step, w.Nodes())
		})
	}
}

// BenchmarkRule sets a caller's rule, and compressed links, beside the built-in step.
func BenchmarkRule(b *testing.B) {
	p, w, err := testenv.Must(bench.ParseShape("mid"))(b).Build(1)
	testenv.OK(b, err)
	for k, o := range []kernel.Options{{}, {Rule: examples.FusedEXTRA(kernel.SAGAGradient)}, {Compress: 4}} {
		b.Run("step="+[]string{"dsa", "own-rule", "4-bits"}[k], func(b *testing.B) { testenv.BenchmarkSteps(b, solverOf(b, p, w, o).Step, w.Nodes()) })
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
			testenv.BenchmarkSteps(b, solverOf(b, p, w, kernel.Options{LocalSteps: localSteps}).Step, localSteps)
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
		b.Run("loss="+name, func(b *testing.B) { testenv.BenchmarkSteps(b, solverOf(b, p, w, kernel.Options{}).Step, w.Nodes()) })
	}
}
