package loss

import (
	"math"
	"testing"
)

func TestDerivatives(t *testing.T) {
	const h = 1e-6
	for _, k := range []Kind{Logistic, Squared, SquaredHinge} {
		for _, l := range []float64{-1, 1} {
			for z := -6.05; z < 6; z += 0.3 {
				slope := k.Slope(z, l)
				for name, gap := range map[string]float64{
					"slope":     (k.Value(z+h, l)-k.Value(z-h, l))/(2*h) - slope,
					"curvature": (k.Slope(z+h, l)-k.Slope(z-h, l))/(2*h) - k.Curvature(slope),
					"bound":     max(0, k.Curvature(slope)-k.MaxCurvature()),
				} {
					if !(math.Abs(gap) < 1e-7) {
						t.Errorf("%s at z = %g, l = %g: the %s is off by %g", k, z, l, name, gap)
					}
				}
			}
		}
	}
}

// Every slope is the slope at some y, where the conjugate is known exactly.
func TestExcessBoundsTheFenchelYoungGap(t *testing.T) {
	for _, k := range []Kind{Logistic, Squared, SquaredHinge} {
		for _, l := range []float64{-1, 1} {
			for z := -9.05; z < 9; z += 0.3 {
				for y := -9.0; y < 9; y += 0.1 {
					dual := k.Slope(y, l)
					exact := k.Value(z, l) - k.Value(y, l) - dual*(z-y)
					if got := k.Excess(z, l, k.Slope(z, l), dual); !(got >= exact-1e-12 && got <= 4*exact+1e-12) {
						t.Fatalf("%s, z = %g, y = %g: %g, but the gap is %g", k, z, y, got, exact)
					}
				}
			}
		}
	}
	for _, v := range []float64{Logistic.Excess(0, 1, -0.5, 0.1), Logistic.Excess(0, 1, -0.5, -1.1), SquaredHinge.Excess(0, -1, 2, -0.1)} {
		if !math.IsInf(v, 1) {
			t.Errorf("outside the conjugate's domain: %g", v)
		}
	}
}

func TestExpAgreesWithTheStandardLibrary(t *testing.T) {
	for x := -750.0; x < 709; x += 0.0137 {
		if got, want := exp(x), math.Exp(x); !(math.Abs(got-want) <= 3*(math.Nextafter(want, math.Inf(1))-want)) {
			t.Fatalf("exp(%v) = %v, want %v", x, got, want)
		}
	}
	if !math.IsInf(exp(1000), 1) || !math.IsNaN(exp(math.NaN())) {
		t.Errorf("exp(1000) = %v and exp(NaN) = %v", exp(1000), exp(math.NaN()))
	}
}
