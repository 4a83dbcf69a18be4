package loss

import (
	"math"
	"testing"
)

func TestDerivativesAndConjugate(t *testing.T) {
	const h = 1e-6
	for _, k := range []Kind{Logistic, Squared, SquaredHinge} {
		for _, l := range []float64{-1, 1} {
			for z := -6.05; z < 6; z += 0.3 {
				slope := k.Slope(z, l)
				for name, gap := range map[string]float64{
					"slope":     (k.Value(z+h, l)-k.Value(z-h, l))/(2*h) - slope,
					"curvature": (k.Slope(z+h, l)-k.Slope(z-h, l))/(2*h) - k.Curvature(slope),
					"conjugate": k.Value(z, l) + k.Conjugate(slope, l) - slope*z,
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

func TestConjugateIsInfiniteOutsideItsDomain(t *testing.T) {
	for _, v := range []float64{Logistic.Conjugate(0.1, 1), Logistic.Conjugate(-1.1, 1), SquaredHinge.Conjugate(-0.1, -1)} {
		if !math.IsInf(v, 1) {
			t.Errorf("got %g", v)
		}
	}
}
