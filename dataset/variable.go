package dataset

import (
	"errors"
	"fmt"
	"slices"

	"github.com/dsa/dsa/dataset/internal/date"
	"github.com/dsa/dsa/internal/features"
)

// Variable says how a column of a table becomes features. Those of a table's variables
// follow each other in order.
type Variable struct {
	// Name is empty if the table has no header.
	Name string `json:"name"`
	// Kind is "number", "boolean" or "date", each of which is one feature, or "category".
	// A date is in days since 1970-01-01.
	Kind string `json:"kind"`
	// Levels are those of a category, in byte order. Each is a feature of 0 or 1, and the
	// empty one stands for a missing cell.
	Levels []string `json:"levels,omitempty"`
	// Order lists those levels, less the empty one, as the file declared them. It is nil if the file did not,
	// or if they are in byte order or, being all numbers, in order of size.
	Order []string `json:"order,omitempty"`
	// KeepCase says that a cell must be spelled as its level is. Otherwise it may differ in letter case,
	// width, spacing or a final point.
	KeepCase bool `json:"keep_case,omitempty"`
	// Reference is a level that has no feature: the one that the rows of a large sparse file leave out.
	Reference string `json:"reference,omitempty"`
	// Marked says that training had missing cells. Mean takes their place, and a second
	// feature is 1 for them.
	Marked bool    `json:"marked,omitempty"`
	Mean   float64 `json:"mean,omitempty"`
	// DateOrder is "dmy", "mdy" or "ymd" if training had dates that depend on it.
	DateOrder string `json:"date_order,omitempty"`
	// Unit is the currency or unit that a number had in training, or "h:m:s" for a time, which is
	// in seconds. Decimal is "point" or "comma" if those amounts depended on it.
	Unit    string `json:"unit,omitempty"`
	Decimal string `json:"decimal,omitempty"`
}

const (
	kindNumber   = features.Number
	kindBoolean  = features.Boolean
	kindDate     = features.Date
	kindCategory = features.Category

	maxLevels = 1 << 20
)

func (v *Variable) isPlain() bool { return v.Kind == kindNumber && !v.Marked && v.Unit == "" }

// width is the number of features.
func (v *Variable) width() int { return features.Count(v.Kind, v.Levels, v.Marked) }

// namedLevels are all but that of a missing cell.
func (v *Variable) namedLevels() []string {
	if len(v.Levels) > 0 && v.Levels[0] == "" {
		return v.Levels[1:]
	}
	return v.Levels
}

func (v *Variable) validate() error {
	switch category := v.Kind == kindCategory; {
	case !slices.Contains([]string{kindNumber, kindBoolean, kindDate, kindCategory}, v.Kind):
		return fmt.Errorf("the kind %s is not known", quote(v.Kind))
	case category != (len(v.Levels) > 0) || category && v.Marked:
		return errors.New("a category, and no other kind, has levels and no mean")
	case v.DateOrder != "" && !slices.Contains(date.Names[:], v.DateOrder):
		return fmt.Errorf("the date order %s is not known", quote(v.DateOrder))
	case v.Decimal != "" && marks[v.Decimal] == 0:
		return fmt.Errorf("the decimal mark %s is not known", quote(v.Decimal))
	case v.Reference != "" && (!category || slices.Contains(v.Levels, v.Reference)):
		return errors.New("a reference is a level of a category that has no feature")
	case v.Order != nil && !slices.Equal(slices.Sorted(slices.Values(v.Order)), v.namedLevels()):
		return errors.New("the order does not list each level once")
	case v.Mean*0 != 0:
		return errors.New("the mean is not finite")
	}
	for k := 1; k < len(v.Levels); k++ {
		if v.Levels[k-1] >= v.Levels[k] {
			return fmt.Errorf("the level %s is repeated or out of order", quote(v.Levels[k]))
		}
	}
	return nil
}
