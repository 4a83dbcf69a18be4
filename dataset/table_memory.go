package dataset

import (
	"context"
	"fmt"
	"sync/atomic"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/par"
)

// A table that cannot fit is refused as soon as that is sure, and not after its survey. Dense or
// sparse, a row takes 8 bytes for each level and each number that is not zero, and at least 8.

// leastBytes is a lower bound for so many rows, of which some are stored.
func (t *table) leastBytes(rows, stored, nonzeros float64) float64 {
	const size, place, value = 4, 4, 8
	if t.Select != nil { // it may choose none
		return (size + place) * rows
	}
	bytes := size*rows + value*max(stored, nonzeros)
	if t.label >= 0 && t.Like == nil {
		bytes += value * stored
	}
	return bytes
}

// checkSourceFits goes by the number of rows, and if that leaves doubt, counts the numbers.
func (t *table) checkSourceFits(ctx context.Context, source cells.Source) error {
	columns, rows := source.Columns(), source.Rows()
	var left float64
	switch {
	case t.keepsUnlabelled():
	case t.label >= 0:
		left = columns[t.label].Nulls
	case t.outside != nil:
		left = float64(len(t.outside.Unlabelled))
	}
	check := func(nonzeros float64) error {
		return mem.Check(fmt.Sprintf("%.0f rows, at the least,", rows), t.leastBytes(rows, rows-left, nonzeros))
	}
	if err := check(0); err != nil || check(rows*float64(len(t.features))) == nil {
		return err
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var nonzeros atomic.Int64
	par.For(len(t.features), 1, func(lo, hi int) {
		for _, c := range t.features[lo:hi] {
			count := -left // the rows that are left out may have had them
			for g := 0; g < source.Groups() && ctx.Err() == nil; g++ {
				count += source.Nonzeros(g, c)
			}
			if count > 0 {
				if err := check(float64(nonzeros.Add(int64(count)))); err != nil {
					stop(err)
				}
			}
		}
	})
	return context.Cause(ctx)
}

// usage is what a worker has surveyed and not yet reported.
type usage struct{ rows, stored, nonzeros int }

// checkSurveyFits follows each row.
func (t *table) checkSurveyFits(u *usage) error {
	const between = 1 << 20 // rows and numbers; a check reads files of the system
	if u.rows++; u.rows+u.nonzeros < between {
		return nil
	}
	bytes := t.surveyed.Add(int64(t.leastBytes(0, float64(u.stored), float64(u.nonzeros)))) // the rows' sizes are held already
	*u = usage{}
	return mem.Check("the rows read so far", float64(bytes))
}
