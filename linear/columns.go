package linear

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/par"
)

// strip is how many values of a vector are worked on at a time.
const strip = 2048

// overRange shares out the strips of n values, if there are enough to repay that.
func (m *machine) overRange(n int, f func(k, lo, hi int)) {
	const leastShared = 4
	strips := par.Pieces(n, strip)
	body := func(k int) { f(k, k*strip, min((k+1)*strip, n)) }
	if strips >= leastShared {
		m.team.Each(strips, body)
		return
	}
	for k := range strips {
		body(k)
	}
}

// overColumns adds up the width sums that f finds for each strip of the columns.
func (p *prepared) overColumns(width int, f func(lo, hi int, sums []float64)) []float64 {
	return p.sumStrips(p.cols, width, f)
}

func (m *machine) sumStrips(n, width int, f func(lo, hi int, sums []float64)) []float64 {
	all := make([]float64, par.Pieces(n, strip)*width)
	m.overRange(n, func(k, lo, hi int) { f(lo, hi, all[k*width:][:width]) })
	for k := width; k < len(all); k += width {
		floats.Add(all[:width], all[k:][:width])
	}
	return all[:width]
}

// The sums below keep two totals, since one chain of additions would bind them.

// weightedSquares is Σ w_j·v_j².
func weightedSquares(w, v []float64) float64 {
	var even, odd float64
	for ; len(w) > 1 && len(v) > 1; w, v = w[2:], v[2:] {
		even, odd = even+w[0]*v[0]*v[0], odd+w[1]*v[1]*v[1]
	}
	if len(w) > 0 {
		even += w[0] * v[0] * v[0]
	}
	return even + odd
}

// weightedSizes is Σ w_j·|v_j|.
func weightedSizes(w, v []float64) float64 {
	var even, odd float64
	for ; len(w) > 1 && len(v) > 1; w, v = w[2:], v[2:] {
		even, odd = even+w[0]*math.Abs(v[0]), odd+w[1]*math.Abs(v[1])
	}
	if len(w) > 0 {
		even += w[0] * math.Abs(v[0])
	}
	return even + odd
}
