// Package totals finds the rows of a table that hold sums of other rows. It goes by their numbers,
// since a caption may be in any language, or absent.
package totals

import (
	"math"
	"slices"
	"sort"
)

// MaxColumns is how many columns a search takes, which is evidence enough.
const MaxColumns = 16

// Chances that an ordinary table would match as well.
const (
	sure     = 1e-4
	likely   = 5e-4
	anywhere = 1e-7 // for sums that may stand on any row
)

// Find takes columns with NaN for no number, and whether each row would be fitted. It returns the rows of totals,
// in order. If it cannot account for all that seem to be, doubt is such a row that would be fitted, and otherwise −1.
func Find(columns [][]float64, fitted []bool) (found []int, doubt int) {
	const rounds = 4 // totals of totals
	left := upTo(len(fitted))
	var suspects []int
	for range rounds {
		down, up := viewOf(columns, left), viewOf(columns, reversed(left))
		v := down.judge(fitted)
		if other := up.judge(fitted); other.rank > v.rank || other.rank == v.rank && other.chance < v.chance {
			v = other
		}
		if v.rank != nothing {
			suspects = nil
		}
		if v.rank != complete { // a grand total is suspect too, until its subtotals are found
			suspects = append(suspects, v.rows...)
		}
		if v.rank < grand {
			break
		}
		found = slices.Sorted(slices.Values(append(found, v.rows...)))
		left = slices.DeleteFunc(left, func(i int) bool { _, is := slices.BinarySearch(found, i); return is })
	}
	slices.Sort(suspects)
	if k := slices.IndexFunc(suspects, func(i int) bool { return fitted[i] }); k >= 0 {
		return found, suspects[k]
	}
	return found, -1
}

// Hints reports whether the first rows of a longer table give a reason to search all of it.
func Hints(columns [][]float64, fitted []bool) bool {
	if found, doubt := Find(columns, fitted); found != nil || doubt >= 0 {
		return true
	}
	up := viewOf(columns, reversed(upTo(len(fitted)))) // where subtotals come first, the sample ends within a run
	for lo, last := 0, len(fitted)-1; lo < last; lo++ {
		if up.compare(lo, last, 1).chance < likely {
			return true
		}
	}
	return false
}

func upTo(n int) []int {
	rows := make([]int, n)
	for i := range rows {
		rows[i] = i
	}
	return rows
}

func reversed(rows []int) []int {
	rows = slices.Clone(rows)
	slices.Reverse(rows)
	return rows
}

type table []column

// view is some rows of a table, in an order in which totals follow what they sum.
type view struct {
	table
	rows []int
}

func viewOf(columns [][]float64, rows []int) view {
	v := view{rows: rows}
	for _, all := range columns {
		values := make([]float64, len(rows))
		for k, i := range rows {
			values[k] = all[i]
		}
		v.table = append(v.table, newColumn(values))
	}
	return v
}

// What a view may have, from the least to the best understood.
const (
	nothing  = iota
	doubtful // rows that may be totals, or totals that do not account for the whole table
	grand    // a last row that holds a half or a third of the sums, as one below subtotals does
	complete // totals that divide the table into runs
)

type verdict struct {
	rank   int
	chance float64
	rows   []int
}

func (v view) judge(fitted []bool) verdict {
	const leastRows = 3 // that one total sums
	last := len(v.rows) - 1
	if last < leastRows {
		return verdict{}
	}
	best := v.bestChain()
	chance := math.Exp(-best.rarity)
	var rows []int
	for l := best; l.before != nil; l = l.before {
		rows = append(rows, v.rows[l.end-1])
	}
	whole := !slices.ContainsFunc(v.rows[best.end:], func(i int) bool { return fitted[i] }) && len(v.rows)-best.end <= leastRows
	below := min(v.compare(0, last, 2).chance, v.compare(0, last, 3).chance)
	switch {
	case whole && chance < sure:
		return verdict{complete, chance, rows}
	case below < sure:
		return verdict{grand, below, v.rows[last : last+1 : last+1]}
	case whole && chance < likely, chance < anywhere && best.hits > 1:
		return verdict{doubtful, chance, rows}
	}
	return v.findStray()
}

// link is a total in a chain of them, each of which sums the rows since the one before.
type link struct {
	before *link
	end    int     // the row after it
	outer  int     // the row after the latest total of subtotals
	rarity float64 // minus the logarithm of the chain's chance, which would underflow
	hits   int     // in the whole chain
}

// bestChain tries each row as the total of the rows since the start, the best chain, the latest sure total and the
// latest few of any kind. A row may equal a short run by chance, so no one chain is followed alone.
func (v view) bestChain() *link {
	const telling = 0.05
	start := new(link)
	best, firm, latest := start, start, [3]*link{start, start, start}
	for r := range v.rows {
		var next *link
		open := [...]*link{start, best, firm, latest[0], latest[1], latest[2]}
		for k, l := range open {
			if slices.Contains(open[:k], l) {
				continue
			}
			lo, times, outer := l.end, 1.0, l.outer
			if lo == r {
				lo, times, outer = l.outer, 2, r+1
			}
			m := v.compare(lo, r, times)
			if r+1 < len(v.rows) {
				m.chance *= float64(r - lo) // so many rows had a try
			}
			if !m.any || m.misses > 0 && m.chance > telling {
				continue
			}
			if rarity := l.rarity - math.Log(min(m.chance, 1)); next == nil || rarity > next.rarity || rarity == next.rarity && l.end > next.before.end {
				next = &link{l, r + 1, outer, rarity, l.hits + m.hits}
			}
		}
		if next == nil {
			continue
		}
		if latest = [3]*link{next, latest[0], latest[1]}; next.rarity >= best.rarity {
			best = next
		}
		if next.rarity-next.before.rarity > -math.Log(sure) && next.rarity >= firm.rarity {
			firm = next
		}
	}
	return best
}

// findStray looks for a total of a run that starts anywhere, as where only some groups have one.
// A column with no negative value shows where that run would start.
func (v view) findStray() verdict {
	for r := 2; r < len(v.rows); r++ {
		k := slices.IndexFunc(v.table, func(c column) bool { return !c.signed && c.values[r] > 1.2*(c.sums[r]-c.sums[r-2]) })
		if k < 0 {
			continue
		}
		c := &v.table[k]
		lo := sort.SearchFloat64s(c.sums[:r], c.sums[r]-c.values[r]*(1+1e-9))
		if m := v.compare(lo, r, 1); m.hits > max(m.misses, 1) && m.chance*float64(r-lo)*float64(len(v.rows)) < anywhere {
			return verdict{doubtful, m.chance, v.rows[r : r+1 : r+1]}
		}
	}
	return verdict{}
}
