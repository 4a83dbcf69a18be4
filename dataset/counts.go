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

var logName = textfile.Pattern(`(?i)^l(og|n)|[^a-z]l(og|n)([^a-z]|$)`)

// checkOffsets points out a column of --offset whose logarithm was not taken.
func (j *job) checkOffsets() error {
	const hugeLog = 50 // no exposure is e to this
	s := &j.set
	if j.Offset == "" || len(s.Offsets) == 0 || slices.Min(s.Offsets) < 0 {
		return nil
	}
	if slices.Max(s.Offsets) > hugeLog || !logName().MatchString(s.OffsetColumn) && suitAsExposures(s.Offsets, s.Labels) {
		j.warn(fmt.Sprintf("the offsets look like exposures, and not their logarithms; if they are, give --exposure %s in place of --offset", j.Offset))
	}
	return nil
}

// suitAsExposures compares the Poisson likelihoods of one common rate, with the values as exposures and as
// their logarithms. Since the mistake is costly, only clear evidence speaks for the latter: more than chance
// would give, and more than a feature that goes with both the exposure and the rate is likely to.
func suitAsExposures(values, counts []float64) bool {
	const byChance, byCount = 2, 0.05 // in the log-likelihood
	if counts == nil || slices.Min(values) == slices.Max(values) {
		return false
	}
	shift, advantage := floats.LogSumExp(values)-math.Log(floats.Sum(values)), 0.0
	for i, count := range counts {
		if count > 0 {
			advantage += count * (math.Log(values[i]) - values[i] + shift)
		}
	}
	return advantage > -byChance-byCount*floats.Sum(counts)
}
