package main

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"

	"github.com/dsa/dsa/cmd/dsabench/internal/chart"
	"github.com/dsa/dsa/internal/atomicfile"
	"github.com/dsa/dsa/internal/table"
)

// publish prints first, so that a file that cannot be written loses no result.
func (e *experiment) publish(r runReports) (err error) {
	if len(e.Method) == 1 {
		err = show(e.app, r.Runs[0])
	} else {
		err = show(e.app, r)
	}
	if e.Trace != "" {
		err = errors.Join(err, e.extend(r.trace(), r.Runs[0].points[0].Iterations).SaveCSV(e.Trace))
	}
	if e.Plot != "" {
		err = errors.Join(err, r.plot(e.Plot))
	}
	return err
}

func (r runReports) trace() table.Table {
	t := table.Table{{"method", "iteration", "gradients", "exchanges", "bytes", "seconds", "objective", "consensus_error", "error"}}
	for _, run := range r.Runs {
		for _, p := range run.points {
			cells := table.Exact(float64(p.Iterations), float64(p.Gradients), float64(p.Exchanges), float64(p.Bytes), p.seconds, p.objective, p.consensus, p.error)
			if math.IsNaN(p.error) {
				cells[len(cells)-1] = ""
			}
			t.Add(append([]string{string(run.Method)}, cells...)...)
		}
	}
	return t
}

// extend puts the rows that the trace file has from before iteration first in
// front of those of a resumed run.
func (e *experiment) extend(t table.Table, first int) table.Table {
	if first == 0 || !atomicfile.Replaces(e.Trace) {
		return t
	}
	text, _ := os.ReadFile(e.Trace)
	old, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err != nil || len(old) == 0 || !slices.Equal(old[0], t[0]) {
		return t
	}
	return slices.Concat(t[:1], slices.DeleteFunc(old[1:], func(row []string) bool {
		iteration, err := strconv.Atoi(row[1])
		return err != nil || iteration >= first
	}), t[1:])
}

func (r runReports) plot(path string) error {
	var curves []chart.Curve
	for k, run := range r.Runs {
		c := chart.Curve{Name: fmt.Sprintf("%s, α = %.3g", run.Method, run.Alpha), Colour: k}
		for _, p := range run.points {
			c.Points = append(c.Points, chart.Point{Iteration: float64(p.Iterations), Gradients: float64(p.Gradients) / float64(run.Nodes), Error: p.error})
		}
		curves = append(curves, c)
	}
	first := r.Runs[0]
	title := fmt.Sprintf("%s of dimension %d on %s (%s), λ = %g", count(first.Samples, "sample"), first.Dim, count(first.Nodes, "node"), first.Topology, first.Lambda)
	f, err := chart.Convergence(title, curves, 1e-30)
	if err != nil {
		return err
	}
	return f.Save(path)
}
