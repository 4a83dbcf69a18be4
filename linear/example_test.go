package linear_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/linear"
)

func ExampleFit() {
	x := mat.NewDense(6, 2, []float64{1, 2, 2, 1, 2, 3, 4, 5, 5, 3, 3, 2})
	set := dataset.FromDense(x, []float64{0, 0, 0, 1, 1, 1})
	model, report, err := linear.Fit(context.Background(), set, linear.Options{Lambda: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: weights %.1f, objective %.4f\n", report.Status, model.Weights[0], report.Objective)
	// Output: converged: weights [1.1 0.3], objective 2.2393
}
