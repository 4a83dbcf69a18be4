package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/internal/tabular"
	"github.com/dsa/dsa/linear"
)

// weightReport is one weight of a model.
type weightReport struct {
	Class   string  `json:"class,omitempty"` // only with a row for each
	Feature string  `json:"feature"`
	Weight  float64 `json:"weight"`
	// Effect is the change in the score for one standard deviation of the feature. It is nil
	// if the model does not hold those.
	Effect *float64 `json:"effect"`

	place [2]int // its row and feature
}

func (w weightReport) name() string {
	if w.Class == "" {
		return table.Printable(w.Feature)
	}
	return table.Printable(w.Feature + ", for " + w.Class)
}

func nonzeros(m *linear.Model) (n int) {
	for _, row := range m.Weights {
		n += floats.Count(func(w float64) bool { return w != 0 }, row)
	}
	return n
}

// rankWeights lists all weights by falling size of their effect, or failing that their own.
// If most is positive, it lists only so many, and no zeros.
func rankWeights(m *linear.Model, most int) []weightReport {
	type entry struct {
		size         float64
		row, feature int
	}
	var entries []entry
	least, deviations := -1.0, m.Schema.Deviations
	trim := func() {
		slices.SortStableFunc(entries, func(a, b entry) int { return cmp.Compare(b.size, a.size) })
		if most > 0 && len(entries) >= most {
			entries, least = entries[:most], entries[most-1].size
		}
	}
	for row, weights := range m.Weights {
		for j, w := range weights {
			size := math.Abs(w)
			if len(deviations) > 0 {
				size *= deviations[j]
			}
			if most == 0 || w != 0 && size > least {
				if entries = append(entries, entry{size, row, j}); len(entries) == 2*most {
					trim()
				}
			}
		}
	}
	trim()
	names, list := tabular.FeatureNames(&m.Schema), make([]weightReport, len(entries))
	for k, e := range entries {
		w := m.Weights[e.row][e.feature]
		list[k] = weightReport{Class: className(m, e.row), Feature: names(e.feature), Weight: w, place: [2]int{e.row, e.feature}}
		if len(deviations) > 0 {
			list[k].Effect = optional(w*deviations[e.feature] + 0) // +0 makes −0 plain 0
		}
	}
	return list
}

func className(m *linear.Model, row int) string {
	if len(m.Weights) == 1 {
		return ""
	}
	return m.Labels[row]
}

// weightTable has the names last, so that long or wide ones leave the numbers in line.
func weightTable(list []weightReport) string {
	var out strings.Builder
	line := func(effect, weight, name string) {
		if list[0].Effect != nil {
			fmt.Fprintf(&out, "%11s ", effect)
		}
		fmt.Fprintf(&out, "%12s  %s\n", weight, name)
	}
	line("effect", "weight", "feature")
	for _, w := range list {
		line(fmt.Sprintf("%.4g", valueOr(w.Effect, math.NaN())), fmt.Sprintf("%.5g", w.Weight), w.name())
	}
	if list[0].Effect != nil {
		out.WriteString("an effect is the weight times the feature's standard deviation\n")
	}
	return out.String()
}
