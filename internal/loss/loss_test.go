package loss

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/layout"
)

// scalars is the losses of one score among the families, so a new one is tested once it is listed.
func scalars() (list []Loss) {
	for _, family := range Families() {
		if f, ok := family.Stochastic().(Loss); ok {
			list = append(list, f)
		}
	}
	return list
}

// eachPoint visits predictions on both sides of both signs, away from any kink.
func eachPoint(t *testing.T, check func(t *testing.T, f Loss, z, l float64)) {
	for _, f := range scalars() {
		t.Run(f.Name(), func(t *testing.T) {
			for _, l := range []float64{-1, 1} {
				for z := -9.05; z < 9; z += 0.3 {
					check(t, f, z, l)
				}
			}
		})
	}
}

func TestDerivatives(t *testing.T) {
	const h = 1e-6
	eachPoint(t, func(t *testing.T, f Loss, z, l float64) {
		slope := f.Slope(z, l)
		for name, gap := range map[string]float64{
			"sign":      min(0, f.Value(z, l)),
			"slope":     (f.Value(z+h, l)-f.Value(z-h, l))/(2*h) - slope,
			"curvature": (f.Slope(z+h, l)-f.Slope(z-h, l))/(2*h) - f.Curvature(z, l, slope),
			"bound":     max(0, f.Curvature(z, l, slope)-f.MaxCurvature()),
		} {
			if !(math.Abs(gap) < 1e-7) {
				t.Errorf("at z = %g, l = %g: the %s is off by %g", z, l, name, gap)
			}
		}
		if v, ok := f.(Varying); ok && !(v.NearbyCurvature(z, l, slope) >= f.Curvature(z, l, slope)) {
			t.Errorf("at z = %g, l = %g: the curvature nearby is less than that at the point", z, l)
		}
	})
}

// Every slope is the slope at some y, where the conjugate is known exactly.
func TestFenchelGapIsABoundAndTight(t *testing.T) {
	eachPoint(t, func(t *testing.T, f Loss, z, l float64) {
		for y := -9.0; y < 9; y += 0.1 {
			dual := f.Slope(y, l)
			exact := f.Value(z, l) - f.Value(y, l) - dual*(z-y)
			if got := f.FenchelGap(z, l, f.Slope(z, l), dual); !(got >= exact-1e-12 && got <= 4*exact+1e-12) {
				t.Fatalf("z = %g, y = %g: %g, but the gap is %g", z, y, got, exact)
			}
		}
	})
}

func TestTheConjugatesDomainIsTheRangeOfTheSlope(t *testing.T) {
	const far = 1e9
	eachPoint(t, func(t *testing.T, f Loss, z, l float64) {
		slope := f.Slope(z, l)
		for _, side := range []float64{-1, 1} {
			end := f.Slope(side*far, l)
			if gap := f.FenchelGap(z, l, slope, (slope+end)/2); gap*0 != 0 {
				t.Errorf("z = %g, l = %g: %g is between two slopes, but its gap is %g", z, l, (slope+end)/2, gap)
			}
			if levelsOff := math.Abs(end-f.Slope(2*side*far, l)) < 1e-6; levelsOff && !math.IsInf(f.FenchelGap(z, l, slope, end+side/10), 1) {
				t.Errorf("z = %g, l = %g: no slope is beyond %g, but the gap there is finite", z, l, end)
			}
		}
	})
}

func TestBlocksAgreeWithOneSampleAtATime(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, f := range scalars() {
		for _, b := range backend.Available() {
			for n := 1; n < 150; n += 7 {
				z, labels, weights, drawn := make([]float64, n), make([]float64, n), make([]float64, n), rng.Perm(n)
				want, table, sum := make([]float64, n), make([]float64, n), 0.0
				for k, i := range drawn {
					z[k], labels[k], weights[k] = 5*rng.NormFloat64(), float64(2*rng.IntN(2)-1), float64(1+k/20)
					want[k], table[i] = f.Slope(z[k], labels[k]), f.Slope(1000*rng.NormFloat64(), labels[k])
					sum += weights[k] * f.Value(z[k], labels[k])
				}
				roomy := func() []float64 { return slices.Grow(slices.Clone(z), backend.MaxLanes) }
				got := map[string][]float64{"Slopes": roomy(), "Evaluate": make([]float64, n)}
				shuffled := make([]float64, n)
				for k, i := range drawn {
					shuffled[i] = labels[k]
				}
				Slopes(f, b.New(), got["Slopes"], shuffled, drawn)
				if total := Evaluate(f, b.New(), got["Evaluate"], z, labels, weights); !(math.Abs(total-sum) <= 1e-13*sum) {
					t.Errorf("%s on %s: the sum is %v, want %v", f.Name(), b.Name, total, sum)
				}
				curvatures, duals, gaps := make([]float64, n), make([]float64, n), 0.0
				Curvatures(f, curvatures, z, labels, want)
				for k, slope := range want {
					duals[k] = f.Slope(z[k]+rng.NormFloat64(), labels[k])
					if gaps += weights[k] * f.FenchelGap(z[k], labels[k], slope, duals[k]); curvatures[k] != f.Curvature(z[k], labels[k], slope) {
						t.Errorf("%s: curvature %d is %v", f.Name(), k, curvatures[k])
					}
				}
				if total := FenchelGaps(f, z, labels, want, duals, weights); !(math.Abs(total-gaps) <= 1e-13*gaps) {
					t.Errorf("%s: the gaps add up to %v, want %v", f.Name(), total, gaps)
				}
				if s, ok := f.(Swapper); ok {
					change, old := roomy(), slices.Clone(table)
					swap := backend.Swap{Drawn: drawn, Shards: layout.Even(4*n, n), Z: roomy(), Table: table, Change: change, Scaled: roomy()}
					s.Swap(b.New(), &swap)
					for k, i := range drawn {
						got["Swap's table"], got["Swap's change"] = append(got["Swap's table"], table[i]), append(got["Swap's change"], old[i]+change[k])
						got["Swap's scaled"] = append(got["Swap's scaled"], old[i]+swap.Scaled[k]/4)
					}
				}
				for name, slopes := range got {
					if !floats.EqualApprox(slopes, want, 1e-14) {
						t.Errorf("%s on %s: %s gives %v, want %v", f.Name(), b.Name, name, slopes, want)
					}
				}
			}
		}
	}
}
