package reference

import (
	"math"
	"slices"
)

// roundingFloor is the share of the first squared error below which rounding bends the curve.
const roundingFloor = 1e-19

// LinearRate is the share of the error that an iteration removes, over the
// later half of the stretch before the error reaches rounding. It is NaN if
// that stretch is too short.
func LinearRate(iterations, errors []float64) float64 {
	last := slices.IndexFunc(errors, func(e float64) bool { return e <= roundingFloor*errors[0] })
	if last < 0 {
		last = len(errors) - 1
	}
	if last < 1 {
		return math.NaN()
	}
	first, _ := slices.BinarySearch(iterations, (iterations[0]+iterations[last])/2)
	first = min(first, last-1)
	return -math.Expm1(math.Log(errors[last]/errors[first]) / (iterations[last] - iterations[first]))
}
