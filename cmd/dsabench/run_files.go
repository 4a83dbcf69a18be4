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
	if len(e.trials) == 1 {
		err = show(e.app, r.Runs[0])
	} else {
		err = show(e.app, r)
	}
	if e.Trace != "" {
		err = errors.Join(err, e.extend(r.trace(e.Drop != "", e.Compress != ""), r.Runs[0].points[0].Iterations).SaveCSV(e.Trace))
	}
	if e.Plot != "" {
		err = errors.Join(err, r.plot(e.Plot, e.Drop != "", e.Compress != ""))
	}
	return err
}

func (r runReports) trace(withDrops, withBits bool) table.Table {
	t := table.Table{{"method", "iteration", "gradients", "exchanges", "bytes", "seconds", "objective", "consensus_error", "error"}}
	if withDrops {
		t[0] = append(t[0], "drop")
	}
	if withBits {
		t[0] = append(t[0], "compress")
	}
	for _, run := range r.Runs {
		for _, p := range run.points {
			cells := table.Exact(float64(p.Iterations), float64(p.Gradients), float64(p.Exchanges), float64(p.Bytes), p.seconds, p.objective, p.consensus, p.error)
			if math.IsNaN(p.error) {
				cells[len(cells)-1] = ""
			}
			if withDrops {
				cells = append(cells, table.Exact(run.Drop)...)
			}
			if withBits {
				cells = append(cells, strconv.Itoa(run.Compress))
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

// plot goes by the cost of gradients or, with drops or compression, by that of messages.
func (r runReports) plot(path string, withDrops, withBits bool) error {
	var curves []chart.Curve
	for k, run := range r.Runs {
		c := chart.Curve{Name: fmt.Sprintf("%s, α = %.3g", run.Method, run.Alpha), Colour: k}
		if withDrops && run.Compress == wholeBits {
			c.Name, c.Wide = fmt.Sprintf("%s, %.4g%% of links down", run.Method, 100*run.Drop), run.Drop == 0
		} else if withBits {
			c.Name, c.Wide = fmt.Sprintf("%s, %d bits", run.Method, run.Compress), run.Compress == wholeBits
		}
		for _, p := range run.points {
			point := chart.Point{Time: float64(p.Iterations), Work: float64(p.Gradients) / float64(run.Nodes), Error: p.error}
			if withDrops || withBits {
				point.Time, point.Work = float64(p.Exchanges), float64(p.Bytes)/float64(run.Nodes)
			}
			c.Points = append(c.Points, point)
		}
		curves = append(curves, c)
	}
	first, axes := r.Runs[0], chart.ByGradients
	title := fmt.Sprintf("%s of dimension %d on %s (%s), λ = %g", count(first.Samples, "sample"), first.Dim, count(first.Nodes, "node"), first.Topology, first.Lambda)
	if first.L1 > 0 {
		title += fmt.Sprintf(", L1 = %g", first.L1)
	}
	if withDrops || withBits {
		axes = chart.ByMessages
	}
	f, err := chart.Convergence(title, axes, curves, 1e-30)
	if err != nil {
		return err
	}
	return f.Save(path)
}
