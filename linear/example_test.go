package linear_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/kernel"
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

// Five folds choose the lasso's strength. Only the first of three features matters.
func ExampleFitPath() {
	x, y := mat.NewDense(60, 3, nil), make([]float64, 60)
	for i := range y {
		x.SetRow(i, []float64{float64(i % 7), float64(i % 4), float64(i % 9)})
		y[i] = 2*float64(i%7) + float64(i%5)
	}
	o := linear.Options{Loss: kernel.Squared, Standardize: true}
	path, err := linear.FitPath(context.Background(), dataset.FromDense(x, y), o, linear.PathOptions{L1Ratio: 1, Folds: 5})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d points; the best has the weights %.1f\n", len(path.Points), path.Points[path.Best].Model.Weights[0])
	// Output: 50 points; the best has the weights [1.9 0.0 0.0]
}

func ExampleGossip() {
	x := mat.NewDense(6, 2, []float64{1, 2, 2, 1, 2, 3, 4, 5, 5, 3, 3, 2})
	set := dataset.FromDense(x, []float64{0, 0, 0, 1, 1, 1})
	o := linear.Options{Lambda: 1, Nodes: 3, Topology: "line", Shards: "by-label", Gossip: &linear.Gossip{Drop: 0.3}}
	model, report, err := linear.Fit(context.Background(), set, o)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: weights %.1f, with %d collectives\n", report.Status, model.Weights[0], report.Collectives)
	// Output: converged: weights [1.1 0.3], with 0 collectives
}

// Of 20 untreated patients 12 relapse, and of 20 treated ones 5.
func ExampleInference() {
	set := dataset.FromDense(mat.NewDense(4, 1, []float64{0, 0, 1, 1}), []float64{1, 0, 1, 0})
	set.Weights = []float64{12, 8, 5, 15}
	model, _, err := linear.Fit(context.Background(), set, linear.Options{StandardErrors: linear.ModelErrors})
	if err != nil {
		log.Fatal(err)
	}
	c := model.Inference.Coefficients[1]
	fmt.Printf("odds ratio %.3f (%.3f to %.3f), p = %.3f\n", math.Exp(c.Estimate), math.Exp(c.Low), math.Exp(c.High), c.P)
	// Output: odds ratio 0.222 (0.058 to 0.858), p = 0.029
}
