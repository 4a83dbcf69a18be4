package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/internal/tabular"
	"github.com/dsa/dsa/linear"
)

// inferenceReport is empty for a model with no standard errors.
type inferenceReport struct {
	StandardErrors   string              `json:"standard_errors,omitempty"`
	Groups           int                 `json:"groups,omitempty"`
	DegreesOfFreedom int                 `json:"degrees_of_freedom,omitempty"`
	Coefficients     []coefficientReport `json:"coefficients,omitempty"`
	Warnings         []string            `json:"warnings,omitempty"`
	RowsUsed         int                 `json:"rows_used,omitempty"`
	RowsLeftOut      *int                `json:"rows_left_out,omitempty"`
	ClassCounts      []int               `json:"class_counts,omitempty"`
	LogLikelihood    *float64            `json:"log_likelihood,omitempty"`
}

type coefficientReport struct {
	Class         string   `json:"class,omitempty"`
	Feature       string   `json:"feature"`
	Estimate      *float64 `json:"estimate"`
	StandardError *float64 `json:"standard_error"`
	Statistic     *float64 `json:"statistic"`
	P             *float64 `json:"p"`
	Low           *float64 `json:"low"`
	High          *float64 `json:"high"`
	Aliased       bool     `json:"aliased,omitempty"`
}

func inferenceOf(m *linear.Model) (r inferenceReport) {
	in := m.Inference
	if in == nil {
		return r
	}
	r = inferenceReport{string(in.StandardErrors), in.Groups, in.DegreesOfFreedom, nil, in.Warnings, in.RowsUsed, nil, in.ClassCounts, optional(in.LogLikelihood)}
	if in.RowsUsed > 0 { // a stored model may lack them
		r.RowsLeftOut = &in.RowsLeftOut
	}
	for _, c := range in.Coefficients {
		if c.Aliased {
			c.Estimate = math.NaN()
		}
		r.Coefficients = append(r.Coefficients, coefficientReport{
			c.Class, c.Feature, optional(c.Estimate), optional(c.StandardError), optional(c.Statistic), optional(c.P), optional(c.Low), optional(c.High), c.Aliased,
		})
	}
	return r
}

func (a *app) warnOfInference(m *linear.Model) {
	if m.Inference == nil {
		return
	}
	for _, warning := range m.Inference.Warnings {
		a.note("warning: " + warning)
	}
}

func hasInterval(c linear.Coefficient) bool { return !math.IsNaN(c.StandardError) }

func coefficientName(c linear.Coefficient) string {
	return weightReport{Class: c.Class, Feature: c.Feature}.name()
}

func kindOfErrors(in *linear.Inference) string {
	switch {
	case in.StandardErrors == linear.ModelErrors:
		return "model-based"
	case in.Groups > 0:
		return "robust, clustered in " + count(in.Groups, "group")
	}
	return "robust (HC0)"
}

// addCoefficients has the names last, as weightTable does.
func (s *summary) addCoefficients(m *linear.Model) {
	in, ratio := m.Inference, loss.TraitsOf(string(m.Loss)).Ratio()
	header, kind := []string{"estimate", "std. error", "z", "p", "2.5%", "97.5%"}, kindOfErrors(in)
	if in.DegreesOfFreedom > 0 {
		header[2], kind = "t", fmt.Sprintf("%s; t has %d degrees of freedom", kind, in.DegreesOfFreedom)
	}
	if !slices.ContainsFunc(in.Coefficients, hasInterval) {
		header, kind = header[:1], "none"
	} else if ratio != "" {
		header = append(header, ratio, "2.5%", "97.5%")
	}
	s.add("errors", kind)
	s.addCases(m)
	s.WriteString("\n")
	out := tabwriter.NewWriter(s, 0, 0, 2, ' ', tabwriter.AlignRight)
	line := func(cells []string, name string) {
		cells = append(cells, make([]string, len(header))...)[:len(header)]
		fmt.Fprintf(out, "%s\t  %s\n", strings.Join(cells, "\t"), name)
	}
	line(header, "feature")
	for _, c := range in.Coefficients {
		line(coefficientCells(c), coefficientName(c))
	}
	_ = out.Flush() // into memory
	if slices.ContainsFunc(in.Coefficients, func(c linear.Coefficient) bool { return c.Aliased }) {
		s.WriteString("an aliased feature is a linear combination of those above it, and is left out\n")
	}
	if levels := referenceLevels(m); levels != nil {
		s.WriteString("levels are compared with " + table.Printable(strings.Join(levels, ", ")) + "\n")
	}
	if m.Loss == linear.Multinomial {
		s.WriteString("each class is compared with " + table.Printable(m.Labels[0]) + "\n")
	}
}

func (s *summary) addCases(m *linear.Model) {
	in := m.Inference
	if in.RowsUsed > 0 {
		s.add("rows", fmt.Sprintf("%d used, %d left out", in.RowsUsed, in.RowsLeftOut))
	}
	var counts []string
	for k, rows := range in.ClassCounts {
		counts = append(counts, fmt.Sprintf("%d of %s", rows, m.Labels[k]))
	}
	if counts != nil {
		s.add("classes", strings.Join(counts, ", "))
	}
	if !math.IsNaN(in.LogLikelihood) {
		s.add("log-likelihood", fmt.Sprintf("%.10g", in.LogLikelihood))
	}
}

// referenceLevels are the features that have no coefficient.
func referenceLevels(m *linear.Model) (names []string) {
	listed, name := make([]bool, 1+m.Schema.Features), tabular.FeatureNames(&m.Schema)
	for _, c := range m.Inference.Coefficients {
		listed[1+c.Index] = true
	}
	for j := range m.Schema.Features {
		if !listed[1+j] {
			names = append(names, name(j))
		}
	}
	return names
}

func coefficientCells(c linear.Coefficient) []string {
	if c.Aliased {
		return []string{"aliased"}
	}
	cells := []string{fmt.Sprintf("%.7g", c.Estimate)}
	if !hasInterval(c) {
		return cells
	}
	p := fmt.Sprintf("%.2g", c.P)
	if c.P < 1e-300 {
		p = "<1e-300"
	}
	cells = append(cells, fmt.Sprintf("%.6g", c.StandardError), fmt.Sprintf("%.2f", c.Statistic), p)
	return slices.Concat(cells, spellInterval(c, false)[1:], spellInterval(c, true))
}

// spellInterval returns the estimate and the two ends, or their exponentials, with enough digits to tell them apart.
func spellInterval(c linear.Coefficient, asRatios bool) (cells []string) {
	const least, most = 4, 12
	values := []float64{c.Estimate, c.Low, c.High}
	for k := 0; asRatios && k < len(values); k++ {
		values[k] = math.Exp(values[k])
	}
	digits := least
	for digits < most && values[2]-values[1] < math.Abs(values[0])*math.Pow10(2-digits) {
		digits++
	}
	for _, v := range values {
		cells = append(cells, fmt.Sprintf("%.*g", digits, v))
	}
	return cells
}
