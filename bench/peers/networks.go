package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"slices"
	"time"

	"github.com/dsa/dsa/bench"
	"github.com/dsa/dsa/bench/internal/timing"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/examples"
	"github.com/dsa/dsa/internal/plan"
	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/kernel"
)

// stepTimes is the nanoseconds of a node step with each of the options. Short turns in one process keep the
// machine's noise out of their ratios.
func (d *driver) stepTimes(p kernel.Linear, w *graph.Weights, options ...kernel.Options) []timing.Spread {
	const slice = 20 * time.Millisecond
	var contenders []func() float64
	for _, o := range options {
		s := must(kernel.New(p, w, o))
		contenders = append(contenders, func() float64 { return 1e9 / must(timing.Rate(context.Background(), s, slice)) })
	}
	return d.often().inTurns(contenders...)
}

func (d *driver) often() *driver { return &driver{rounds: 10 * d.rounds} }

// overFirst is the cells for the first time, and for the others as multiples of it.
func overFirst(s []timing.Spread) []string {
	cells := []string{cell(s[0], 1)}
	for _, other := range s[1:] {
		cells = append(cells, times(other.Median/s[0].Median))
	}
	return cells
}

// networks sets the time of a step with each option against a plain one.
func (d *driver) networks() {
	t := table.Table{{"shape", "plain, ns", "drop 0.3", "L1", "box", "4 bits", "gt-saga", "push-saga", "stopping tests"}}
	for _, j := range namedJobs() {
		p, w, err := j.Build(1)
		check(err)
		s := d.stepTimes(p, w, []kernel.Options{
			{}, {Drop: 0.3}, {Prox: kernel.L1(1)}, {Prox: kernel.NonNegative()}, {Compress: 4}, {Method: kernel.GTSAGA}, {Method: kernel.PushSAGA},
		}...)
		t.Add(slices.Concat([]string{j.Name}, overFirst(s), []string{fmt.Sprintf("%.1f%%", 100*d.often().testNanos(j, p, w)/s[0].Median)})...)
	}
	fmt.Print("The time of a node step, over that of a plain one.\n\n", t.Markdown())
}

// rules sets EXTRA's rule, as a user would write it in two ways, against the built-in methods that have it.
func (d *driver) rules() {
	t := table.Table{{"shape", "extra, ns", "one update", "as published", "dsa, ns", "one update", "as published"}}
	for _, name := range []string{"paper", "swarm", "mid", "wide"} {
		p, w, err := must(bench.ParseShape(name)).Build(1)
		check(err)
		beside := func(m kernel.Method, e kernel.Estimate) []string {
			return overFirst(d.stepTimes(p, w, kernel.Options{Method: m}, kernel.Options{Rule: examples.FusedEXTRA(e)}, kernel.Options{Rule: examples.EXTRA(e)}))
		}
		t.Add(slices.Concat([]string{name}, beside(kernel.EXTRA, kernel.FullGradient), beside(kernel.DSA, kernel.SAGAGradient))...)
	}
	fmt.Print(t.Markdown())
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
