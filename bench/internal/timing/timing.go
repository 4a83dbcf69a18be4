// Package timing measures a solver's speed and summarises repeated measurements.
package timing

import (
	"context"
	"slices"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/dsa/dsa/kernel"
)

// Spread is the median, and the lower and upper quartiles.
type Spread struct{ Median, Low, High float64 }

// SpreadOf summarises at least one value.
func SpreadOf(values []float64) Spread {
	sorted := slices.Sorted(slices.Values(values))
	middle := (sorted[len(sorted)/2] + sorted[(len(sorted)-1)/2]) / 2
	return Spread{middle, stat.Quantile(0.25, stat.Empirical, sorted, nil), stat.Quantile(0.75, stat.Empirical, sorted, nil)}
}

// Rate steps a solver for about that long, and returns node steps a second.
func Rate(ctx context.Context, s *kernel.Solver, length time.Duration) (float64, error) {
	start, done := time.Now(), 0
	for batch := 1; ctx.Err() == nil; batch += batch/4 + 1 {
		for range batch {
			if err := s.Step(); err != nil {
				return 0, err
			}
		}
		if done += batch; time.Since(start) >= length {
			break
		}
	}
	seconds := time.Since(start).Seconds() // before X, which may copy
	return float64(done*s.X().Rows) / seconds, ctx.Err()
}
