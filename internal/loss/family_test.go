package loss

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
)

// plainLoss is the definition, for one sample.
func plainLoss(f Family, z []float64, l float64) float64 {
	if f.Traits().Classifies {
		return floats.LogSumExp(z) - z[int(l)]
	}
	return math.Exp(z[0]) - l*z[0] - l + xLogX(l)
}

func expanded(f Family, ops backend.Ops, z []float64, l float64) (Batch, float64) {
	b := Batch{Z: z, Labels: []float64{l}, Weights: []float64{2}, Slopes: make([]float64, len(z)), Seconds: make([]float64, len(z))}
	return b, f.Expand(ops, b) / 2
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
		if gap := f.Gaps(at, other.Slopes) / 2; !(gap >= exact-10*slack && gap <= 4*exact+10*slack) {
			t.Fatalf("%s at %v, label %v: the gap is %v, and is given as %v", f.Name(), z, l, exact, gap)
		}
		other.Slopes[(int(l)+1)%width] = -l - 0.01 // a negative mean or probability
		if gap := f.Gaps(at, other.Slopes); !math.IsInf(gap, 1) {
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

func TestADualOfZeroForACountOfZeroCostsItsLoss(t *testing.T) {
	for _, b := range backend.Available() {
		for z := -30.0; z < 3; z += 0.1 {
			at, value := expanded(poisson{}, b.New(), []float64{z}, 0)
			if gap := (poisson{}).Gaps(at, []float64{0}) / 2; !(math.Abs(gap/value-1) < 1e-12) {
				t.Fatalf("%s at %v: the gap is %v, and the loss %v", b.Name, z, gap, value)
			}
		}
	}
}

// logCosh is a regression loss whose best constant is not the mean.
type logCosh struct{ Loss }

func (logCosh) Value(z, l float64) float64 {
	return math.Abs(z-l) + math.Log1p(math.Expm1(-2*math.Abs(z-l))/2)
}
func (logCosh) Slope(z, l float64) float64            { return math.Tanh(z - l) }
func (logCosh) Curvature(_, _, slope float64) float64 { return 1 - slope*slope }

func TestTheConstantModelHasItsObjectiveAndNoSlope(t *testing.T) {
	const count, classes = 50, 3
	rng, ops := rand.New(rand.NewPCG(5, 6)), backend.Available()[0].New()
	for _, f := range append([]Family{FamilyOf(logCosh{squared{}})}, Families()...) {
		_, width := f.Shape(classes)
		targets := &Targets{Scores: width, Intercept: true, Sum: func([]float64) error { return nil }}
		for i := range count {
			targets.Labels, targets.Weights = append(targets.Labels, float64(i*i%7%classes)), append(targets.Weights, rng.Float64())
		}
		if !f.Traits().Classifies {
			targets.Labels[0] = 1e4
		}
		targets.Labels = f.Encode(func() []float64 { return make([]float64, count) }, targets.Labels, 1)
		b := Batch{Labels: targets.Labels, Weights: targets.Weights, Slopes: make([]float64, count*width), Seconds: make([]float64, count*width)}
		targets.TotalWeight, targets.Losses = floats.Sum(b.Weights), func(intercepts []float64) (float64, error) {
			b.Z = slices.Repeat(intercepts, count)
			return f.Expand(ops, b), nil
		}
		c, err := f.Constant(targets)
		if err != nil {
			t.Fatal(err)
		}
		objective, _ := targets.Losses(c.Intercepts)
		slopes := make([]float64, width)
		for i, w := range b.Weights {
			floats.AddScaled(slopes, w, b.Slopes[i*width:][:width])
		}
		if !(math.Abs(c.Objective/objective-1) < 1e-12 && floats.Norm(slopes, 1) < 1e-9) {
			t.Errorf("%T %s: %+v has the objective %v and the slopes %v", f, f.Name(), c, objective, slopes)
		}
	}
}

func TestThePoissonInterceptTakesOffsetsOfAnySize(t *testing.T) {
	for _, offsets := range [][]float64{{0, 1}, {800, 801}, {-800, -801}, {-1e5, 3e4}, {-1e12, -2e12}} {
		targets := &Targets{
			Labels: []float64{1, 2}, Offsets: offsets, TotalWeight: 2, Intercept: true,
			Sum: func([]float64) error { return nil }, Losses: func([]float64) (float64, error) { return 0, nil },
		}
		c, err := poisson{}.Constant(targets)
		if want := math.Log(3) - floats.LogSumExp(offsets); err != nil || !(math.Abs(c.Intercepts[0]/want-1) < 1e-13) {
			t.Errorf("%v: got %v, %v, want %v", offsets, c.Intercepts, err, want)
		}
	}
}
