package dataset

import (
	"fmt"
	"slices"
)

// Schema is what a model remembers of its training file, so that other files
// can be read to fit it. Its fields are those of [Set], but for the last four.
type Schema struct {
	Features     int
	Columns      []string
	LabelColumn  string
	OffsetColumn string
	Roles        string
	Format       string
	IndexBase    int
	Variables    []Variable
	Reading      Reading

	// Means and Deviations are those of each feature over the training samples, with
	// their weights, or nil. A fit sets Deviations, and for a table Means, which stand in
	// for the missing cells of a column that had none in training. Either counts as nil
	// unless it has a value for each feature, so a program may still resize a model.
	Means, Deviations []float64
	// Contrasts says that each level's weight is a difference from a reference level, so a level that
	// training did not have has no prediction.
	Contrasts bool
	// Classes are the model's, or nil. A word label that is one of them in another spelling takes theirs.
	Classes []string
}

// Schema describes s for [Options.Like].
func (s *Set) Schema() Schema {
	_, features := s.Samples.Dims()
	base := 1
	if s.Format == formatLIBSVM {
		base = s.IndexBase
	}
	return Schema{
		Features: features, Columns: slices.Clone(s.Columns), LabelColumn: s.LabelColumn, OffsetColumn: s.OffsetColumn, Roles: s.Roles,
		Format: s.Format, IndexBase: base, Variables: slices.Clone(s.Variables), Reading: s.Reading,
	}
}

// Validate reports fields that do not fit together.
func (s *Schema) Validate() error {
	width := 0
	for k := range s.Variables {
		if err := s.Variables[k].validate(); err != nil {
			return fmt.Errorf("variable %d: %w", k+1, err)
		}
		width += s.Variables[k].width()
	}
	switch {
	case s.Features < 0 || s.Features > maxFeatures+1 || s.Features == 0 && s.Roles == "": // only a table may be its label alone
		return fmt.Errorf("there are %d features", s.Features)
	case s.IndexBase != 0 && s.IndexBase != 1:
		return fmt.Errorf("the index base is %d", s.IndexBase)
	case (len(s.Columns) > 0 || width > 0) && len(s.Columns) != s.Features:
		return fmt.Errorf("%d column names for %d features", len(s.Columns), s.Features)
	case width > 0 && width != s.Features:
		return fmt.Errorf("the variables make %d features, not %d", width, s.Features)
	}
	return s.Reading.validate()
}

func (s *Schema) hasMeans() bool { return len(s.Means) == s.Features }

// inputs returns how many columns of a table make the features, and their names if it had any.
func (s *Schema) inputs() (count int, names []string) {
	if len(s.Variables) == 0 {
		return s.Features, s.Columns
	}
	for k := range s.Variables {
		names = append(names, s.Variables[k].Name)
	}
	if slices.Max(names) == "" {
		names = nil
	}
	return len(s.Variables), names
}
