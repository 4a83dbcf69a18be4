package reference

import (
	"math"
	"testing"
)

func TestLinearRateStopsShortOfRounding(t *testing.T) {
	var iterations, errors []float64
	for k := 0.0; k < 5000; k += 7 {
		iterations, errors = append(iterations, k), append(errors, 5*math.Pow(0.9, k)+1e-29)
	}
	if got := LinearRate(iterations, errors); math.Abs(got-0.1) > 1e-9 {
		t.Errorf("got %g", got)
	}
}
