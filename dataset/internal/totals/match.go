package totals

import (
	"math"
	"slices"
)

// column has running sums, so that any run of rows is added up in one step.
type column struct {
	values        []float64 // NaN for no number
	sums, squares []float64 // of the rows before each
	grain         float64   // about how finely its values differ
	signed        bool
}

func newColumn(values []float64) column {
	c := column{values: values, sums: make([]float64, len(values)+1), squares: make([]float64, len(values)+1), grain: grainOf(values)}
	for i, v := range values {
		if math.IsNaN(v) {
			v = 0
		}
		c.sums[i+1], c.squares[i+1], c.signed = c.sums[i]+v, c.squares[i]+v*v, c.signed || v < 0
	}
	return c
}

// grainOf is the greatest common divisor of the first values. If many of them repeat it is their least gap,
// since thirds and other rounded steps have no such divisor.
func grainOf(values []float64) float64 {
	const sampled = 64
	sizes := []float64{0}
	for k := 0; k < len(values) && len(sizes) <= sampled; k++ {
		if size := math.Abs(values[k]); size > 0 {
			sizes = append(sizes, size)
		}
	}
	slices.Sort(sizes)
	count, noise := len(sizes), 1e-9*sizes[len(sizes)-1]
	sizes = slices.Compact(sizes)
	gap, divisor := math.Inf(1), 0.0
	for k, size := range sizes[1:] {
		gap = min(gap, size-sizes[k])
		for size > noise {
			divisor, size = size, math.Abs(math.Remainder(divisor, size))
		}
	}
	if 4*len(sizes) <= 3*count {
		return gap
	}
	return divisor
}

// repeats estimates how many runs of that length end with the value of row r, if many nearby ones do, and is otherwise 1.
func (c *column) repeats(r, length int) float64 {
	const runs, many = 16, 8 // on each side, and one in so many
	near := c.values[max(0, r-runs*length):min(len(c.values), r+runs*length)]
	count := 0
	for _, v := range near {
		if v == c.values[r] {
			count++
		}
	}
	if count < 2 || many*count*length < len(near) {
		return 1
	}
	return float64(count*len(c.values)) / float64(len(near))
}

// continuesSeries reports whether row r and the one above go on by a constant step or ratio, in a run from lo.
// In 1, 2, 3 and in a series that doubles, a sum is no sign of a total.
func (c *column) continuesSeries(lo, r int) bool {
	follows := func(r int) bool {
		a, b, v := c.values[r-2], c.values[r-1], c.values[r]
		return math.Abs(v-2*b+a) <= 1e-9*math.Abs(v) || math.Abs(v*a-b*b) < 0.05*b*b
	}
	return r >= 2 && follows(r) && (r == 2 || r == lo+2 || follows(r-1))
}

// match is how well a row holds the sums of a run of rows.
type match struct {
	chance       float64 // that an ordinary row would do as well
	hits, misses int     // columns; a hit is one that counts towards the chance
	any          bool    // some sum other than 0 is matched
}

// compare tries row r as the total of the rows from lo up to r, which hold each value so many times.
func (t table) compare(lo, r int, times float64) match {
	const longestDesign = 32
	m, n := match{chance: 1}, float64(r-lo)
	var chances, shapes [MaxColumns]float64
	for k := range t {
		c := &t[k]
		v, sum, squares := c.values[r], (c.sums[r]-c.sums[lo])/times, c.squares[r]-c.squares[lo]
		off, size := math.Abs(v-sum), math.Abs(v)
		rounding := 1e-3 * size
		if v != math.Trunc(v) && c.grain < size/20 { // each cell may have been rounded
			rounding = max(rounding, min(c.grain, 0.1)*math.Sqrt(n))
		}
		switch shape := squares / (v * v); {
		case math.IsNaN(v), v == 0 && sum == 0:
		case off <= rounding:
			m.any = true
			// One cell may be the whole sum, and a multiple of another column says nothing new.
			alike := func(other float64) bool { return math.Abs(shape/other-1) < 1e-4 }
			if math.Abs(shape-1) > 1e-2 && shape > 0 && !c.continuesSeries(lo, r) && !slices.ContainsFunc(shapes[:m.hits], alike) {
				// To be so large (by Chebyshev), and then to hit the sum.
				chance := min(shape/n, 1) * max(c.grain, 2*off) / size
				// A design may repeat doses such as 1, 2, 5, 8 for every subject, and then all its runs are one coincidence.
				if n < longestDesign {
					chance = math.Pow(chance, 1/c.repeats(r, r+1-lo))
				}
				chances[m.hits], shapes[m.hits] = chance, shape
				m.hits++
			}
		case math.Abs(v-sum*times/n) < 1e-2*size: // a mean, as such a row has for a rate
		default:
			m.misses++
		}
	}
	for _, c := range chances[:m.hits] {
		m.chance *= min(c*float64(1+m.misses), 1) // any of the others could have matched in its place
	}
	return m
}
