package main

import (
	"fmt"
	"slices"

	"github.com/dsa/dsa/bench"
	"github.com/dsa/dsa/cmd/dsabench/internal/chart"
	"github.com/dsa/dsa/internal/table"
)

type perfReport struct{ *bench.PerfReport }

func timingName(t bench.Timing) string {
	if t.Auto {
		return "auto"
	}
	return fmt.Sprintf("%s ×%d", t.Backend, t.Threads)
}

func bestRate(s bench.ShapeResult) (rate float64) {
	for _, t := range s.Timings {
		rate = max(rate, t.Steps.Median)
	}
	return rate
}

func (r perfReport) String() string {
	roofs := table.Table{{"threads", "GFLOP/s", "L2 GB/s", "memory GB/s"}}
	for _, roof := range r.Roofs {
		roofs.Add(fmt.Sprint(roof.Threads), fmt.Sprintf("%.0f", roof.Flops/1e9), fmt.Sprintf("%.0f", roof.Cache/1e9), fmt.Sprintf("%.0f", roof.Memory/1e9))
	}
	costs := table.Table{{"shape", "N", "p", "q", "graph", "flops a step", "bytes a step", "from memory"}}
	timings := table.Table{{"shape", "back end", "threads", "M steps/s", "spread", "ns a step", "of best", "of roofline"}}
	for _, s := range r.Shapes {
		costs.Add(s.Name, fmt.Sprint(s.Nodes), fmt.Sprint(s.Dim), fmt.Sprint(s.PerNode), s.Topology,
			fmt.Sprintf("%.0f", s.Cost.Flops), fmt.Sprintf("%.0f", s.Cost.Bytes), fmt.Sprintf("%.0f", s.Cost.SampleBytes))
		for _, t := range s.Timings {
			name := t.Backend
			if t.Auto {
				name = "auto: " + name
			}
			timings.Add(s.Name, name, fmt.Sprint(t.Threads), fmt.Sprintf("%.3g", t.Steps.Median/1e6), table.Spread(t.Steps.Low, t.Steps.Median, t.Steps.High), fmt.Sprintf("%.1f", 1e9/t.Steps.Median),
				fmt.Sprintf("%.0f%%", 100*t.Steps.Median/bestRate(s)), fmt.Sprintf("%.0f%% (%s)", 100*t.Roofline, t.Bound))
		}
	}
	return r.CPU + "\n\n" + roofs.Markdown() + "\n" + costs.Markdown() + "\n" + timings.Markdown()
}

// plot draws speed and roofline share by shape.
func (r perfReport) plot(path string) error {
	var names []string
	var speeds, shares []chart.Series
	for n, s := range r.Shapes {
		names = append(names, s.Name)
		for k, t := range slices.Concat(s.Timings[1:], s.Timings[:1]) {
			if n == 0 {
				speeds, shares = append(speeds, chart.Series{Name: timingName(t)}), append(shares, chart.Series{Name: timingName(t)})
			}
			speeds[k].Values = append(speeds[k].Values, 100*t.Steps.Median/bestRate(s))
			shares[k].Values = append(shares[k].Values, 100*t.Roofline)
		}
	}
	f := chart.Figure{Title: "Node steps a second by back end and threads, on " + r.CPU}
	if err := f.AddBars("% of the fastest", names, speeds); err != nil {
		return err
	}
	if err := f.AddBars("% of the roofline", names, shares); err != nil {
		return err
	}
	return f.Save(path)
}
