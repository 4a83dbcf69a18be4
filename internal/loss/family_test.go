package loss

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
)

// plainLoss is the definition, for one sample.
func plainLoss(f Family, z []float64, l float64) float64 {
	if IsJoint(f) {
		return floats.LogSumExp(z) - z[int(l)]
	}
	return math.Exp(z[0]) - l*z[0] - l + xLogX(l)
}

func expanded(f Family, ops backend.Ops, z []float64, l float64) (Batch, float64) {
	b := Batch{Z: z, Labels: []float64{l}, Weights: []float64{2}, Slopes: make([]float64, len(z)), Seconds: make([]float64, len(z))}
	return b, Expand(f, ops, b) / 2
}

// Every slope is that at some y, where the conjugate is known exactly.
func TestClassesAndCountsHaveTheirLossesSlopesAndGaps(t *testing.T) {
	rng, backends := rand.New(rand.NewPCG(3, 4)), backend.Available()
	for k := range 4000 {
		f, width, l := Family(poisson{}), 1, []float64{0, 1, 7, 0.3, 1000}[rng.IntN(5)]
		if k%2 == 0 {
			width = 2 + rng.IntN(6)
			f, l = multinomial{}, float64(rng.IntN(width))
		}
		ops, z, y, apart := backends[k/2%len(backends)].New(), make([]float64, width), make([]float64, width), math.Pow(0.01, rng.Float64())
		for c := range z {
			z[c] = math.Log1p(l) + 3*apart*rng.NormFloat64()
			y[c] = z[c] + 3*rng.Float64()*rng.NormFloat64()
		}
		at, value := expanded(f, ops, z, l)
		other, otherValue := expanded(f, ops, y, l)
		slack := 1e-12 * (1 + value + otherValue + 10*l)
		if want := plainLoss(f, z, l); !(math.Abs(value-want) <= slack) {
			t.Fatalf("%s at %v, label %v: %v, want %v", f.Name(), z, l, value, want)
		}
		slopes := fd.Gradient(nil, func(z []float64) float64 { return plainLoss(f, z, l) }, z, &fd.Settings{Formula: fd.Central})
		if floats.Distance(slopes, at.Slopes, 1) > 1e6*slack {
			t.Fatalf("%s at %v, label %v: slopes %v, want %v", f.Name(), z, l, at.Slopes, slopes)
		}
		exact := value - otherValue - floats.Dot(other.Slopes, floats.SubTo(y, z, y))
		if gap := Gaps(f, at, other.Slopes) / 2; !(gap >= exact-10*slack && gap <= 4*exact+10*slack) {
			t.Fatalf("%s at %v, label %v: the gap is %v, and is given as %v", f.Name(), z, l, exact, gap)
		}
		other.Slopes[(int(l)+1)%width] = -l - 0.01 // a negative mean or probability
		if gap := Gaps(f, at, other.Slopes); !math.IsInf(gap, 1) {
			t.Fatalf("%s: the duals %v have the gap %v", f.Name(), other.Slopes, gap)
		}
	}
}

func TestClassesAndCountsKeepTheirDigitsAtExtremes(t *testing.T) {
	for _, c := range []struct {
		f       Family
		z       []float64
		l, want float64
	}{
		{multinomial{}, []float64{1000, 950, -1e9}, 0, math.Exp(-50)},
		{multinomial{}, []float64{1000, 950, -1e9}, 2, 1e9 + 1000},
		{poisson{}, []float64{math.Log(1e12) + 0x1p-30}, 1e12, 1e12 * 0x1p-61},
		{poisson{}, []float64{-1e4}, 1, 1e4 - 1},
		{poisson{}, []float64{-100}, 0, math.Exp(-100)},
	} {
		if b, got := expanded(c.f, backend.Available()[0].New(), c.z, c.l); !(math.Abs(got/c.want-1) < 1e-9) || !(floats.Sum(b.Seconds) > 0) {
			t.Errorf("%s at %v, label %v: %v, want %v; curvature %v", c.f.Name(), c.z, c.l, got, c.want, b.Seconds)
		}
	}
}
