package linear_test

import (
	"fmt"
	"math"
	"path"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear"
)

// mostPasses is where the benchmark gives up.
const mostPasses = 1000

// lbfgsPasses counts gonum's evaluations of logistic regression with an intercept, up to the first that reaches target.
func lbfgsPasses(set *dataset.Set, lambda, target float64) float64 {
	_, cols := set.Samples.Dims()
	f, top, passes, reached := loss.Default(), slices.Max(set.Labels), 0.0, math.Inf(1)
	at, value, gradient := slices.Repeat([]float64{math.NaN()}, cols+1), 0.0, make([]float64, cols+1)
	evaluate := func(x []float64) float64 {
		if slices.Equal(x, at) {
			return value
		}
		copy(at, x)
		floats.ScaleTo(gradient, lambda, x)
		value, gradient[cols] = lambda/2*floats.Dot(x[:cols], x[:cols]), 0
		for i, l := range set.Labels {
			index, row := set.Samples.Row(i)
			z, sign := rows.Dot(x[:cols], index, row)+x[cols], map[bool]float64{true: 1, false: -1}[l == top]
			rows.Axpy(gradient[:cols], f.Slope(z, sign), index, row)
			value, gradient[cols] = value+f.Value(z, sign), gradient[cols]+f.Slope(z, sign)
		}
		if passes++; value <= target {
			reached = min(reached, passes)
		}
		return value
	}
	// It ends in an error or a status that only says why it stopped.
	_, _ = optimize.Minimize(optimize.Problem{
		Func: evaluate, Grad: func(dst, x []float64) { evaluate(x); copy(dst, gradient) },
		Status: func() (optimize.Status, error) {
			if passes >= min(reached, mostPasses) {
				return optimize.FunctionThreshold, nil
			}
			return optimize.NotTerminated, nil
		},
	}, make([]float64, cols+1), &optimize.Settings{Converger: optimize.NeverTerminate{}}, &optimize.LBFGS{Store: 10})
	return reached
}

// BenchmarkPasses shows what DSA's steps and Hessians save. +Inf stands for over mostPasses.
func BenchmarkPasses(b *testing.B) {
	for _, lambda := range []float64{1, 0.01} {
		for _, name := range append([]string{"zipf"}, passesSets...) {
			b.Run(fmt.Sprintf("lambda=%g/data=%s", lambda, path.Base(name)), func(b *testing.B) {
				var set *dataset.Set
				if name == "zipf" {
					set = zipfSet(200_000, 100_000, 50)
				} else {
					set = publicData(b, name)
				}
				for b.Loop() {
					for unit, without := range map[string][2]bool{"train": {}, "no-DSA": {true, false}, "no-Hessians": {false, true}, "neither": {true, true}} {
						_, r, err := linear.FitWithout(b.Context(), set, options{Lambda: lambda, MaxPasses: mostPasses, Seed: 1}, without[0], without[1])
						if err != nil {
							r.Passes = math.Inf(1)
						}
						b.ReportMetric(r.Passes, unit)
					}
					_, r := fit(b, set, options{Lambda: lambda, Tol: 1e-9})
					b.ReportMetric(lbfgsPasses(set, lambda, r.Objective*(1+1e-6)), "L-BFGS")
				}
			})
		}
	}
}
