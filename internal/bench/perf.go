package bench

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/klauspost/cpuid/v2"

	"github.com/dsa/dsa/internal/chart"
	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/kernel"
)

// Perf is a throughput experiment: each back end on each number of threads, and
// the automatic choice of both.
type Perf struct {
	Shapes   []Shape
	Backends []string
	Threads  []int
	Rounds   int
	Slice    time.Duration // how long one measurement runs
}

// PerfReport is the outcome of a Perf.
type PerfReport struct {
	CPU    string        `json:"cpu"`
	Roofs  []Roof        `json:"machine"`
	Shapes []ShapeResult `json:"shapes"`
}

// ShapeResult is all the timings of one shape, the automatic choice first.
type ShapeResult struct {
	Shape
	Cost    Cost     `json:"per_step"`
	Timings []Timing `json:"results"`
}

// Timing is one configuration's speed.
type Timing struct {
	Auto     bool    `json:"auto"`
	Backend  string  `json:"backend"`
	Threads  int     `json:"threads"`
	Steps    Spread  `json:"steps_per_second"`
	Roofline float64 `json:"roofline_share"`
	Bound    string  `json:"bound_by"`
}

// Run measures. progress is told the share of the work that is done.
func (p Perf) Run(ctx context.Context, progress func(done float64)) (*PerfReport, error) {
	r := &PerfReport{CPU: cpuid.CPU.BrandName}
	for k, shape := range p.Shapes {
		result, err := p.measure(ctx, shape, func(done float64) { progress((float64(k) + done) / float64(len(p.Shapes))) })
		if err != nil {
			return nil, err
		}
		for i := range result.Timings {
			t := &result.Timings[i]
			limit, bound := r.roof(t.Threads).limit(result.Cost)
			t.Roofline, t.Bound = t.Steps.Median/limit, bound
		}
		r.Shapes = append(r.Shapes, result)
	}
	return r, nil
}

func (r *PerfReport) roof(threads int) Roof {
	threads = min(threads, runtime.GOMAXPROCS(0))
	if k := slices.IndexFunc(r.Roofs, func(r Roof) bool { return r.Threads == threads }); k >= 0 {
		return r.Roofs[k]
	}
	r.Roofs = append(r.Roofs, MeasureRoof(threads))
	return r.Roofs[len(r.Roofs)-1]
}

func (p Perf) measure(ctx context.Context, shape Shape, progress func(float64)) (ShapeResult, error) {
	problem, w, err := shape.Build(1)
	if err != nil {
		return ShapeResult{}, err
	}
	options := []kernel.Options{{}}
	for _, backend := range p.Backends {
		for _, threads := range p.Threads {
			options = append(options, kernel.Options{Backend: backend, Threads: threads})
		}
	}
	solvers, rates := make([]*kernel.Solver, len(options)), make([][]float64, len(options))
	for k, o := range options {
		if solvers[k], err = kernel.New(problem, w, o); err != nil {
			return ShapeResult{}, err
		}
	}
	runtime.GC()
	// Taking turns spreads the machine's slow spells over all of them.
	for round := range p.Rounds {
		for k, s := range solvers {
			rate, err := Rate(ctx, s, p.Slice)
			if err != nil {
				return ShapeResult{}, err
			}
			rates[k] = append(rates[k], rate)
		}
		progress(float64(round+1) / float64(p.Rounds))
	}
	result := ShapeResult{Shape: shape, Cost: costOf(shape, float64(len(w.W().Index))/float64(shape.Nodes)-1)}
	for k, s := range solvers {
		result.Timings = append(result.Timings, Timing{Auto: k == 0, Backend: s.Plan().Backend, Threads: s.Plan().Threads, Steps: SpreadOf(rates[k])})
	}
	return result, nil
}

// Rate steps a solver for about that long, and returns node steps a second.
func Rate(ctx context.Context, s *kernel.Solver, length time.Duration) (float64, error) {
	start, done := time.Now(), 0
	for batch := 1; ctx.Err() == nil; batch += batch/4 + 1 {
		for range batch {
			if err := s.Step(); err != nil {
				return 0, err
			}
		}
		if done += batch; time.Since(start) >= length {
			break
		}
	}
	return float64(done*s.X().Rows) / time.Since(start).Seconds(), ctx.Err()
}

func (t Timing) name() string {
	if t.Auto {
		return "auto"
	}
	return fmt.Sprintf("%s ×%d", t.Backend, t.Threads)
}

func (s ShapeResult) best() (rate float64) {
	for _, t := range s.Timings {
		rate = max(rate, t.Steps.Median)
	}
	return rate
}

func (r *PerfReport) String() string {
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
			timings.Add(s.Name, name, fmt.Sprint(t.Threads), fmt.Sprintf("%.3g", t.Steps.Median/1e6), t.Steps.Percent(), fmt.Sprintf("%.1f", 1e9/t.Steps.Median),
				fmt.Sprintf("%.0f%%", 100*t.Steps.Median/s.best()), fmt.Sprintf("%.0f%% (%s)", 100*t.Roofline, t.Bound))
		}
	}
	return r.CPU + "\n\n" + roofs.Markdown() + "\n" + costs.Markdown() + "\n" + timings.Markdown()
}

// Plot draws speed and roofline share by shape.
func (r *PerfReport) Plot(path string) error {
	var names []string
	var speeds, shares []chart.Series
	for n, s := range r.Shapes {
		names = append(names, s.Name)
		for k, t := range slices.Concat(s.Timings[1:], s.Timings[:1]) {
			if n == 0 {
				speeds, shares = append(speeds, chart.Series{Name: t.name()}), append(shares, chart.Series{Name: t.name()})
			}
			speeds[k].Values = append(speeds[k].Values, 100*t.Steps.Median/s.best())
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
