package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/bench"
	"github.com/dsa/dsa/bench/internal/timing"
	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
)

// asFiniteSum writes a shape's logistic problem as a caller would.
func asFiniteSum(p kernel.Linear, s bench.Shape) kernel.FiniteSum {
	q, ridge := float64(s.PerNode), p.Lambda/float64(s.Nodes)
	return kernel.FiniteSum{Dim: s.Dim, Counts: slices.Repeat([]int{s.PerNode}, s.Nodes), Eval: func(grad, x []float64, node, i int) float64 {
		a, label := p.Samples.Dense.Row(node*s.PerNode+i), p.Labels[node*s.PerNode+i]
		e := math.Exp(-label * floats.Dot(a, x))
		floats.ScaleTo(grad, ridge, x)
		floats.AddScaled(grad, -q*label*(1-1/(1+e)), a)
		return ridge/2*floats.Dot(x, x) + q*math.Log1p(e)
	}}
}

// callbackNanos times the function alone, on every node in turn and samples drawn at random.
func callbackNanos(f kernel.FiniteSum, x layout.Slab, length time.Duration) float64 {
	const batch = 1024 // calls between readings of the clock
	grad, drawn := make([]float64, f.Dim), make([]int, batch)
	var spent time.Duration
	calls := 0
	for ; spent < length; calls += batch {
		for k := range drawn {
			drawn[k] = rand.IntN(f.Counts[0])
		}
		start, n := time.Now(), calls%x.Rows
		for _, i := range drawn {
			f.Eval(grad, x.Row(n), n, i)
			if n++; n == x.Rows {
				n = 0
			}
		}
		spent += time.Since(start)
	}
	return float64(spent) / float64(calls)
}

// finiteSums sets what a FiniteSum step takes beside its callback against a Linear step.
func (d *driver) finiteSums() {
	const slice, slicesARound = 20 * time.Millisecond, 10
	t, often := table.Table{{"N, p", "Linear", "the callback alone", "FiniteSum", "less the callback, ÷ Linear"}}, driver{rounds: slicesARound * d.rounds}
	for _, name := range []string{"paper", "mid", "wide"} {
		shape := must(bench.ParseShape(name))
		p, w, err := shape.Build(1)
		check(err)
		f, linear := asFiniteSum(p, shape), must(kernel.New(p, w, kernel.Options{Threads: 1}))
		sum := must(kernel.New(f, w, kernel.Options{Threads: 1, Alpha: linear.Alpha()}))
		nanos := func(s *kernel.Solver) func() float64 {
			return func() float64 { return 1e9 / must(timing.Rate(context.Background(), s, slice)) }
		}
		s := often.inTurns(nanos(linear), func() float64 { return callbackNanos(f, sum.X(), slice) }, nanos(sum))
		t.Add(fmt.Sprint(shape.Nodes, ", ", shape.Dim), cell(s[0], 1), cell(s[1], 1), cell(s[2], 1), times((s[2].Median-s[1].Median)/s[0].Median))
	}
	fmt.Print("Nanoseconds a node step, on one thread.\n\n", t.Markdown())
}
