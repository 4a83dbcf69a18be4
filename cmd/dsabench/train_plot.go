package main

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"

	"github.com/dsa/dsa/cmd/dsabench/internal/chart"
	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/linear"
)

// plotPath names the weights with the largest effect in the chosen model, and the few that end furthest out.
func (c *trainCommand) plotPath(r *pathReport) error {
	const named, drawn = 12, 300
	points, last := r.path.Points, r.path.Points[len(r.path.Points)-1].Model
	p := chart.Path{Title: c.pathTitle(last), Best: r.path.Best, Folds: r.Folds}
	symbol := "t"
	switch c.Path.L1Ratio {
	case 0:
		p.Strength, symbol = "L2 penalty λ, from strong to weak", "λ"
	case 1:
		p.Strength, symbol = "L1 penalty, from strong to weak", "L1"
	default:
		p.Strength = fmt.Sprintf("strength t, with L1 = %.3g t and λ = %.3g t", c.Path.L1Ratio, 1-c.Path.L1Ratio)
	}
	for _, point := range points {
		if p.Strengths = append(p.Strengths, point.Model.Lambda+point.Model.L1); r.Folds > 0 {
			p.HeldOut, p.StandardError = append(p.HeldOut, point.HeldOut), append(p.StandardError, point.StandardError)
		}
	}
	p.BestName = fmt.Sprintf("chosen: %s = %.3g", symbol, p.Strengths[p.Best])

	seen := map[[2]int]bool{}
	for _, w := range slices.Concat(rankWeights(last, named/4), rankWeights(points[p.Best].Model, named), rankWeights(last, drawn)) {
		if seen[w.place] {
			continue
		}
		seen[w.place] = true
		var effects []float64
		for _, point := range points {
			effects = append(effects, point.Model.Weights[w.place[0]][w.place[1]]*last.Schema.Deviations[w.place[1]])
		}
		if len(p.Named) < named {
			p.Named = append(p.Named, chart.Weight{Name: w.name(), Values: effects})
		} else {
			p.Others = append(p.Others, effects)
		}
	}
	if p.OthersName = count(len(p.Others), "other weight"); nonzeros(last) > drawn {
		p.OthersName = fmt.Sprintf("%d more of the %d weights", len(p.Others), nonzeros(last))
	}
	figure, err := p.Figure()
	if err != nil {
		return err
	}
	return figure.Save(c.Path.Plot)
}

func (c *trainCommand) pathTitle(m *linear.Model) string {
	title := cmp.Or(map[float64]string{0: "Ridge", 1: "Lasso"}[c.Path.L1Ratio], "Elastic-net") + " path"
	if m.Schema.LabelColumn != "" {
		title += " for " + table.Printable(m.Schema.LabelColumn)
	}
	if c.Data != "-" {
		title += " in " + table.Printable(filepath.Base(c.Data))
	}
	if title += fmt.Sprintf(": %s loss", m.Loss); m.Standardized {
		title += ", standardized"
	}
	return title
}
