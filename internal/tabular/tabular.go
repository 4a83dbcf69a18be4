// Package tabular sees a data set as the table that it was read from: a cell for each column, and not a value for each feature.
package tabular

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/features"
	"github.com/dsa/dsa/internal/labels"
	"github.com/dsa/dsa/internal/rows"
)

// Reference is the cell of a category's reference level.
const Reference = -1

// Variables are those of a set, or if it has none, a number for each feature.
func Variables(set *dataset.Set) []dataset.Variable {
	if set.Variables != nil {
		return set.Variables
	}
	_, width := set.Samples.Dims()
	variables := make([]dataset.Variable, width)
	for j := range variables {
		if variables[j].Kind = features.Number; set.Columns != nil {
			variables[j].Name = set.Columns[j]
		}
	}
	return variables
}

// featureColumns are the places in a table of those with that role.
func featureColumns(roles string) (columns []int) {
	for c, role := range roles {
		if role == 'f' {
			columns = append(columns, c)
		}
	}
	return columns
}

// FeatureNames calls a feature with no name by its place in the training file.
func FeatureNames(s *dataset.Schema) func(feature int) string {
	columns := featureColumns(s.Roles)
	return func(j int) string {
		switch {
		case len(s.Columns) > 0 && s.Columns[j] != "":
			return s.Columns[j]
		case len(columns) == s.Features:
			return fmt.Sprint("column ", columns[j]+1)
		default:
			return fmt.Sprint("feature ", j+s.IndexBase)
		}
	}
}

// FindVariable takes a column's name, or else its number from 1. It returns −1 if that is no variable.
func FindVariable(s *dataset.Schema, column string) int {
	names := make([]string, len(s.Variables))
	for k := range names {
		names[k] = s.Variables[k].Name
	}
	if k := labels.Index(names, column); k >= 0 {
		return k
	}
	if n, err := strconv.Atoi(column); err == nil && n >= 1 && n <= len(s.Roles) && s.Roles[n-1] == 'f' && len(names) > 0 {
		return strings.Count(s.Roles[:n-1], "f")
	}
	return -1
}

// Levels are the names of the cells of a category or a boolean.
func Levels(v *dataset.Variable) []string {
	if v.Kind == features.Boolean {
		return []string{"FALSE", "TRUE"}
	}
	return v.Levels
}

// LevelOrder lists the places of a category's levels as the file declared them. Failing that, they
// go by size if all are numbers, and otherwise stay in byte order.
func LevelOrder(v *dataset.Variable) []int {
	order, keys := make([]int, len(v.Levels)), make([]float64, len(v.Levels))
	numbers := len(v.Order) == 0
	for k, level := range v.Levels {
		var err error
		keys[k], err = strconv.ParseFloat(level, 64)
		order[k], numbers = k, numbers && err == nil
	}
	if !numbers {
		clear(keys)
	}
	for n, level := range v.Order {
		if k, found := slices.BinarySearch(v.Levels, level); found {
			keys[k] = float64(n - len(v.Order))
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(keys[a], keys[b]) })
	return order
}

// Width is a variable's number of features.
func Width(v *dataset.Variable) int { return features.Count(v.Kind, v.Levels, v.Marked) }

// Rows yields each sample with a cell for each of the Variables, in a slice that it uses again. The cell of a category
// is the place of its level. Any other is its value, or NaN if it is missing.
func Rows(set *dataset.Set) iter.Seq2[int, []float64] {
	variables := Variables(set)
	var variableOf, placeOf []int // by feature
	blank := make([]float64, len(variables))
	for k := range variables {
		for place := range Width(&variables[k]) {
			variableOf, placeOf = append(variableOf, k), append(placeOf, place)
		}
		if variables[k].Kind == features.Category {
			blank[k] = Reference
		}
	}
	return func(yield func(int, []float64) bool) {
		count, _ := set.Samples.Dims()
		cells := make([]float64, len(variables))
		for i := range count {
			copy(cells, blank)
			index, value := set.Samples.Row(i)
			for at, v := range value {
				j := rows.Column(index, at)
				switch k := variableOf[j]; {
				case v == 0:
				case variables[k].Kind == features.Category:
					cells[k] = float64(placeOf[j])
				case placeOf[j] == 0:
					cells[k] = v
				default: // the mark, which follows the mean
					cells[k] = math.NaN()
				}
			}
			if !yield(i, cells) {
				return
			}
		}
	}
}
