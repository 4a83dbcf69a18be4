package dataset

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/dsa/dsa/internal/suggest"
)

// readLabelFile reads Options.Labels as a table with a label and no features. Its
// missing labels are NaN.
func (j *job) readLabelFile(ctx context.Context) error {
	labels := &job{name: j.Labels, limits: j.limits, onlyLabels: true, past: j.past}
	labels.past.Sheet, labels.past.Header = cmp.Or(j.Sheet, j.past.Sheet), ""
	labels.Options = Options{Label: j.Label, Decimal: j.Decimal, Encoding: j.Encoding, Mixed: j.isLenient(), Counts: j.Counts, Regression: j.Regression, Missing: j.Missing}
	if labels.labels.like = j.Like; slices.Contains(j.KeepCase, anyLabel) {
		labels.KeepCase = []string{anyLabel}
	}
	set, err := labels.load(ctx, j.Labels)
	if err != nil {
		return namedError{err}
	}
	j.outside, j.Label, j.set.LabelDigits, j.set.Reading.MixedLabels = set, noLabel, set.LabelDigits, set.Reading.MixedLabels
	for _, note := range labels.labels.notes {
		j.note(note + " (" + j.Labels + ")")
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
	leading := t.leadingUnnamed()
	for c := range t.width {
		if t.width == 1 || !t.isRowNumbers(c, leading) && !t.leavesHidden(c, nil) {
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
