package dataset

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dsa/dsa/dataset/internal/cells"
)

// A last row of totals is known by its numbers, since its caption may be in any language.

// moments are those of the numbers in a column. The zero value, which a column of levels
// keeps, is neither a match nor a miss.
type moments struct {
	sum, squares float64
	last         float64 // in the latest row that counts, or NaN
}

func (m *moments) add(v float64) { m.sum, m.squares, m.last = m.sum+v, m.squares+v*v, v }

// addLeftOut counts a row with no label, as the totals do.
func (t *table) addLeftOut(w *worker, row *cells.Row) {
	for _, k := range t.visited(w, row) {
		if t.routes[k].asText {
			continue
		}
		if class, v := t.readCell(&w.reader, row, k); class == cells.Number || class == cells.Measured {
			m := &w.moments[k]
			m.sum, m.squares = m.sum+v, m.squares+v*v
		}
	}
}

// mergeMoments returns those of the inputs and then the label, and the last row that counts.
func (t *table) mergeMoments() (all []moments, last sighting) {
	all = make([]moments, len(t.inputs)+1)
	for _, w := range t.idle {
		later := w.last.count > 0 && (last.count == 0 || last.isBefore(w.last))
		if later {
			last = w.last
		}
		for k, m := range w.moments {
			if all[k].sum, all[k].squares = all[k].sum+m.sum, all[k].squares+m.squares; later {
				all[k].last = m.last
			}
		}
	}
	return all, last
}

// chanceOfTotals bounds how likely an ordinary row is to match as many sums as the last does, if the
// rows above hold each value so many times.
func chanceOfTotals(columns []moments, rows int, times float64) float64 {
	const leastRows = 3
	n, misses := float64(rows-1), 0
	var chances []float64
	for _, m := range columns {
		sum, squares := (m.sum-m.last)/times, m.squares-m.last*m.last // of the rows above
		switch rounding := 1e-3*math.Abs(sum) + 1e-9*math.Sqrt(m.squares); {
		case math.IsNaN(m.last) || n < leastRows:
		case math.Abs(m.last-sum/n) < 1e-2*math.Abs(m.last): // a mean, as such a row has for a rate
		case !(math.Abs(m.last-sum) <= rounding):
			misses++
		case m.last != 0 && math.Abs(squares/(m.last*m.last)-1) > 1e-2: // or one other cell is the whole sum
			// To be so large (by Chebyshev), and then to hit a sum that spreads over at least √n values.
			hit := 1 / math.Sqrt(n)
			if digits, _, _ := strings.Cut(strconv.FormatFloat(math.Abs(m.last), 'e', -1, 64), "e"); len(digits) >= len("1.23") {
				hit = 1 / n
			}
			chances = append(chances, min(squares/n/(m.last*m.last), 1)*hit)
		}
	}
	chance := 1.0
	for _, c := range chances {
		chance *= min(c*float64(1+misses), 1) // any of the others could have matched in its place
	}
	return chance
}

// findTotals reports whether any rank has a row to leave out, and so all must survey again.
func (t *table) findTotals() (again bool, err error) {
	const sure, likely = 1e-3, 1e-2
	var found []int
	if !t.KeepTotals && !t.onlyLabels {
		all, last := t.mergeMoments()
		switch chance := chanceOfTotals(all, t.set.Total, 1); {
		case last.count == 0:
		case chance < sure && t.infers() && t.label >= 0:
			t.totals, found = append(t.totals, last.place), []int{1}
		case chance >= likely && chanceOfTotals(all, t.set.Total, 2) < sure:
			t.warn(fmt.Sprintf("%s %d holds half the sums of the rows above, as a total below subtotals does; remove any such rows", t.unit(), last.fileLine()))
		case chance < likely:
			t.warn(fmt.Sprintf("%s %d holds the sums of the rows above, and is read as a sample; if it is a total, remove it", t.unit(), last.fileLine()))
		}
	}
	all, err := share(t.job, found)
	return slices.Concat(all...) != nil, err
}

func (t *table) noteTotals() {
	for _, at := range t.totals {
		t.note(fmt.Sprintf("left out %s %d, which holds the totals of its columns; --keep-totals fits it too", t.unit(), at.fileLine()))
	}
}
