package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/dsa/dsa/bench/internal/timing"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/plan"
	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/kernel"
)

// networks sets the time of a step with each option against a plain one. Short turns in one
// process keep the machine's noise out of the ratios.
func (d *driver) networks() {
	const slice, slicesARound = 20 * time.Millisecond, 10
	options := []kernel.Options{{}, {Drop: 0.3}, {Prox: kernel.L1(1)}, {Prox: kernel.NonNegative()}, {Method: kernel.GTSAGA}, {Method: kernel.PushSAGA}}
	t := table.Table{{"shape", "plain, ns", "drop 0.3", "L1", "box", "gt-saga", "push-saga", "stopping tests"}}
	often := driver{rounds: slicesARound * d.rounds}
	for _, j := range namedJobs() {
		p, w, err := j.Build(1)
		check(err)
		var contenders []func() float64
		for _, o := range options {
			s := must(kernel.New(p, w, o))
			contenders = append(contenders, func() float64 { return 1e9 / must(timing.Rate(context.Background(), s, slice)) })
		}
		s := often.inTurns(contenders...)
		row := []string{j.Name, cell(s[0], 1)}
		for _, other := range s[1:] {
			row = append(row, times(other.Median/s[0].Median))
		}
		t.Add(append(row, fmt.Sprintf("%.1f%%", 100*often.testNanos(j, p, w)/s[0].Median))...)
	}
	fmt.Print("The time of a node step, over that of a plain one.\n\n", t.Markdown())
}

// testNanos is the time of a stopping test that takes its pass, spread over the node steps between two.
func (d *driver) testNanos(j job, p kernel.Linear, w *graph.Weights) float64 {
	// Nodes start in agreement, so a run of no iterations gets as far as the gradient.
	s := must(kernel.New(p, w, kernel.Options{Tol: 1e-8}))
	nanos := d.inTurns(func() float64 {
		start := time.Now()
		if _, err := s.Run(context.Background(), 0, kernel.Observer{}); !errors.Is(err, kernel.ErrBudget) {
			log.Fatalf("%s is solved from the start: %v", j.Name, err)
		}
		return float64(time.Since(start))
	})[0].Median
	period := plan.TestPeriod(plan.Shape{
		Nodes: j.Nodes, Edges: len(w.W().Index) - j.Nodes, Dim: j.Dim, Samples: j.Nodes * j.PerNode, Gradients: 1, RowLength: float64(j.Dim),
	})
	return nanos / float64(period) / float64(j.Nodes)
}
