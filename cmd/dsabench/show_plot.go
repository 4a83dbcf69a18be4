package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/dsa/dsa/cmd/dsabench/internal/chart"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/linear"
)

// plotForest leaves out the intercepts, which are not comparisons, unless there is nothing else.
func plotForest(a *app, m *linear.Model, path string) error {
	const mostDrawn = 100
	if m.Inference == nil {
		return errors.New("a forest plot needs intervals, and the model has none; train it with --standard-errors")
	}
	drawn := slices.DeleteFunc(slices.Clone(m.Inference.Coefficients), func(c linear.Coefficient) bool { return !hasInterval(c) })
	if slices.ContainsFunc(drawn, func(c linear.Coefficient) bool { return c.Index >= 0 }) {
		drawn = slices.DeleteFunc(drawn, func(c linear.Coefficient) bool { return c.Index < 0 })
	}
	if len(drawn) == 0 {
		return errors.New("a forest plot needs intervals, and the fit could give none")
	}
	if len(drawn) > mostDrawn {
		a.note(fmt.Sprintf("the plot has the %d of %d coefficients with the least p", mostDrawn, len(drawn)))
		slices.SortStableFunc(drawn, func(a, b linear.Coefficient) int { return cmp.Compare(math.Abs(b.Statistic), math.Abs(a.Statistic)) })
		drawn = drawn[:mostDrawn]
		slices.SortFunc(drawn, func(a, b linear.Coefficient) int { return cmp.Or(a.Row-b.Row, a.Index-b.Index) })
	}
	ratio := loss.TraitsOf(string(m.Loss)).Ratio()
	f := chart.Forest{Title: forestTitle(m), Measure: cmp.Or(ratio, "estimate"), Ratios: ratio != ""}
	for _, c := range drawn {
		text := spellInterval(c, f.Ratios)
		f.Rows = append(f.Rows, chart.Interval{Name: coefficientName(c), Text: fmt.Sprintf("%s (%s to %s)", text[0], text[1], text[2]), Estimate: c.Estimate, Low: c.Low, High: c.High})
	}
	return f.Figure().Save(path)
}

func forestTitle(m *linear.Model) string {
	title := cmp.Or(m.Schema.LabelColumn, "label")
	switch {
	case m.Loss == linear.Multinomial:
		title += ", against " + m.Labels[0]
	case len(m.Labels) == 2:
		title += fmt.Sprintf(", %s against %s", m.Labels[1], m.Labels[0])
	case len(m.Labels) > 2:
		title += ", each class against the rest"
	}
	return table.Printable(fmt.Sprintf("%s: %s loss; standard errors are %s", title, m.Loss, kindOfErrors(m.Inference)))
}
