package main

import (
	"encoding/csv"
	"fmt"
	"strings"

	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/linear"
)

type showCommand struct {
	Model string `arg:"" help:"A model from train, or from LIBLINEAR."`
	CSV   bool   `name:"csv" help:"Print CSV, with a row for each weight and intercept."`
}

func (*showCommand) Help() string {
	return "Examples:\n\n\tdsabench show penguins.json\n\tdsabench show penguins.json --csv >weights.csv"
}

type showReport struct {
	Loss       string         `json:"loss"`
	Labels     []string       `json:"labels"`
	Intercepts []float64      `json:"intercepts"`
	Weights    []weightReport `json:"weights"`

	model *linear.Model
}

func (c *showCommand) Run(a *app) error {
	if c.CSV && a.json {
		return usage("give --csv or --json, not both")
	}
	if err := a.checkOutputs([]string{c.Model}); err != nil {
		return err
	}
	m, err := linear.Load(c.Model)
	if err != nil {
		return err
	}
	if len(m.Schema.Deviations) == 0 {
		a.note("the model does not hold its features' standard deviations, so the weights are ranked by size, whatever their units")
	}
	r := showReport{string(m.Loss), append([]string{}, m.Labels...), m.Intercepts, rankWeights(m, 0), m}
	if c.CSV {
		return csv.NewWriter(a.stdout).WriteAll(r.table())
	}
	return show(a, r)
}

func (r showReport) table() table.Table {
	t := table.Table{{"class", "feature", "weight", "effect"}}
	add := func(w weightReport) {
		effect := ""
		if w.Effect != nil {
			effect = table.Exact(*w.Effect)[0]
		}
		if len(r.Labels) == 2 && w.Class == "" {
			w.Class = r.Labels[1]
		}
		t.Add(table.Text(w.Class), table.Text(w.Feature), table.Exact(w.Weight)[0], effect)
	}
	for _, w := range r.Weights {
		add(w)
	}
	for row, b := range r.Intercepts {
		add(weightReport{Class: className(r.model, row), Feature: "(intercept)", Weight: b})
	}
	return t
}

func (r showReport) String() string {
	var s summary
	s.add("loss", r.Loss)
	s.addLabels(r.model)
	for row, b := range r.Intercepts {
		s.add("intercept", strings.TrimSuffix(fmt.Sprintf("%.6g, for %s", b, className(r.model, row)), ", for "))
	}
	return s.String() + "\n" + weightTable(r.Weights)
}
