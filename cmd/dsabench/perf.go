package main

import (
	"cmp"
	"runtime"
	"slices"
	"time"

	"github.com/dsa/dsa/bench"
	"github.com/dsa/dsa/cmd/dsabench/internal/chart"
	"github.com/dsa/dsa/internal/backend"
)

type perfCommand struct {
	Shape   []string      `sep:"none" placeholder:"SHAPE" help:"paper, swarm, mid, wide, dense-graph, few, many, broad, long or NODES,DIM,SAMPLES_PER_NODE[,TOPOLOGY]. May be repeated; the first five if left out."`
	Backend []string      `placeholder:"B" help:"Back ends to compare with auto; all that can run if left out."`
	Threads []int         `placeholder:"K" help:"Thread counts to compare; 1 and all cores if left out."`
	Rounds  int           `default:"9" help:"Measurements of each, taken in turns."`
	Time    time.Duration `default:"80ms" help:"The length of one measurement."`
	Plot    string        `placeholder:"FILE" help:"Draw the results as .png or .svg."`
}

func (*perfCommand) Help() string {
	return `Also measures this machine's FMA peak, its bandwidth and the latency of each shape's
scattered reads, and gives each speed as a share of that roofline.

Examples:

	dsabench perf --plot perf.png
	dsabench perf --shape 5000,32,100,torus --backend avx2,gonum --threads 1,2`
}

func (c *perfCommand) experiment() (bench.Perf, error) {
	p := bench.Perf{Backends: c.Backend, Threads: c.Threads, Rounds: c.Rounds, Slice: c.Time}
	err := positive("--rounds", &c.Rounds)
	for _, text := range c.Shape {
		shape, shapeErr := bench.ParseShape(text)
		p.Shapes, err = append(p.Shapes, shape), cmp.Or(err, shapeErr)
	}
	for _, threads := range c.Threads {
		err = cmp.Or(err, positive("--threads", &threads))
	}
	if c.Plot != "" {
		err = cmp.Or(err, chart.Check(c.Plot))
	}
	if p.Shapes == nil {
		p.Shapes = bench.Shapes()
	}
	if p.Threads == nil {
		p.Threads = slices.Compact([]int{1, runtime.GOMAXPROCS(0)})
	}
	if p.Backends == nil {
		for _, b := range backend.Available() {
			p.Backends = append(p.Backends, b.Name)
		}
	}
	return p, err
}

func (c *perfCommand) Run(a *app) error {
	p, err := c.experiment()
	if err != nil {
		return usageError{err}
	}
	bar := a.newBar()
	r, err := p.Run(a.ctx, func(done float64) { bar.update(done, func() string { return "measuring" }) })
	bar.clear()
	if err != nil {
		return err
	}
	if err = show(a, perfReport{r}); err != nil || c.Plot == "" {
		return err
	}
	return perfReport{r}.plot(c.Plot)
}
