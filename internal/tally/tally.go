// Package tally keeps counts of work from wrapping, which a 32-bit int would do
// within seconds. They stop at the greatest int instead.
package tally

import "math"

// Product multiplies counts.
func Product(counts ...int) int {
	product := 1.0
	for _, n := range counts {
		product *= float64(n)
	}
	return Int(product)
}

// Sum adds two counts.
func Sum(a, b int) int { return a + min(b, math.MaxInt-a) }

// Int converts a count.
func Int(count float64) int {
	if count >= math.MaxInt {
		return math.MaxInt
	}
	return int(count)
}
