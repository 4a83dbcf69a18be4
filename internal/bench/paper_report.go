package bench

import (
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/atomicfile"
	"github.com/dsa/dsa/internal/chart"
	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/kernel"
)

// Save writes the figures, their data and the table into a directory, and lists
// the files.
func (p *Paper) Save(dir string) (files []string, err error) {
	var methods, topologies []chart.Curve
	for k, t := range p.Methods {
		c := t.curve(t.Name(), slices.Index(kernel.Methods(), t.Method))
		c.Dashed = k > 0 && p.Methods[k-1].Method == t.Method
		c.Wide = t.Method == kernel.DGD || t.Method == kernel.GTSAGA // their twins lie on top of them
		methods = append(methods, c)
	}
	for k, t := range p.Topologies {
		topologies = append(topologies, t.curve(fmt.Sprintf("%s, α = %g", t.Topology, t.Alpha), k))
	}
	about := fmt.Sprintf("Q = 500, p = 2; median and quartiles of %d seeds", p.Seeds)
	for _, name := range []string{"methods.png", "methods.svg", "methods.csv", "topologies.png", "topologies.svg", "topologies.csv", "table.md"} {
		files = append(files, filepath.Join(dir, name))
	}
	return files, errors.Join(
		saveFigure(filepath.Join(dir, "methods"), "Methods on a random graph of 20 nodes; "+about, methods, 3000),
		saveFigure(filepath.Join(dir, "topologies"), "DSA on graphs of 100 nodes; "+about, topologies, topologyIterations),
		atomicfile.Write(filepath.Join(dir, "table.md"), func(w io.Writer) error {
			_, err := io.WriteString(w, p.String())
			return err
		}),
	)
}

// gradients is the evaluations of one node in an iteration.
func (t *Trial) gradients() float64 {
	if t.Method == kernel.EXTRA || t.Method == kernel.DGD {
		return float64(paperSamples / t.Nodes)
	}
	return 1
}

func (t *Trial) curve(name string, colour int) chart.Curve {
	c := chart.Curve{Name: name, Colour: colour}
	for k := 0; k < len(t.errors[0]); k += 1 + min(k/50, 9) {
		e := t.over(func(errors []float64) float64 { return errors[k] })
		c.Points = append(c.Points, chart.Point{Iteration: float64(k), Gradients: float64(k) * t.gradients(), Error: e.Median, Low: e.Low, High: e.High})
	}
	return c
}

func saveFigure(stem, title string, curves []chart.Curve, iterations float64) error {
	data := table.Table{{"run", "iteration", "gradients_per_node", "median", "lower_quartile", "upper_quartile"}}
	for _, c := range curves {
		for _, p := range c.Points {
			data.Add(append([]string{c.Name}, table.Exact(p.Iteration, p.Gradients, p.Error, p.Low, p.High)...)...)
		}
	}
	f, err := chart.Convergence(title, curves, 1e-12)
	if err != nil {
		return err
	}
	f.Panels[0].X.Max = iterations
	return errors.Join(data.SaveCSV(stem+".csv"), f.Save(stem+".png"), f.Save(stem+".svg"))
}

func counts(s Spread, each float64) string {
	cell := func(v float64) string {
		if math.IsInf(v, 1) {
			return "never"
		}
		return fmt.Sprintf("%.0f", v*each)
	}
	if math.IsInf(s.Low, 1) {
		return "never"
	}
	return fmt.Sprintf("%s (%s–%s)", cell(s.Median), cell(s.Low), cell(s.High))
}

// String sets the paper's figures beside ours.
func (p *Paper) String() string {
	claims := map[string]string{"dsa, α = 0.005": "400", "extra, α = 0.05": "60", "dsa, α = 0.01": "not run", "gt-saga, α = 0.005": "not run"}
	methods := table.Table{{"method", "paper: iterations to 1e-7", "ours", "gradients a node", "final error"}}
	for _, t := range p.Methods {
		claim, ok := claims[t.Name()]
		if !ok {
			claim = "levels off"
		}
		floor := fmt.Sprintf("%.1e", t.Floor().Median)
		if t.Floor().Median <= negligible {
			floor = fmt.Sprintf("below %g", negligible)
		}
		methods.Add(t.Name(), claim, counts(t.Reaches(1e-7), 1), counts(t.Reaches(1e-7), t.gradients()), floor)
	}
	topologies := table.Table{{"graph", "paper: iterations to 1e-6", "ours", "best α of 0.01…0.08"}}
	for k, claim := range []string{"160", "210", "280", "470", "over 1000", "over 1000"} {
		t := p.Topologies[k]
		topologies.Add(t.Topology, claim, counts(t.Reaches(1e-6), 1), fmt.Sprint(t.Alpha))
	}
	dsa, th := p.Methods[0], p.Theory
	rate := LinearRate(floats.Span(make([]float64, methodIterations+1), 0, methodIterations), dsa.errors[0])
	return fmt.Sprintf("Medians, with quartiles, over the seeds 1 to %d. The methods with a table also take %d gradients a node to fill it.\n\n%s\n%s\n"+
		"Theory, on seed 1: μ = %.3g, L = %.3g, κ_f = %.3g, κ_g = %.3g. The theorem covers α < %.3g and promises δ = %.3g at α = %.3g.\n"+
		"Measured at α = %g, the error shrinks by %.3g an iteration.\n",
		p.Seeds, paperSamples/dsa.Nodes, methods.Markdown(), topologies.Markdown(),
		th.Mu, th.L, th.Condition, th.Spectrum.Condition(), th.MaxAlpha, th.Delta, th.Alpha, dsa.Alpha, rate)
}
