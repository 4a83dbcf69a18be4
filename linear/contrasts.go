package linear

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/features"
	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/suggest"
	"github.com/dsa/dsa/internal/tabular"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear/internal/num"
)

// contrasts are R's treatment contrasts. A model has a weight for every level of a category, and they are not
// identified without a penalty. So one level is the reference, and the others' weights are differences from it.
// Columns count as in package inference, where the intercept is 0.
type contrasts struct {
	omitted    []bool // the references, and the intercept if there is none
	order      []int  // in which a table lists them
	constant   span   // columns that add up to 1: the intercept, or else the first category, which has no reference
	categories []category
}

type span struct{ first, end int }

type category struct {
	span
	reference int
}

// contrastsOf takes the reference levels that were chosen, by column.
func contrastsOf(s *dataset.Schema, intercept bool, chosen map[string]string) (contrasts, error) {
	c := contrasts{omitted: make([]bool, 1+s.Features), order: num.UpTo(1 + s.Features)}
	if c.omitted[0] = !intercept; intercept {
		c.constant.end = 1
	}
	references, err := findReferences(s, chosen)
	own := span{end: 1}
	for k, v := range s.Variables {
		if own = (span{own.end, own.end + tabular.Width(&v)}); v.Kind != features.Category {
			continue
		}
		order := tabular.LevelOrder(&v)
		for n, level := range order {
			c.order[own.first+n] = own.first + level
		}
		reference, isChosen := references[k]
		if !isChosen {
			reference = order[0]
		}
		switch {
		case v.Reference != "":
		case c.constant.end == 0:
			c.constant = own
		default:
			c.categories, c.omitted[own.first+reference] = append(c.categories, category{own, own.first + reference}), true
		}
	}
	return c, err
}

// findReferences returns the place of each among its levels, by variable. It passes over one for the label.
func findReferences(s *dataset.Schema, chosen map[string]string) (map[int]int, error) {
	references := map[int]int{}
	for _, column := range slices.Sorted(maps.Keys(chosen)) {
		if isLabelColumn(s, column) {
			continue
		}
		k := tabular.FindVariable(s, column)
		if k < 0 || s.Variables[k].Kind != features.Category || s.Variables[k].Reference != "" {
			return nil, fmt.Errorf("%w: %q is no column of levels in the model, so it takes no reference level; check its name, or make it categorical", kernel.ErrOption, column)
		}
		levels := s.Variables[k].Levels
		if references[k] = labels.Index(levels, chosen[column]); references[k] < 0 {
			return nil, fmt.Errorf("%w: no row that is fitted has the level %q of %q; its levels are %s", kernel.ErrOption, chosen[column], column, suggest.Some(levels))
		}
	}
	return references, nil
}

func isLabelColumn(s *dataset.Schema, column string) bool {
	number := 1 + strings.IndexByte(s.Roles, 'l')
	return column == s.LabelColumn || tabular.FindVariable(s, column) < 0 && (strings.EqualFold(column, s.LabelColumn) || column == strconv.Itoa(number))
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
