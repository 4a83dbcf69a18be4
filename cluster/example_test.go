package cluster_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/kernel"
)

// Twelve nodes on three ranks agree on the mean of their numbers. With MPI each
// process would call solve once, on the World that Open returns.
func ExampleInProcess() {
	ring, err := graph.New("cycle", 12, 1)
	if err != nil {
		log.Fatal(err)
	}
	weights, err := graph.Metropolis(ring)
	if err != nil {
		log.Fatal(err)
	}
	solve := func(transport kernel.Transport) error {
		owners, err := weights.Owners(transport.Size())
		if err != nil {
			return err
		}
		// A rank describes its own nodes only, in increasing order.
		var numbers []float64
		problem := kernel.FiniteSum{Dim: 1, Smoothness: 1}
		for node, owner := range owners {
			if owner == transport.Rank() {
				numbers, problem.Counts = append(numbers, float64(node)), append(problem.Counts, 1)
			}
		}
		problem.Eval = func(grad, x []float64, own, _ int) float64 {
			grad[0] = x[0] - numbers[own]
			return grad[0] * grad[0] / 2
		}
		solver, err := kernel.New(problem, weights, kernel.Options{Transport: transport, Owners: owners})
		if err != nil {
			return err
		}
		if _, err = solver.Run(context.Background(), 1000, kernel.Observer{}); err == nil && transport.Rank() == 0 {
			fmt.Printf("rank 0 has %d nodes, and its first is at %.6f\n", solver.X().Rows, solver.X().Row(0))
		}
		return err
	}
	if err := errors.Join(cluster.InProcess(3, solve)...); err != nil {
		log.Fatal(err)
	}
	// Output: rank 0 has 4 nodes, and its first is at [5.500000]
}
