package kernel_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
)

// Four sensors on a ring each hold some points, and together find a robust
// centre of them all: the minimum of Σ sqrt(1 + ‖x − point‖²).
func ExampleFiniteSum() {
	points := [][][2]float64{{{0, 0}, {2, 0}}, {{0, 2}, {2, 2}}, {{1, 1}, {-9, 1}}, {{11, 1}, {1, 1}}}
	problem := kernel.FiniteSum{
		Dim: 2, Counts: []int{2, 2, 2, 2}, Smoothness: 1,
		Eval: func(grad, x []float64, node, i int) float64 {
			dx, dy := x[0]-points[node][i][0], x[1]-points[node][i][1]
			value := math.Sqrt(1 + dx*dx + dy*dy)
			grad[0], grad[1] = dx/value, dy/value
			return value
		},
	}
	if err := problem.CheckGradient([]float64{0.3, -0.7}, 1e-6); err != nil {
		log.Fatal(err)
	}
	ring, err := graph.FromEdges(4, [][2]int{{0, 1}, {1, 2}, {2, 3}, {3, 0}})
	if err != nil {
		log.Fatal(err)
	}
	weights, err := graph.Metropolis(ring)
	if err != nil {
		log.Fatal(err)
	}
	solver, err := kernel.New(problem, weights, kernel.Options{})
	if err != nil {
		log.Fatal(err)
	}
	status, err := solver.Run(context.Background(), 1000, kernel.Observer{})
	fmt.Printf("%s %v %.6f\n", status, err, solver.X().Row(3))
	// Output: done <nil> [1.000000 1.000000]
}

// Three labs each have two readings of mixtures of three substances, and together find
// the amounts, which cannot be negative. Least squares alone would give the last one −1.
func ExampleNonNegative() {
	problem := kernel.Linear{
		Samples: kernel.Samples{Dense: layout.Slab{Rows: 6, Cols: 3, Stride: 3, Data: []float64{
			1, 0, 0, 0, 1, 0,
			0, 0, 1, 1, 1, 0,
			1, 0, 1, 0, 1, 1,
		}}},
		Labels: []float64{2, 3, -1, 5, 1, 2},
		Loss:   kernel.Squared,
	}
	g, err := graph.New("line", 3, 0)
	if err != nil {
		log.Fatal(err)
	}
	weights, err := graph.Metropolis(g)
	if err != nil {
		log.Fatal(err)
	}
	solver, err := kernel.New(problem, weights, kernel.Options{Prox: kernel.NonNegative(), Tol: 1e-9})
	if err != nil {
		log.Fatal(err)
	}
	status, err := solver.Run(context.Background(), 100_000, kernel.Observer{})
	fmt.Printf("%s %v %.4f\n", status, err, solver.X().Row(0))
	// Output: converged <nil> [1.7500 2.7500 0.0000]
}

// An outer loop follows the regularisation path. Each λ starts where the last
// ended, and nothing in the loop allocates but the printing.
func ExampleSolver_SetLambda() {
	set, err := dataset.Synthetic{Samples: 500, Dim: 2, Seed: 1}.Generate(nil)
	if err != nil {
		log.Fatal(err)
	}
	g, err := graph.New("regular:4", 20, 1)
	if err != nil {
		log.Fatal(err)
	}
	weights, err := graph.Laplacian(g)
	if err != nil {
		log.Fatal(err)
	}
	solver, err := kernel.New(kernel.Linear{Samples: set.Samples, Labels: set.Labels}, weights, kernel.Options{})
	if err != nil {
		log.Fatal(err)
	}
	x := make([]float64, 2)
	for _, lambda := range []float64{1000, 30, 1} {
		if err := solver.SetLambda(lambda); err != nil {
			log.Fatal(err)
		}
		for range 10_000 {
			_ = solver.Step() // only a Transport can make Step or Mean fail
		}
		_ = solver.Mean(x)
		fmt.Printf("λ = %-4g x = %.3f\n", lambda, x)
	}
	// Output:
	// λ = 1000 x = [0.233 0.210]
	// λ = 30   x = [0.747 0.710]
	// λ = 1    x = [1.001 0.963]
}

// Huber's loss fits a line through the origin, and an outlier hardly moves it.
func ExampleCustomLoss() {
	huber := &kernel.CustomLoss{
		Name: "huber 1", MaxCurvature: 1,
		Value: func(z, label float64) float64 {
			near := min(math.Abs(z-label), 1)
			return near * (math.Abs(z-label) - near/2)
		},
		Slope: func(z, label float64) float64 { return max(-1, min(z-label, 1)) },
	}
	problem := kernel.Linear{
		Samples: kernel.Samples{Dense: layout.Slab{Rows: 6, Cols: 1, Stride: 1, Data: []float64{1, 2, 3, 4, 5, 1}}},
		Labels:  []float64{2, 4, 6, 8, 10, 500}, Custom: huber,
	}
	g, err := graph.New("line", 3, 1)
	if err != nil {
		log.Fatal(err)
	}
	weights, err := graph.Metropolis(g)
	if err != nil {
		log.Fatal(err)
	}
	solver, err := kernel.New(problem, weights, kernel.Options{})
	if err != nil {
		log.Fatal(err)
	}
	status, err := solver.Run(context.Background(), 2000, kernel.Observer{})
	fmt.Printf("%s %v %.4f\n", status, err, solver.X().Row(0))
	// Output: done <nil> [2.0182]
}
