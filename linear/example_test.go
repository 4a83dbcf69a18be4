package linear_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/linear"
	"github.com/dsa/dsa/sparse"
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

// Six documents count their words, and a model of them scores a new one.
func Example_sparse() {
	words := map[string]int{"goal": 0, "match": 1, "vote": 2, "law": 3, "team": 4}
	documents := []string{"goal match goal", "team match", "goal team", "vote law", "law law team", "vote match vote"}
	var counts sparse.Builder
	for row, text := range documents {
		for word := range strings.FieldsSeq(text) {
			counts.Add(row, words[word], 1)
		}
	}
	x, err := counts.Build(len(documents), len(words))
	if err != nil {
		log.Fatal(err)
	}
	set := dataset.FromSparse(x, []float64{1, 1, 1, 0, 0, 0})
	set.Classes = []string{"politics", "sport"}
	model, _, err := linear.Fit(context.Background(), set, linear.Options{Lambda: 1})
	if err != nil {
		log.Fatal(err)
	}
	score := make([]float64, 1)
	class, err := model.PredictSparse(score, []int32{4, 0}, []float64{1, 2})
	fmt.Printf("class %d, %s, with score %.1f %v\n", class, model.Labels[class], score[0], err)
	// Output: class 1, sport, with score 1.7 <nil>
}
