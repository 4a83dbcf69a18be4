package lanczos

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/dsa/dsa/sparse"
)

// randomLaplacian joins each row to some before it, with weights from least to 1.
func randomLaplacian(rng *rand.Rand, n, links int, least float64) (*sparse.CSR, []float64) {
	d := mat.NewSymDense(n, nil)
	for i := 1; i < n; i++ {
		for range links {
			j, w := rng.IntN(i), least+(1-least)*rng.Float64()
			d.SetSym(i, j, d.At(i, j)-w)
			d.SetSym(i, i, d.At(i, i)+w)
			d.SetSym(j, j, d.At(j, j)+w)
		}
	}
	a := &sparse.CSR{Rows: n, Cols: n, Ptr: make([]int, n+1)}
	for i := range n {
		for j := range n {
			if v := d.At(i, j); v != 0 {
				a.Index, a.Value = append(a.Index, int32(j)), append(a.Value, v)
			}
		}
		a.Ptr[i+1] = len(a.Index)
	}
	var e mat.EigenSym
	e.Factorize(d, false)
	return a, e.Values(nil)
}

func near(got Value, want float64) bool {
	return got.Converged && math.Abs(got.Value-want) <= 1e-9*math.Abs(want)+1e-12
}

// Small matrices converge before a factor is tried, so each route is taken by hand.
func TestBothRoutesMatchTheDenseSolver(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for trial := range 120 {
		n, least := 8+rng.IntN(70), []float64{0.1, -0.5}[trial%2]
		a, values := randomLaplacian(rng, n, 1+trial%3, least)
		for _, centred := range []bool{false, true} {
			m, low, high := Matrix{A: a, Scale: -2, Shift: 3}, 3-2*values[n-1], 3-2*values[0]
			if centred {
				m, low, high = Matrix{A: a, Scale: 1}, values[0], values[n-1]
				if low > -1e-12 {
					low = values[1]
				}
			}
			iterated, err := m.Extremes(t.Context(), Low|High, centred)
			if err != nil {
				t.Fatal(err)
			}
			rough := newIteration(n, m.apply, centred, 0)
			if err := rough.run(t.Context(), Low|High, 4); err != nil {
				t.Fatal(err)
			}
			if err := analyse(m).refine(t.Context(), &rough.found, Low|High, centred); err != nil {
				t.Fatal(err)
			}
			for route, r := range map[string]Range{"iterated": iterated, "factored": rough.found} {
				if !near(r.Low, low) || !near(r.High, high) {
					t.Errorf("trial %d, centred %v, %s: got %+v, want %v and %v", trial, centred, route, r, low, high)
				}
			}
		}
	}
}

func TestAnEarlyStopIsFlaggedAndErrsInward(t *testing.T) {
	a, values := randomLaplacian(rand.New(rand.NewPCG(2, 2)), 200, 2, 0.1)
	it := newIteration(200, Matrix{A: a, Scale: 1}.apply, true, 1e-7)
	if err := it.run(t.Context(), Low|High, 5); err != nil {
		t.Fatal(err)
	}
	if r := it.found; r.Low.Converged || r.High.Converged || r.Low.Value < values[1] || r.High.Value > values[199] {
		t.Errorf("got %+v for %v to %v", r, values[1], values[199])
	}
}

func TestEstimateBracketsTheEnd(t *testing.T) {
	const n = 200000
	a := &sparse.CSR{Rows: n, Cols: n, Ptr: []int{0}}
	for i := range int32(n) { // blocks with the eigenvalues ±x, for x up to 1
		a.Ptr, a.Index, a.Value = append(a.Ptr, int(i)+1), append(a.Index, i^1), append(a.Value, float64(i/2+1)/(n/2))
	}
	m := Matrix{A: a, Scale: 1}
	if value, bound := m.Estimate(High); value < 0.99 || value > 1 || bound != 1 {
		t.Errorf("high end: %v, bound %v", value, bound)
	}
	if value, bound := m.Estimate(Low); value > -0.99 || value < -1 || bound != -1 {
		t.Errorf("low end: %v, bound %v", value, bound)
	}
}

func TestOrderingGivesUpOnHeavyFill(t *testing.T) {
	a, _ := randomLaplacian(rand.New(rand.NewPCG(3, 3)), 100, 10, 0.1)
	if order, _ := minimumDegree(a, 1000); order != nil {
		t.Error("a dense factor fitted a budget of 1000 operations")
	}
}
