package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"path/filepath"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
)

const accuracy = 1e-6

// task is a problem on one file.
type task struct {
	path       string
	set        *dataset.Set
	loss       loss.Family
	targets    []float64
	lambda, l1 float64
	intercept  bool
	minimum    float64
}

func (d *driver) dataFile(name string) string {
	if d.data == "" {
		log.Fatal("set DSA_DATA to the folder of public data sets; see docs/testing.md")
	}
	return filepath.Join(d.data, name)
}

// task has λ = 1 or, if lasso, an L1 penalty at 1% of the least that leaves every weight zero.
// It has no intercept, since LIBLINEAR would penalise one.
func (d *driver) task(name string, lasso bool) task {
	t := task{path: d.dataFile(name), loss: loss.Families()[0], lambda: 1}
	t.set = must(dataset.Load(context.Background(), t.path, dataset.Options{}))
	slope := 0.5 // of the loss at 0, for a label of 1
	if name == "hard/residential" {
		t.loss, t.targets, slope = must(loss.ParseFamily(string(kernel.Squared))), t.set.Labels, 1
	} else {
		_, class, err := labels.Classes(t.set, nil, nil)
		check(err)
		t.targets = loss.Against(class, class, 1)
	}
	if lasso {
		_, cols := t.set.Samples.Dims()
		gradient := make([]float64, cols)
		for i, target := range t.targets {
			index, value := t.set.Samples.Row(i)
			rows.Axpy(gradient, slope*target, index, value)
		}
		t.lambda, t.l1 = 0, floats.Norm(gradient, math.Inf(1))/100
	}
	o := linear.Options{Loss: kernel.Loss(t.loss.Name()), Lambda: t.lambda, L1: t.l1, NoIntercept: true, Tol: accuracy / 1000}
	model, _, err := linear.Fit(context.Background(), t.set, o)
	check(err)
	t.minimum = t.objective(model)
	return t
}

func (t task) flags() string {
	return fmt.Sprint(" --no-intercept=", !t.intercept, " --loss ", t.loss.Name(), " --lambda ", t.lambda, " --l1 ", t.l1, " ")
}

func (t task) objective(m *linear.Model) float64 {
	x, f := m.Weights[0], must(loss.Parse(t.loss.Name()))
	value := t.lambda*floats.Dot(x, x)/2 + t.l1*floats.Norm(x, 1)
	for i, z := range must(m.Predict(t.set)).Scores.Data {
		value += f.Value(z, t.targets[i])
	}
	return value
}

// solvedBy also has the peers check the minimum, which is ours.
func (t task) solvedBy(objective float64) bool {
	if objective < t.minimum*(1-accuracy/100) {
		log.Fatalf("%s: %v is below the certified minimum %v", t.path, objective, t.minimum)
	}
	return objective-t.minimum <= accuracy*t.minimum
}

// solver returns the time of a fit to that tolerance, in its own terms.
type solver func(tol string) (seconds, objective float64)

// loosest returns a timing of solve at the loosest tolerance, from 10^first down in quarter
// decades, that reaches the accuracy. It is nil if none does within so many seconds.
func (t task) loosest(first, limit float64, solve solver) func() float64 {
	const last = -20 // glmnet's tolerance is on squares
	for e, over := first, 0; e >= last && over < 2; e -= 0.25 {
		tol := fmt.Sprintf("%.3g", math.Pow(10, e))
		seconds, objective := solve(tol)
		if t.solvedBy(objective) {
			return func() float64 { seconds, _ := solve(tol); return seconds }
		}
		if over++; seconds <= limit { // once may be noise
			over = 0
		}
	}
	return nil
}
