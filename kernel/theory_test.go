package kernel_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/reference"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
)

// history is the draws of a run so far.
type history [][]int

func (h history) replay(t *testing.T, p kernel.Problem, w *graph.Weights, o kernel.Options) *kernel.Solver {
	s := solverOf(t, p, w, o)
	s.Script(h)
	return steps(t, s, len(h))
}

func (h history) then(drawn []int) history { return append(slices.Clone(h), drawn) }

func matrixOf(rows [][]float64) *mat.Dense {
	return mat.NewDense(len(rows), len(rows[0]), slices.Concat(rows...))
}

func fullGradient(f kernel.FiniteSum, x []float64, n int) []float64 {
	sum := make([]float64, f.Dim)
	for i := range f.Counts[n] {
		floats.AddScaled(sum, 1/float64(f.Counts[n]), gradientOf(f)(x, n, i))
	}
	return sum
}

// One-step mixing lays the estimate bare: g = (Wx − x⁺)/α.
func TestEstimateIsUnbiased(t *testing.T) {
	p, weights := randomProblem(3, 3, 2), weightsOf(t, "line", 3)
	f, past := asFiniteSum(p), history{{0, 1, 1}, {1, 0, 1}, {1, 1, 0}}
	o := kernel.Options{Method: kernel.DecentralizedSAGA, Alpha: 0.1, Start: randomVector(1, 6, -1, 1)}
	w, _ := denseWeights(weights)
	for form, problem := range forms(p) {
		x := rowsOf(past.replay(t, problem, weights, o).X())
		var mixed mat.Dense
		mixed.Mul(matrixOf(w), matrixOf(x))
		mean, draws := mixed.RawMatrix().Data, combin.Cartesian(f.Counts)
		for _, drawn := range draws {
			floats.AddScaled(mean, -1/float64(len(draws)), flat(past.then(drawn).replay(t, problem, weights, o)))
		}
		floats.Scale(1/o.Alpha, mean)
		near(t, form, mean, slices.Concat(fullGradient(f, x[0], 0), fullGradient(f, x[1], 1), fullGradient(f, x[2], 2)), 1e-12)
	}
}

// saddle is DSA as the paper's stochastic saddle point method.
type saddle struct {
	f           kernel.FiniteSum
	alpha       float64
	tilde, root *mat.Dense // W̃ and (W̃−W)^½
	x, v        *mat.Dense
	y           [][][]float64 // where each table entry was taken
}

// power raises the nonzero eigenvalues of W̃−W to e.
func power(t *testing.T, weights *graph.Weights, e float64) *mat.Dense {
	w, tilde := denseWeights(weights)
	diff := slices.Concat(tilde...)
	floats.Sub(diff, slices.Concat(w...))
	var eigen mat.EigenSym
	if !eigen.Factorize(mat.NewSymDense(len(w), diff), true) {
		t.Fatal("no eigenvalues")
	}
	values := eigen.Values(nil)
	values[0] = 0
	for k := 1; k < len(values); k++ {
		values[k] = math.Pow(values[k], e)
	}
	var vectors, result mat.Dense
	eigen.VectorsTo(&vectors)
	result.Product(&vectors, mat.NewDiagDense(len(w), values), vectors.T())
	return &result
}

func runSaddle(t *testing.T, f kernel.FiniteSum, weights *graph.Weights, o kernel.Options, h history) *saddle {
	_, tilde := denseWeights(weights)
	s := &saddle{f: f, alpha: o.Alpha, tilde: matrixOf(tilde), root: power(t, weights, 0.5), v: new(mat.Dense)}
	s.x = mat.NewDense(len(tilde), f.Dim, slices.Clone(o.Start))
	s.v.Mul(s.root, s.x)
	for n, q := range f.Counts {
		s.y = append(s.y, slices.Repeat([][]float64{s.x.RawRowView(n)}, q))
	}
	for _, drawn := range h {
		s.step(drawn)
	}
	return s
}

func (s *saddle) step(drawn []int) {
	var next, push mat.Dense
	next.Mul(s.tilde, s.x)
	push.Mul(s.root, s.v)
	next.Sub(&next, &push)
	gradient := gradientOf(s.f)
	for n, i := range drawn {
		x, out := s.x.RawRowView(n), next.RawRowView(n)
		floats.AddScaled(out, -s.alpha, gradient(x, n, i))
		floats.AddScaled(out, s.alpha, gradient(s.y[n][i], n, i))
		for k, y := range s.y[n] {
			floats.AddScaled(out, -s.alpha/float64(len(s.y[n])), gradient(y, n, k))
		}
		s.y[n][i] = x
	}
	s.x = &next
	push.Mul(s.root, s.x)
	s.v.Add(s.v, &push)
}

func TestSaddlePointFormGivesTheSameIterates(t *testing.T) {
	f, w := asFiniteSum(randomProblem(2, 5, 3)), weightsOf(t, "star", 5)
	o := kernel.Options{Alpha: 0.05, Start: randomVector(1, 15, -1, 1)}
	s := solverOf(t, f, w, o)
	var h history
	for range 60 {
		h = h.then(s.Draws())
		steps(t, s, 1)
	}
	near(t, "x", flat(s), runSaddle(t, f, w, o, h).x.RawMatrix().Data, 1e-12)
}

// lyapunov is ‖x−x*‖²_W̃ + ‖v−v*‖² + c·p, where x is the solver's.
func (s *saddle) lyapunov(x, optimum []float64, dualOptimum *mat.Dense, c float64) float64 {
	nodes := len(s.y)
	floats.Sub(x, slices.Repeat(optimum, nodes))
	var weighted, dual mat.Dense
	weighted.Mul(s.tilde, mat.NewDense(nodes, s.f.Dim, x))
	dual.Sub(s.v, dualOptimum)
	sum := floats.Dot(x, weighted.RawMatrix().Data) + math.Pow(mat.Norm(&dual, 2), 2)
	g, unused := make([]float64, s.f.Dim), make([]float64, s.f.Dim)
	for n, points := range s.y {
		for i, y := range points {
			gap := s.f.Eval(unused, y, n, i) - s.f.Eval(g, optimum, n, i)
			sum += c * (gap - floats.Dot(g, y) + floats.Dot(g, optimum)) / float64(len(points))
		}
	}
	return sum
}

func TestLyapunovFunctionContracts(t *testing.T) {
	p, w := randomProblem(4, 3, 2), weightsOf(t, "line", 3)
	p.Lambda = 40
	theory := testenv.Must(solverOf(t, p, w, kernel.Options{}).Theory(t.Context()))(t)
	if !(theory.Delta > 1e-4 && theory.Delta < 1 && theory.Alpha < theory.MaxAlpha) {
		t.Fatalf("%+v", theory)
	}
	f, optimum := asFiniteSum(p), testenv.Must(reference.Optimum(t.Context(), p, nil))(t)
	var dualOptimum mat.Dense // solves α∇f(x*) + (W̃−W)^½ v = 0
	dualOptimum.Mul(power(t, w, -0.5), matrixOf([][]float64{fullGradient(f, optimum, 0), fullGradient(f, optimum, 1), fullGradient(f, optimum, 2)}))
	dualOptimum.Scale(-theory.Alpha, &dualOptimum)

	o := kernel.Options{Alpha: theory.Alpha, Start: randomVector(1, 6, -2, 2)}
	value := func(h history) float64 {
		return runSaddle(t, f, w, o, h).lyapunov(flat(h.replay(t, f, w, o)), optimum, &dualOptimum, theory.C)
	}
	var h history
	draws := combin.Cartesian(f.Counts)
	for k := range 25 {
		var expected float64
		for _, drawn := range draws {
			expected += value(h.then(drawn)) / float64(len(draws))
		}
		if now := value(h); !(expected <= (1-theory.Delta)*now) {
			t.Fatalf("t = %d: from %g to %g, but δ = %g", k, now, expected, theory.Delta)
		}
		h = h.then(draws[k*7%len(draws)])
	}
}

func TestTheoryHasThePapersConstants(t *testing.T) {
	const mu, l, q = 2.0, 6.0, 4
	f := kernel.FiniteSum{Dim: 1, Counts: []int{q, q, q}, Smoothness: l, Convexity: mu, Eval: func(g, _ []float64, _, _ int) float64 { g[0] = 0; return 0 }}
	w := weightsOf(t, "line", 3)
	got := testenv.Must(solverOf(t, f, w, kernel.Options{}).Theory(t.Context()))(t)
	const gamma = 0.25 // τ = ⅔λmax puts the least eigenvalue of W at −½
	near(t, "κ_f, η, α, c", []float64{got.Condition, got.Eta, got.Alpha, got.C},
		[]float64{l / mu, 2 * l * l / mu, gamma * mu / (8 * l * l), q * gamma * mu * mu / (4 * l * l * l) * (1 + mu/(4*l))}, 1e-12)

	f.Convexity = 0
	if _, err := solverOf(t, f, w, kernel.Options{}).Theory(t.Context()); !errors.Is(err, kernel.ErrProblem) {
		t.Errorf("without strong convexity: %v", err)
	}
}
