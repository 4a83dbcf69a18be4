// Package features counts and names the features that a column of a table becomes.
package features

// The kinds of a dataset.Variable.
const (
	Number   = "number"
	Boolean  = "boolean"
	Date     = "date"
	Category = "category"
)

// Count is one for each level of a category. Any other column has its own, and if it is marked, that of the mark.
func Count(kind string, levels []string, marked bool) int {
	switch {
	case kind == Category:
		return len(levels)
	case marked:
		return 2
	}
	return 1
}

// AppendNames adds those of a column's features.
func AppendNames(names []string, column, kind string, levels []string, marked bool) []string {
	missing := column + " is missing"
	for _, level := range levels {
		if level == "" {
			names = append(names, missing)
		} else {
			names = append(names, column+"="+level)
		}
	}
	if kind != Category {
		names = append(names, []string{column, missing}[:Count(kind, levels, marked)]...)
	}
	return names
}
