package backend

import (
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"
)

// exactExp squares the Taylor series of a small fraction of x, in 200 bits.
func exactExp(x float64) *big.Float {
	const halvings = 24
	wide := func(v float64) *big.Float { return big.NewFloat(v).SetPrec(200) }
	r, term, sum := wide(x), wide(1), wide(1)
	r.SetMantExp(r, -halvings)
	for n := 1.0; n < 12; n++ {
		sum.Add(sum, term.Quo(term.Mul(term, r), wide(n)))
	}
	for range halvings {
		sum.Mul(sum, sum)
	}
	return sum
}

func TestExpIsWithinTwoULP(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 3))
	xs := []float64{0, 1, -1, 1e-300, 709.43, -708.4, -740, -745.1, math.Ln2 / 2, -math.Ln2 / 2}
	for range 3000 {
		xs = append(xs, rng.NormFloat64(), 1454*rng.Float64()-745, (float64(rng.IntN(80)-40)+0.5)*math.Ln2)
	}
	eachBackend(t, func(t *testing.T, b Backend) {
		xs := xs
		if b.Fused { // math.Exp on amd64 overflows a little early
			xs = append(slices.Clone(xs), 709.78)
		}
		got := slices.Clone(xs)
		b.New().Exp(got)
		for k, x := range xs {
			exact := exactExp(x)
			want, _ := exact.Float64()
			ulp := big.NewFloat(math.Nextafter(want, math.Inf(1)) - want)
			if off, _ := exact.Quo(exact.Sub(exact, big.NewFloat(got[k])), ulp).Float64(); math.Abs(off) > 2 {
				t.Fatalf("exp(%v) = %v is %.2f ulp from %v", x, got[k], off, want)
			}
		}
	})
}

func TestExtremes(t *testing.T) {
	inf, nan := math.Inf(1), math.NaN()
	xs := []float64{-inf, -1e300, -1000, -746, 0, 709.79, 1000, 1e300, inf, nan}
	same := func(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }
	eachBackend(t, func(t *testing.T, b Backend) {
		exp, sigmoid := slices.Clone(xs), slices.Clone(xs)
		b.New().Exp(exp)
		b.New().Sigmoid(sigmoid)
		if !slices.EqualFunc(exp, []float64{0, 0, 0, 0, 1, inf, inf, inf, inf, nan}, same) {
			t.Errorf("exp: %v", exp)
		}
		if !slices.EqualFunc(sigmoid, []float64{1, 1, 1, 1, 0.5, 0, 0, 0, 0, nan}, same) {
			t.Errorf("sigmoid: %v", sigmoid)
		}
	})
}

func TestSigmoid(t *testing.T) {
	conform(t, func(f fixture) {
		v := f.vector(f.width)
		var want []float64
		for _, z := range v {
			want = append(want, 1/(1+math.Exp(z)))
		}
		f.Sigmoid(v)
		f.same("sigmoid", v, want)
	})
}

func TestQuickExpAgreesWithTheStandardLibrary(t *testing.T) {
	for x := -750.0; x < 709; x += 0.0137 {
		if got, want := QuickExp(x), math.Exp(x); !(math.Abs(got-want) <= 3*(math.Nextafter(want, math.Inf(1))-want)) {
			t.Fatalf("exp(%v) = %v, want %v", x, got, want)
		}
	}
	if !math.IsInf(QuickExp(1000), 1) || !math.IsNaN(QuickExp(math.NaN())) {
		t.Errorf("exp(1000) = %v and exp(NaN) = %v", QuickExp(1000), QuickExp(math.NaN()))
	}
}

func TestSwapLogistic(t *testing.T) {
	conform(t, func(f fixture) {
		n, room := f.width, len(WholeVectors(make([]float64, f.width, f.width+MaxLanes)))
		s := Swap{Shards: []int{0}, Z: f.vector(room), Change: f.vector(room), Scaled: f.vector(room)}
		for k := range n {
			s.Shards = append(s.Shards, s.Shards[k]+1+f.rng.IntN(5))
			s.Drawn = append(s.Drawn, s.Shards[k]+f.rng.IntN(s.Shards[k+1]-s.Shards[k]))
		}
		s.Table = f.vector(s.Shards[n])
		s.Table[s.Drawn[0]] *= 0 // whose sign must still count
		table, change, scaled := slices.Clone(s.Table), make([]float64, n), make([]float64, n)
		for k, i := range s.Drawn {
			label := -math.Copysign(1, table[i])
			table[i] = -label / (1 + math.Exp(label*s.Z[k]))
			change[k] = table[i] - s.Table[i]
			scaled[k] = change[k] * float64(s.Shards[k+1]-s.Shards[k])
		}
		f.SwapLogistic(&s)
		f.same("Table", s.Table, table)
		f.same("Change", s.Change, change)
		f.same("Scaled", s.Scaled, scaled)
	})
}
