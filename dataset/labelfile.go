package dataset

import (
	"context"
	"fmt"
	"math"
	"strings"

	"github.com/dsa/dsa/internal/suggest"
	"github.com/dsa/dsa/internal/textfile"
)

// readLabelFile reads Options.Labels as a table with a label and no features. Its
// missing labels are NaN.
func (j *job) readLabelFile(ctx context.Context) error {
	labels := &job{name: j.Labels, limits: j.limits, onlyLabels: true}
	labels.Options = Options{Label: j.Label, Decimal: j.Decimal, Encoding: j.Encoding, Mixed: j.isLenient(), Counts: j.Counts}
	set, err := labels.load(ctx, j.Labels)
	if err != nil {
		return namedError{err}
	}
	j.outside, j.Label = set, noLabel
	for _, note := range set.Notes {
		if strings.HasPrefix(note, warning) {
			j.note(note + " (" + j.Labels + ")")
		}
	}
	j.note("the labels are from " + j.Labels)
	return nil
}

// assignOnlyLabel finds the one column of a file of labels.
func (j *job) assignOnlyLabel(t *columns, _ []bool) error {
	if t.label >= 0 {
		return nil
	}
	var found []string
	for c := range t.width {
		if t.names == nil || t.width == 1 || !textfile.IsRowNumbers(c, t.names[c]) {
			t.label, found = c, append(found, t.describe(c))
		}
	}
	if len(found) != 1 {
		return fault(0, fmt.Sprintf("the file of labels has %s (%s); choose one with --label", plural(len(found), "column"), suggest.Some(found)))
	}
	return nil
}

// outsideLabel is that of a row of the file, or NaN.
func (j *job) outsideLabel(row int) float64 {
	if row >= len(j.outside.Labels) { // the count will show it
		return math.NaN()
	}
	return j.outside.Labels[row]
}
