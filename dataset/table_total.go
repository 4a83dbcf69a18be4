package dataset

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/dataset/internal/totals"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/suggest"
)

// The search for totals takes rows in order, on one core. So it covers a long file only if the first rows have
// subtotals, or the first or the last row is as large as a total of many rows is.

// moments are those of the numbers in a column.
type moments struct {
	squares float64
	last    float64 // in the latest row that counts, or NaN
}

func (m *moments) add(v float64) { m.squares, m.last = m.squares+v*v, v }

// momentsOf takes an input, or for the label their number.
func (t *table) momentsOf(k int) (all moments) {
	var last sighting
	for _, w := range t.idle {
		if w.moments == nil {
			continue
		}
		if all.squares += w.moments[k].squares; w.last.count > 0 && (last.count == 0 || last.isBefore(w.last)) {
			last, all.last = w.last, w.moments[k].last
		}
	}
	return all
}

// summable is the numbers in which totals are looked for.
type summable struct {
	inputs  []int       // as for momentsOf
	columns [][]float64 // of those, and then of the weight and the exposure
	places  []place
	fitted  []bool
}

// gather reads up to so many rows, and reports whether the file has more. It passes over rows with no number.
func (t *table) gather(ctx context.Context, most int) (s summable, more bool, err error) {
	for k := range t.inputs {
		if in := &t.inputs[k]; !in.asText && in.Kind != kindDate {
			s.inputs = append(s.inputs, k)
		}
	}
	roles := slices.DeleteFunc(slices.Clone(t.roles), func(r roleColumn) bool { return r.role != weightRole && r.role != exposureRole })
	if room := totals.MaxColumns - len(roles) - 1; len(s.inputs) > room {
		s.inputs = slices.Delete(s.inputs, room/2, len(s.inputs)-room/2)
	}
	if t.label >= 0 {
		s.inputs = append(s.inputs, len(t.inputs))
	}
	s.columns = make([][]float64, len(s.inputs)+len(roles))
	const aCell, aRow = 80, 100 // bytes, with the search's own
	if err := mem.Check("the search for totals", float64(min(most, t.set.Total))*float64(aRow+aCell*len(s.columns))); err != nil {
		return s, false, err
	}
	w := t.hire(0)
	defer t.release(w)
	t.prepareReaders(w)
	var values []float64
	for i := 0; i < len(t.pieces) && err == nil; i++ {
		p := t.pieces[i] // a copy, since a scan counts its lines
		err = t.scan(w, &p, func(row *cells.Row) error {
			if most--; most < 0 || row.Listed != nil {
				more = row.Listed == nil
				return errEnough
			}
			values = values[:0]
			for _, k := range s.inputs {
				values = append(values, t.summableAt(w, row, k))
			}
			for _, r := range roles {
				values = append(values, numberOrNaN(w.reader.Number(row, r.column)))
			}
			if slices.ContainsFunc(values, func(v float64) bool { return !math.IsNaN(v) }) {
				for c, v := range values {
					s.columns[c] = append(s.columns[c], v)
				}
				s.places, s.fitted = append(s.places, place{&t.pieces[i], row.Line}), append(s.fitted, t.label < 0 || !w.reader.IsMissing(row, t.label))
			}
			return ctx.Err()
		})
	}
	if errors.Is(err, errEnough) {
		err = nil
	}
	return s, more, err
}

func (t *table) summableAt(w *worker, row *cells.Row, k int) float64 {
	r := &w.reader
	if k < len(t.inputs) {
		class, v := t.readCell(r, row, int32(k))
		return numberOrNaN(v, class == cells.Number || class == cells.Measured)
	}
	v, ok := r.Number(row, t.label)
	if !ok && t.target.amounts && r.ReadQuantity(row.Text[t.label]) {
		return r.Quantity.Guess(t.mark)
	}
	return numberOrNaN(v, ok)
}

func numberOrNaN(v float64, ok bool) float64 {
	if !ok {
		return math.NaN()
	}
	return v
}

// endsLarge reports whether the first row or the last is far out in at least half of its numbers other than 0.
func (t *table) endsLarge(s *summable) bool {
	const farOut = 50 // times the mean square
	var votes [2]int
	var large [2]bool
	for c, k := range s.inputs {
		m := t.momentsOf(k)
		for end, v := range [...]float64{s.columns[c][0], m.last} {
			if v*v*float64(t.set.Total) > farOut*m.squares {
				votes[end], large[end] = votes[end]+1, true
			} else if math.Abs(v) > 0 {
				votes[end]--
			}
		}
	}
	return large[0] && votes[0] >= 0 || large[1] && votes[1] >= 0
}

// findTotals lists those of this file.
func (t *table) findTotals(ctx context.Context) error {
	const sampledCells, leastSampled = 1 << 13, 128
	if t.KeepTotals || t.onlyLabels || t.Like != nil && t.label < 0 && t.outside == nil {
		return nil
	}
	s, more, err := t.gather(ctx, max(sampledCells/t.width, leastSampled))
	if err != nil || s.places == nil {
		return err
	}
	if more {
		if !t.endsLarge(&s) && !totals.Hints(s.columns, s.fitted) {
			return nil
		}
		if s, _, err = t.gather(ctx, math.MaxInt); err != nil {
			return err
		}
	}
	found, doubt := totals.Find(s.columns, s.fitted)
	if doubt >= 0 {
		return fault(s.places[doubt].fileLine(), "the row holds the sums of other rows, as a total or a subtotal does; remove all such rows, or if it is a sample add --keep-totals")
	}
	t.isTotal = map[place]bool{}
	for _, i := range found {
		t.totals, t.isTotal[s.places[i]] = append(t.totals, s.places[i]), true
	}
	return nil
}

func (t *table) noteTotals() {
	if t.totals == nil {
		return
	}
	var lines []string
	for _, at := range t.totals {
		lines = append(lines, strconv.Itoa(at.fileLine()))
	}
	text := fmt.Sprintf("%s %s, which holds the totals of its columns; --keep-totals keeps it", t.unit(), lines[0])
	if len(lines) > 1 {
		text = fmt.Sprintf("%ss %s, which hold totals or subtotals; --keep-totals keeps them", t.unit(), suggest.Some(lines))
	}
	if t.Like != nil {
		text = "the labels on " + text
	}
	t.note("left out " + text)
}
