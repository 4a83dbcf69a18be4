package main

import (
	"fmt"

	"github.com/dsa/dsa/bench"
	"github.com/dsa/dsa/kernel"
)

// autoAlpha is the --alpha that searches for each trial's step.
const autoAlpha = "auto"

// stepReport is one run of that search.
type stepReport struct {
	Alpha      float64       `json:"alpha"`
	Status     kernel.Status `json:"status"`
	Iterations int           `json:"iterations"`
	Error      *float64      `json:"error"`
}

// searchStep returns the best step for the options, and all that it tried, the shortest first.
func (e *experiment) searchStep(t trial, o kernel.Options) (alpha float64, tried []stepReport, err error) {
	bar := e.newBar()
	defer bar.clear()
	traces, err := bench.Comparison{
		Problem: e.problem, Weights: e.weights, Methods: []kernel.Options{o}, Iterations: e.Iters, Optimum: e.optimum,
		Progress: func(_ int, last bench.Trace) {
			bar.update(0, func() string { return fmt.Sprintf("%s, searching for a step size, past %.3g", t, last.Alpha) })
		},
	}.Run(e.ctx)
	if err != nil {
		return 0, nil, err
	}
	for _, trace := range traces[0] {
		last := trace.Points[len(trace.Points)-1]
		if tried = append(tried, stepReport{trace.Alpha, trace.Status, last.Iterations, optional(last.Error)}); trace.Best {
			alpha = trace.Alpha
		}
	}
	_, err = e.traffic() // which is no part of the run
	return alpha, tried, err
}
