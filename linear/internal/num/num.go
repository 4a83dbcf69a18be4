// Package num holds the small numerical helpers that all parts of a fit use.
package num

import "math"

const (
	// Epsilon is the spacing of float64s at 1.
	Epsilon = 0x1p-52
	// Tiny keeps a divisor from being zero where the dividend is.
	Tiny = 0x1p-900
)

// Bool is 1 or 0.
func Bool(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// NotFinite reports whether v is infinite or NaN.
func NotFinite(v float64) bool { return v*0 != 0 }

// NotZero is a predicate for searching slices.
func NotZero(v float64) bool { return v != 0 }

// UpTo lists the numbers below n.
func UpTo(n int) []int {
	list := make([]int, n)
	for k := range list {
		list[k] = k
	}
	return list
}

// Tile fills dst with copies of v.
func Tile(dst, v []float64) {
	for n := copy(dst, v); n < len(dst); n *= 2 {
		copy(dst[n:], dst[:n])
	}
}

// ArgMax is floats.MaxIdx for values that are not negative, without its branches.
func ArgMax(v []float64) (at int) {
	var most uint64
	for k, value := range v {
		if bits := math.Float64bits(value); bits > most {
			most, at = bits, k
		}
	}
	return at
}

// The sums below keep two totals, to hide the latency of addition.

// WeightedSquares is Σ w_j·v_j².
func WeightedSquares(w, v []float64) float64 {
	var even, odd float64
	for ; len(w) > 1 && len(v) > 1; w, v = w[2:], v[2:] {
		even, odd = even+w[0]*v[0]*v[0], odd+w[1]*v[1]*v[1]
	}
	if len(w) > 0 {
		even += w[0] * v[0] * v[0]
	}
	return even + odd
}

// WeightedAbs is Σ w_j·|v_j|.
func WeightedAbs(w, v []float64) float64 {
	var even, odd float64
	for ; len(w) > 1 && len(v) > 1; w, v = w[2:], v[2:] {
		even, odd = even+w[0]*math.Abs(v[0]), odd+w[1]*math.Abs(v[1])
	}
	if len(w) > 0 {
		even += w[0] * math.Abs(v[0])
	}
	return even + odd
}
