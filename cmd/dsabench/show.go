package main

import (
	"encoding/csv"
	"fmt"
	"math"
	"strings"

	"github.com/dsa/dsa/cmd/dsabench/internal/chart"
	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/linear"
)

type showCommand struct {
	Model string `arg:"" help:"A model from train, or from LIBLINEAR."`
	CSV   bool   `name:"csv" help:"Print CSV, with a row for each weight and intercept."`
	Plot  string `placeholder:"FILE" help:"Draw the estimates and their intervals as a forest plot, in .png or .svg. The model needs standard errors."`
}

func (*showCommand) Help() string {
	return "Examples:\n\n\tdsabench show penguins.json\n\tdsabench show penguins.json --csv >weights.csv\n\tdsabench show claims.json --plot forest.png"
}

type showReport struct {
	Loss       string         `json:"loss"`
	Labels     []string       `json:"labels"`
	Intercepts []float64      `json:"intercepts"`
	Weights    []weightReport `json:"weights"`
	inferenceReport

	model *linear.Model
}

func (c *showCommand) Run(a *app) error {
	if c.CSV && a.json {
		return usage("give --csv or --json, not both")
	}
	if c.Plot != "" && chart.Check(c.Plot) != nil {
		return usageError{chart.Check(c.Plot)}
	}
	m, err := linear.Load(c.Model)
	if err != nil {
		return err
	}
	if len(m.Schema.Deviations) < m.Schema.Features {
		a.note("the model does not hold its features' standard deviations, so the weights are ranked by size, whatever their units")
	}
	a.warnOfInference(m)
	if c.Plot != "" {
		if err = plotForest(a, m, c.Plot); err != nil {
			return err
		}
	}
	r := showReport{string(m.Loss), append([]string{}, m.Labels...), m.Intercepts, rankWeights(m, 0), inferenceOf(m), m}
	if c.CSV {
		return csv.NewWriter(a.stdout).WriteAll(r.table())
	}
	return show(a, r)
}

func (r showReport) table() table.Table {
	t := table.Table{{"class", "feature", "weight", "effect"}}
	more := map[[2]int][]string{}
	if r.model.Inference != nil {
		t[0] = append(t[0], "standard_error", "statistic", "p", "low", "high")
		for _, c := range r.model.Inference.Coefficients {
			if !math.IsNaN(c.P) {
				more[[2]int{c.Row, c.Index}] = table.Exact(c.StandardError, c.Statistic, c.P, c.Low, c.High)
			}
		}
	}
	add := func(w weightReport) {
		effect := ""
		if w.Effect != nil {
			effect = table.Exact(*w.Effect)[0]
		}
		if len(r.Labels) == 2 && w.Class == "" {
			w.Class = r.Labels[1]
		}
		row := make([]string, len(t[0]))
		copy(row, append([]string{table.Text(w.Class), table.Text(w.Feature), table.Exact(w.Weight)[0], effect}, more[w.place]...))
		t.Add(row...)
	}
	for _, w := range r.Weights {
		add(w)
	}
	for row, b := range r.Intercepts {
		add(weightReport{Class: className(r.model, row), Feature: "(intercept)", Weight: b, place: [2]int{row, -1}})
	}
	return t
}

func (r showReport) String() string {
	var s summary
	s.add("loss", r.Loss)
	if s.addLabels(r.model); r.model.Inference != nil {
		s.addCoefficients(r.model)
		return s.String()
	}
	for row, b := range r.Intercepts {
		s.add("intercept", strings.TrimSuffix(fmt.Sprintf("%.6g, for %s", b, className(r.model, row)), ", for "))
	}
	if len(r.Weights) > 0 {
		s.WriteString("\n" + weightTable(r.Weights))
	}
	return s.String()
}
