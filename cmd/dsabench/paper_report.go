package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"

	"github.com/dsa/dsa/bench"
	"github.com/dsa/dsa/cmd/dsabench/internal/chart"
	"github.com/dsa/dsa/internal/atomicfile"
	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/kernel"
)

// figureIterations is where the figures' first panels end.
const figureIterations = 3000

// savePaper writes the figures, their data and the table into a directory, and
// lists the files.
func savePaper(p *bench.Paper, dir string) (files []string, err error) {
	var methods, topologies []chart.Curve
	for k, t := range p.Methods {
		c := trialCurve(t, trialName(t), slices.Index(kernel.Methods(), t.Method))
		c.Dashed = k > 0 && p.Methods[k-1].Method == t.Method
		c.Wide = t.Method == kernel.DGD || t.Method == kernel.GTSAGA // their twins lie on top of them
		methods = append(methods, c)
	}
	for k, t := range p.Topologies {
		topologies = append(topologies, trialCurve(t, fmt.Sprintf("%s, α = %g", t.Shape.Topology, t.Alpha), k))
	}
	about := fmt.Sprintf("Q = 500, p = 2; median and quartiles of %d seeds", p.Seeds)
	return paperFiles(dir), errors.Join(
		saveFigure(filepath.Join(dir, "methods"), "Methods on a random graph of 20 nodes; "+about, methods),
		saveFigure(filepath.Join(dir, "topologies"), "DSA on graphs of 100 nodes; "+about, topologies),
		atomicfile.Write(filepath.Join(dir, "table.md"), func(w io.Writer) error {
			_, err := io.WriteString(w, paperTable(p))
			return err
		}),
	)
}

func trialName(t *bench.Trial) string { return fmt.Sprintf("%s, α = %g", t.Method, t.Alpha) }

// trialCurve thins out the later iterations.
func trialCurve(t *bench.Trial, name string, colour int) chart.Curve {
	c := chart.Curve{Name: name, Colour: colour}
	for k := 0; k < len(t.Errors); k += 1 + min(k/50, 9) {
		e := t.Errors[k]
		c.Points = append(c.Points, chart.Point{Time: float64(k), Work: float64(k * t.Gradients), Error: e.Median, Low: e.Low, High: e.High})
	}
	return c
}

func saveFigure(stem, title string, curves []chart.Curve) error {
	data := table.Table{{"run", "iteration", "gradients_per_node", "median", "lower_quartile", "upper_quartile"}}
	for _, c := range curves {
		for _, p := range c.Points {
			data.Add(append([]string{c.Name}, table.Exact(p.Time, p.Work, p.Error, p.Low, p.High)...)...)
		}
	}
	f, err := chart.Convergence(title, chart.ByGradients, curves, 1e-12)
	if err != nil {
		return err
	}
	f.Panels[0].X.Max = figureIterations
	return errors.Join(data.SaveCSV(stem+".csv"), f.Save(stem+".png"), f.Save(stem+".svg"))
}

func spreadCell(s bench.Spread, each int) string {
	cell := func(v float64) string {
		if math.IsInf(v, 1) {
			return "never"
		}
		return fmt.Sprintf("%.0f", v*float64(each))
	}
	if math.IsInf(s.Low, 1) {
		return "never"
	}
	return fmt.Sprintf("%s (%s–%s)", cell(s.Median), cell(s.Low), cell(s.High))
}

// paperTable sets the paper's figures beside ours.
func paperTable(p *bench.Paper) string {
	const negligible = 1e-20 // runs are followed no further
	claims := map[string]string{"dsa, α = 0.005": "400", "extra, α = 0.05": "60", "dsa, α = 0.01": "not run", "gt-saga, α = 0.005": "not run"}
	methods := table.Table{{"method", "paper: iterations to 1e-7", "ours", "gradients a node", "final error"}}
	for _, t := range p.Methods {
		claim, ok := claims[trialName(t)]
		if !ok {
			claim = "levels off"
		}
		floor := fmt.Sprintf("%.1e", t.Floor)
		if t.Floor <= negligible {
			floor = fmt.Sprintf("below %g", negligible)
		}
		methods.Add(trialName(t), claim, spreadCell(t.Iterations, 1), spreadCell(t.Iterations, t.Gradients), floor)
	}
	topologies := table.Table{{"graph", "paper: iterations to 1e-6", "ours", "best α of 0.01…0.08"}}
	for k, claim := range []string{"160", "210", "280", "470", "over 1000", "over 1000"} {
		t := p.Topologies[k]
		topologies.Add(t.Shape.Topology, claim, spreadCell(t.Iterations, 1), fmt.Sprint(t.Alpha))
	}
	dsa, th := p.Methods[0], p.Theory
	return fmt.Sprintf("Medians, with quartiles, over the seeds 1 to %d. The methods with a table also take %d gradients a node to fill it.\n\n%s\n%s\n"+
		"Theory, on seed 1: μ = %.3g, L = %.3g, κ_f = %.3g, κ_g = %.3g. The theorem covers α < %.3g and promises δ = %.3g at α = %.3g.\n"+
		"Measured at α = %g, the error shrinks by %.3g an iteration.\n",
		p.Seeds, dsa.Shape.PerNode, methods.Markdown(), topologies.Markdown(),
		th.Mu, th.L, th.Condition, th.Spectrum.Condition(), th.MaxAlpha, th.Delta, th.Alpha, dsa.Alpha, p.Rate)
}
