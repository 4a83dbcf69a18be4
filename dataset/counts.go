package dataset

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/textfile"
)

// What a fit of counts asks of a file: labels that are not negative, and offsets that are logarithms.

func (j *job) checkCount(line int, label float64) error {
	if !j.Counts || !(label < 0) {
		return nil
	}
	return fault(line, fmt.Sprintf("the count %v is negative; correct or remove the row, or choose another column with --label", label))
}

var (
	logName      = textfile.Pattern(`(?i)^l(og|n)|[^a-z]l(og|n)([^a-z]|$)`)
	exposureName = textfile.Pattern(`(?i)expos|years?|yrs|months?|weeks?|days?|hours?|time|duration|pop|risk`)
)

// checkOffsets refuses a column of --offset whose logarithm was not taken, unless --numeric vouches for it.
func (j *job) checkOffsets() error {
	const hugeLog = 50 // no exposure is e to this
	s := &j.set
	if j.Offset == "" || !j.Counts || len(s.Offsets) == 0 || slices.Min(s.Offsets) < 0 || slices.Contains(j.Numeric, j.Offset) {
		return nil
	}
	// Evidence must be more than chance would give, and more than a feature that goes with both the exposure and the rate is likely to.
	const byChance, byCount = 2, 0.05 // in the log-likelihood
	needed := byChance + byCount*floats.Sum(s.Labels)
	if exposureName().MatchString(s.OffsetColumn) || !slices.ContainsFunc(s.Offsets, func(v float64) bool { return v != math.Trunc(v) }) {
		needed = -needed // the counts must then speak for logarithms
	}
	varies := slices.Min(s.Offsets) < slices.Max(s.Offsets)
	if slices.Max(s.Offsets) > hugeLog || varies && !logName().MatchString(s.OffsetColumn) && advantageAsExposures(s.Offsets, s.Labels) > needed {
		return fault(0, fmt.Sprintf("the offsets look like exposures, and not their logarithms; give --exposure %s in place of --offset, or if they are logarithms add --numeric %[1]s", j.Offset))
	}
	return nil
}

// advantageAsExposures compares the Poisson log-likelihoods of one common rate, with the values as exposures
// and as their logarithms.
func advantageAsExposures(values, counts []float64) (advantage float64) {
	shift := floats.LogSumExp(values) - math.Log(floats.Sum(values))
	for i, count := range counts {
		if count > 0 {
			advantage += count * (math.Log(values[i]) - values[i] + shift)
		}
	}
	return advantage
}
