// Package features names the features that a column of a table becomes.
package features

// AppendNames adds one for each level. With no levels it adds the column's own, and if it is marked, that of the mark.
func AppendNames(names []string, column string, levels []string, marked bool) []string {
	missing := column + " is missing"
	for _, level := range levels {
		if level == "" {
			names = append(names, missing)
		} else {
			names = append(names, column+"="+level)
		}
	}
	if len(levels) == 0 {
		names = append(names, column)
	}
	if marked {
		names = append(names, missing)
	}
	return names
}
