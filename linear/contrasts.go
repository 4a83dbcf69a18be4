package linear

import (
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/features"
	"github.com/dsa/dsa/internal/tabular"
)

// contrasts are R's treatment contrasts. A model has a weight for every level of a category, and they are not
// identified without a penalty. So one level is the reference, and the others' weights are differences from it.
// Columns count as in package inference, where the intercept is 0.
type contrasts struct {
	omitted    []bool // the references, and the intercept if there is none
	missing    []bool // those that only say that a cell is missing
	constant   span   // columns that add up to 1: the intercept, or else the first category, which has no reference
	categories []category
}

type span struct{ first, end int }

type category struct {
	span
	reference int
}

func contrastsOf(s *dataset.Schema, intercept bool) contrasts {
	c := contrasts{omitted: make([]bool, 1+s.Features), missing: make([]bool, 1+s.Features)}
	if c.omitted[0] = !intercept; intercept {
		c.constant.end = 1
	}
	own := span{end: 1}
	for _, v := range s.Variables {
		own = span{own.end, own.end + tabular.Width(&v)}
		if v.Kind != features.Category {
			c.missing[own.end-1] = v.Marked
			continue
		}
		if at := slices.Index(v.Levels, ""); at >= 0 {
			c.missing[own.first+at] = true
		}
		switch {
		case v.Reference != "" || len(v.Levels) == 0:
		case c.constant.end == 0:
			c.constant = own
		default:
			reference := own.first + firstLevel(v.Levels)
			c.categories, c.omitted[reference] = append(c.categories, category{own, reference}), true
		}
	}
	return c
}

// firstLevel takes them in byte order. It passes over the missing level, and orders numbers by size.
func firstLevel(levels []string) int {
	skipped := min(len(levels)-1, slices.Index(levels, "")+1)
	values := make([]float64, len(levels)-skipped)
	for k, level := range levels[skipped:] {
		var err error
		if values[k], err = strconv.ParseFloat(level, 64); err != nil {
			return skipped
		}
	}
	return skipped + floats.MinIdx(values)
}

// coefficients returns so many rows of a model, with the same predictions and 0 for every reference. Of
// several, the first is the reference, and is left out.
func (c *contrasts) coefficients(m *Model, first, count int) (x []float64) {
	columns := len(c.omitted)
	for row := first; row < first+count; row++ {
		own := slices.Concat(m.Intercepts[row:row+1], m.Weights[row])
		for _, category := range c.categories {
			shift := own[category.reference]
			floats.AddConst(-shift, own[category.first:category.end])
			floats.AddConst(shift, own[c.constant.first:c.constant.end])
		}
		if row > first {
			floats.Sub(own, x[:columns])
		}
		x = append(x, own...)
	}
	return x[min(count-1, 1)*columns:]
}

// setCoefficients is the reverse.
func (m *Model) setCoefficients(first, count int, x []float64) {
	columns := 1 + len(m.Weights[first])
	x = append(make([]float64, count*columns-len(x)), x...)
	for k := range count {
		own := x[k*columns:][:columns]
		m.setRow(first+k, slices.Concat(own[1:], own[:1]))
	}
}
