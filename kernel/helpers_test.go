package kernel_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/sparse"
)

type fataler = testenv.Fataler

func eachBackend(t *testing.T, f func(t *testing.T, name string)) {
	for _, b := range backend.All() {
		t.Run(b.Name, func(t *testing.T) {
			if b.Absent != "" {
				t.Skip(b.Absent)
			}
			f(t, b.Name)
		})
	}
}

func weightsOf(t fataler, spec string, nodes int) *graph.Weights {
	t.Helper()
	return testenv.Must(graph.Laplacian(testenv.Must(graph.New(spec, nodes, 1))(t)))(t)
}

func solverOf(t fataler, p kernel.Problem, w *graph.Weights, o kernel.Options) *kernel.Solver {
	t.Helper()
	return testenv.Must(kernel.New(p, w, o))(t)
}

func steps(t fataler, s *kernel.Solver, n int) *kernel.Solver {
	t.Helper()
	for range n {
		testenv.OK(t, s.Step())
	}
	return s
}

// randomProblem has unequal shards, and zeros in about half of each sample.
func randomProblem(seed uint64, nodes, dim int) kernel.Linear {
	rng := rand.New(rand.NewPCG(seed, 7))
	p := kernel.Linear{Shards: layout.Partition{0}, Lambda: 0.5}
	for n := range nodes {
		p.Shards = append(p.Shards, p.Shards[n]+2+rng.IntN(4))
	}
	rows := p.Shards[nodes]
	p.Samples.Dense = layout.Slab{Rows: rows, Cols: dim, Stride: dim, Data: make([]float64, rows*dim)}
	for k := range p.Samples.Dense.Data {
		p.Samples.Dense.Data[k] = float64(rng.IntN(2)) * 2 * rng.NormFloat64() / math.Sqrt(float64(dim))
	}
	for range rows {
		p.Labels = append(p.Labels, float64(2*rng.IntN(2)-1))
	}
	return p
}

func randomVector(seed uint64, n int, lo, hi float64) []float64 {
	rng, v := rand.New(rand.NewPCG(seed, 11)), make([]float64, n)
	for k := range v {
		v[k] = lo + (hi-lo)*rng.Float64()
	}
	return v
}

func csrOf(rows [][]float64) *sparse.CSR {
	m := &sparse.CSR{Rows: len(rows), Cols: len(rows[0]), Ptr: []int{0}}
	for _, row := range rows {
		for j, v := range row {
			if v != 0 {
				m.Index, m.Value = append(m.Index, int32(j)), append(m.Value, v)
			}
		}
		m.Ptr = append(m.Ptr, len(m.Index))
	}
	return m
}

func rowsOf(s layout.Slab) (rows [][]float64) {
	for n := range s.Rows {
		rows = append(rows, slices.Clone(s.Row(n)))
	}
	return rows
}

func flat(s *kernel.Solver) []float64 { return slices.Concat(rowsOf(s.X())...) }

// denseWeights returns W and (I+W)/2.
func denseWeights(weights *graph.Weights) (w, tilde [][]float64) {
	for n := range weights.Nodes() {
		row := make([]float64, weights.Nodes())
		index, value := weights.W().Row(n)
		for k, j := range index {
			row[j] = value[k]
		}
		half := floats.ScaleTo(slices.Clone(row), 0.5, row)
		half[n] += 0.5
		w, tilde = append(w, row), append(tilde, half)
	}
	return w, tilde
}

func asSparse(p kernel.Linear) kernel.Linear {
	p.Samples = kernel.Samples{Sparse: csrOf(rowsOf(p.Samples.Dense))}
	return p
}

// asFiniteSum writes out the f_ni of a dense problem.
func asFiniteSum(p kernel.Linear) kernel.FiniteSum {
	kind, _ := loss.Parse(string(p.Loss))
	value, slope := kind.Value, kind.Slope
	if p.Custom != nil {
		value, slope = p.Custom.Value, p.Custom.Slope
	}
	ridge := p.Lambda / float64(p.Shards.Parts())
	f := kernel.FiniteSum{Dim: p.Samples.Dense.Cols}
	for n := range p.Shards.Parts() {
		f.Counts = append(f.Counts, p.Shards.Size(n))
	}
	f.Eval = func(grad, x []float64, n, i int) float64 {
		i += p.Shards[n]
		a, factor := p.Samples.Dense.Row(i), float64(f.Counts[n])
		if p.Weights != nil {
			factor *= p.Weights[i]
		}
		z := floats.Dot(a, x)
		floats.ScaleTo(grad, ridge, x)
		floats.AddScaled(grad, factor*slope(z, p.Labels[i]), a)
		return ridge/2*floats.Dot(x, x) + factor*value(z, p.Labels[i])
	}
	return f
}

// huber is written as a caller would, with a branch that cannot be predicted.
func huber(delta float64) *kernel.CustomLoss {
	return &kernel.CustomLoss{
		Name: fmt.Sprint("huber ", delta), MaxCurvature: 1,
		Value: func(z, l float64) float64 {
			if r := math.Abs(z - l); r > delta {
				return delta * (r - delta/2)
			}
			return (z - l) * (z - l) / 2
		},
		Slope: func(z, l float64) float64 {
			if math.Abs(z-l) > delta {
				return math.Copysign(delta, z-l)
			}
			return z - l
		},
	}
}

func gradientOf(f kernel.FiniteSum) func(x []float64, n, i int) []float64 {
	return func(x []float64, n, i int) []float64 {
		g := make([]float64, f.Dim)
		f.Eval(g, x, n, i)
		return g
	}
}

// forms is one problem as dense samples, sparse samples and functions.
func forms(p kernel.Linear) map[string]kernel.Problem {
	return map[string]kernel.Problem{"dense": p, "sparse": asSparse(p), "custom": asFiniteSum(p)}
}

func near(t fataler, what string, got, want []float64, tol float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatal(what, ": got", len(got), "values, want", len(want))
	}
	for k := range want {
		if !(math.Abs(got[k]-want[k]) <= tol) {
			t.Fatal(what, ": value", k, "is", got[k], "want", want[k])
		}
	}
}

func TestMain(m *testing.M) { testenv.Seeded(m) }
