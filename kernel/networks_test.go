package kernel_test

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/reference"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
)

func directedWeights(t fataler, spec string, nodes int, seed uint64) *graph.Weights {
	return testenv.Must(graph.PushSum(testenv.Must(testenv.Must(graph.Parse(spec))(t).BuildDirected(nodes, seed))(t)))(t)
}

// The file has iterates on the problem of trace.json, from an independent NumPy program.
func TestGoldenNetworks(t *testing.T) {
	var golden struct {
		Runs []struct {
			Method   kernel.Method
			L1       float64
			Down     [][][2]int32
			Arcs     [][2]int
			Iterates map[int][][]float64
		}
	}
	testenv.OK(t, json.Unmarshal(testenv.Must(os.ReadFile("testdata/networks.json"))(t), &golden))
	tr, p := loadTrace(t)
	eachBackend(t, func(t *testing.T, backend string) {
		compared := 0
		for k, run := range golden.Runs {
			w := testenv.Must(graph.Laplacian(testenv.Must(graph.FromEdges(len(tr.W), tr.Edges))(t)))(t)
			if run.Arcs != nil {
				w = testenv.Must(graph.PushSum(testenv.Must(graph.FromArcs(len(tr.W), run.Arcs))(t)))(t)
			}
			o := kernel.Options{Method: run.Method, Alpha: tr.Alpha, Start: slices.Concat(tr.X0...), Backend: backend}
			if p.L1 = run.L1; run.Down != nil {
				o.Drop = 0.5
			}
			for _, problem := range []kernel.Linear{p, asSparse(p)} {
				s := solverOf(t, problem, w, o)
				if s.Script(tr.Draws); run.Down != nil {
					s.ScriptDrops(run.Down)
				}
				for i := 1; i <= len(tr.Draws); i++ {
					if steps(t, s, 1); run.Iterates[i] != nil {
						near(t, fmt.Sprintf("run %d, %s, t = %d", k, run.Method, i), flat(s), slices.Concat(run.Iterates[i]...), 1e-12)
						compared++
					}
				}
			}
		}
		if compared != 5*2*5 {
			t.Errorf("%d iterates were compared", compared)
		}
	})
}

// recursion is docs/networks.md on dense matrices, with the paper's table of whole gradients.
type recursion struct {
	kernel.Options
	f                kernel.FiniteSum
	weights          *graph.Weights
	x, d, y, u, last *mat.Dense
	mass             *mat.VecDense
	table            [][][]float64
	delivered        int
	copies           [2]*mat.Dense // public ones, of x and y
	gamma            float64
}

func newRecursion(f kernel.FiniteSum, w *graph.Weights, o kernel.Options) *recursion {
	nodes := w.Nodes()
	zero := func() *mat.Dense { return mat.NewDense(nodes, f.Dim, nil) }
	r := &recursion{Options: o, f: f, weights: w, x: mat.NewDense(nodes, f.Dim, slices.Clone(o.Start)), d: zero(), y: zero(), last: zero(), copies: [2]*mat.Dense{zero(), zero()}}
	r.u, r.mass, r.table = mat.DenseCopyOf(r.x), mat.NewVecDense(nodes, slices.Repeat([]float64{1}, nodes)), make([][][]float64, nodes)
	for n, q := range f.Counts {
		for i := range q {
			r.table[n] = append(r.table[n], gradientOf(f)(r.x.RawRowView(n), n, i))
		}
	}
	return r
}

func (r *recursion) gradients(drawn []int) *mat.Dense {
	g := mat.NewDense(len(drawn), r.f.Dim, nil)
	for n, table := range r.table {
		at := func(i int) []float64 { return gradientOf(r.f)(r.x.RawRowView(n), n, i) }
		for i := range table {
			if r.Method == kernel.NIDS {
				table[i] = at(i)
			}
			floats.AddScaled(g.RawRowView(n), 1/float64(len(table)), table[i])
		}
		floats.Sub(g.RawRowView(n), table[drawn[n]])
		table[drawn[n]] = at(drawn[n])
		floats.Add(g.RawRowView(n), table[drawn[n]])
	}
	return g
}

// matrix is W or B. The weight of a link that is down stays with its sender.
func (r *recursion) matrix(down func(a, b int) bool) *mat.Dense {
	w, _ := denseWeights(r.weights)
	m := mat.NewDense(len(w), len(w), slices.Concat(w...))
	for from := range w {
		m.Set(from, from, 1)
		column := mat.Col(nil, from, m)
		share := 1 / float64(floats.Count(func(v float64) bool { return v != 0 }, column))
		for to, weight := range column {
			switch {
			case to == from || weight == 0:
				continue
			case down(from, to):
				m.Set(to, from, 0)
				continue
			case r.Method == kernel.PushSAGA:
				weight = share
			}
			m.Set(to, from, weight)
			m.Set(from, from, m.At(from, from)-weight)
			r.delivered++
		}
	}
	return m
}

func (r *recursion) step(s *kernel.Solver) {
	g, w := r.gradients(s.Draws()), r.matrix(s.Down)
	plus := func(a *mat.Dense, factor float64, b *mat.Dense) (sum *mat.Dense) {
		sum = new(mat.Dense)
		sum.Scale(factor, b)
		sum.Add(sum, a)
		return sum
	}
	mixed := func(v *mat.Dense) *mat.Dense {
		product, public := new(mat.Dense), r.copies[0]
		if r.Compress == 0 {
			product.Mul(w, v)
			return product
		}
		if r.Method == kernel.GTSAGA { // y and x take turns
			r.copies[0], r.copies[1] = r.copies[1], public
		}
		follow(public, v, r.Compress)
		product.Mul(w, public)
		return plus(v, r.gamma, plus(product, -1, public))
	}
	switch r.Method {
	case kernel.DSA:
		move := plus(mixed(r.x), -1, r.x)
		r.d = plus(r.d, 0.5, move)
		r.x = plus(plus(plus(r.x, 0.5, move), 1, r.d), -r.Alpha, g)
	case kernel.NIDS:
		v := plus(plus(r.x, 1, r.d), -r.Alpha, g)
		move := plus(mixed(v), -1, v)
		r.d, r.x = plus(r.d, 0.5, move), plus(v, 0.5, move)
	case kernel.DecentralizedSAGA:
		r.x = plus(mixed(r.x), -r.Alpha, g)
	case kernel.GTSAGA:
		r.y, r.last = plus(plus(mixed(r.y), 1, g), -1, r.last), g
		r.x = plus(mixed(r.x), -r.Alpha, r.y)
	default:
		r.y, r.last = plus(plus(mixed(r.y), 1, g), -1, r.last), g
		r.u = plus(mixed(r.u), -r.Alpha, r.y)
		r.mass.MulVec(w, mat.VecDenseCopyOf(r.mass))
		r.x.Apply(func(n, _ int, u float64) float64 { return u / r.mass.AtVec(n) }, r.u)
	}
	for n := 0; r.Prox != nil && n < len(r.table); n++ {
		r.Prox.Apply(r.x.RawRowView(n), r.Alpha/float64(len(r.table)))
	}
}

// groupLasso is a caller's Prox, which needs a whole vector.
type groupLasso float64

func (l groupLasso) Value(x []float64) float64 { return float64(l) * floats.Norm(x, 2) }
func (l groupLasso) Apply(x []float64, step float64) {
	floats.Scale(max(0, 1-step*float64(l)/max(floats.Norm(x, 2), 1e-300)), x)
}

func TestEveryOptionFollowsItsRecursion(t *testing.T) {
	eachBackend(t, func(t *testing.T, backend string) {
		rapid.Check(t, func(t *rapid.T) {
			nodes, seed := rapid.IntRange(1, 40).Draw(t, "nodes"), rapid.Uint64().Draw(t, "seed")
			dim := rapid.OneOf(rapid.IntRange(1, 20), rapid.IntRange(21, 140)).Draw(t, "dim")
			p := randomProblem(seed, nodes, dim)
			p.Lambda = 0 // so that a table of slopes is one of gradients
			o := kernel.Options{
				Method: rapid.SampledFrom([]kernel.Method{kernel.DSA, kernel.NIDS, kernel.PushSAGA, kernel.GTSAGA, kernel.DecentralizedSAGA}).Draw(t, "method"),
				Alpha:  0.05, Start: randomVector(seed, nodes*dim, -1, 1), Backend: backend, Seed: seed, Threads: rapid.IntRange(0, 3).Draw(t, "threads"),
			}
			spec := rapid.SampledFrom([]string{"cycle", "exponential", "er:0.7"}).Draw(t, "topology")
			w := weightsOf(t, spec, nodes)
			if o.Method == kernel.PushSAGA && rapid.Bool().Draw(t, "directed") {
				w = directedWeights(t, spec, nodes, seed)
			} else {
				o.Drop = rapid.SampledFrom([]float64{0, 0.3, 0.9}).Draw(t, "drop")
			}
			if o.Method != kernel.PushSAGA {
				box := kernel.Box{Lower: randomVector(seed, dim, -1, 0.1), Upper: []float64{0.2}}
				o.Prox = rapid.SampledFrom([]kernel.Prox{nil, kernel.L1(nodes), box, kernel.NonNegative(), groupLasso(nodes)}).Draw(t, "prox")
			}
			for form, problem := range forms(p) {
				s, r := solverOf(t, problem, w, o), newRecursion(asFiniteSum(p), w, o)
				for range 5 {
					r.step(s)
					steps(t, s, 1)
				}
				near(t, form, flat(s), r.x.RawMatrix().Data, 1e-12)
				width := map[kernel.Method]int{kernel.GTSAGA: dim, kernel.PushSAGA: dim + 1}[o.Method] + dim
				if got := s.Stats().Bytes; got != 8*width*r.delivered {
					t.Fatalf("%d bytes, for %d messages of %d values", got, r.delivered, width)
				}
			}
		})
	})
}

func TestLinksFailOftenEnoughAndIndependently(t *testing.T) {
	const drop, rounds = 0.3, 20_000
	s := solverOf(t, randomProblem(1, 4, 1), weightsOf(t, "cycle", 4), kernel.Options{Drop: drop})
	var counts [16]float64 // of three edges' states, and the first's last one
	for last, k := 0, 0; k < rounds; k++ {
		state := last << 3
		for edge := range 3 {
			if s.Down(edge, edge+1) {
				state |= 1 << edge
			}
		}
		counts[state]++
		last = state & 1
		s.SkipTo(k + 1)
	}
	var chiSquare float64
	for state, c := range counts {
		down := float64(strings.Count(fmt.Sprintf("%b", state), "1"))
		expected := rounds * math.Pow(drop, down) * math.Pow(1-drop, 4-down)
		chiSquare += (c - expected) * (c - expected) / expected
	}
	if chiSquare > 45 { // 15 degrees of freedom: five deviations above the mean
		t.Errorf("χ² = %g", chiSquare)
	}
}

func TestTooManyFailuresNameTheRemedy(t *testing.T) {
	p, w := randomProblem(1, 6, 2), weightsOf(t, "line", 6)
	for _, iterations := range []int{600, 100_000} { // before the iterates overflow, and after
		if _, err := solverOf(t, p, w, kernel.Options{Drop: 0.9}).Run(t.Context(), iterations, kernel.Observer{}); !errors.Is(err, kernel.ErrDiverged) || !strings.Contains(err.Error(), "use gt-saga") {
			t.Error(err)
		}
	}
	if status, err := solverOf(t, p, w, kernel.Options{Drop: 0.9, Method: kernel.GTSAGA, Tol: 1e-6}).Run(t.Context(), 100_000, kernel.Observer{}); status != kernel.Converged {
		t.Error(err)
	}
}

// In one dimension the bounds on curvature are tight. A node has all of its curvature in one sample,
// which makes the most noise, or hardly any.
func TestPushSAGAsDefaultStepConvergesOnLopsidedGraphs(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		nodes, q := rapid.IntRange(1, 8).Draw(t, "nodes"), rapid.SampledFrom([]int{1, 3, 16, 50}).Draw(t, "samples")
		node := rapid.IntRange(0, nodes-1)
		var arcs [][2]int
		for range node.Draw(t, "chords") {
			arcs = append(arcs, [2]int{node.Draw(t, "from"), node.Draw(t, "to")})
		}
		p := kernel.Linear{Loss: kernel.Squared, Labels: randomVector(1, nodes*q, 0, 1)}
		p.Samples.Dense = layout.Slab{Rows: nodes * q, Cols: 1, Stride: 1, Data: make([]float64, nodes*q)}
		for n := range nodes {
			arcs = append(arcs, [2]int{n, (n + 1) % nodes})
			p.Samples.Dense.Data[n*q] = rapid.SampledFrom([]float64{1, 1, 0.1}).Draw(t, "size")
		}
		w := testenv.Must(graph.PushSum(testenv.Must(graph.FromArcs(nodes, arcs))(t)))(t)
		if status, err := solverOf(t, p, w, kernel.Options{Method: kernel.PushSAGA, Tol: 1e-6}).Run(t.Context(), 1_000_000, kernel.Observer{}); status != kernel.Converged {
			t.Fatal(err)
		}
	})
}

func TestNIDSTakesTheSameStepOnAnyGraph(t *testing.T) {
	p := randomProblem(1, 12, 4)
	optimum, want := testenv.Must(reference.Optimum(t.Context(), p, nil))(t), 0.0
	for _, spec := range []string{"complete", "line", "star"} {
		s := steps(t, solverOf(t, p, weightsOf(t, spec, 12), kernel.Options{Method: kernel.NIDS}), 3000)
		want = max(want, s.Alpha())
		if e := testenv.Must(s.Distance(optimum))(t); !(e < 1e-20) || s.Alpha() != want {
			t.Errorf("%s: e = %g with α = %g", spec, e, s.Alpha())
		}
	}
}

func TestUnsoundCombinationsAreRefused(t *testing.T) {
	p, directed := randomProblem(1, 3, 2), directedWeights(t, "cycle", 3, 1)
	lasso := p
	lasso.L1 = 1
	for want, c := range map[string]struct {
		kernel.Options
		weights *graph.Weights
		lasso   bool
	}{
		"on a directed graph use push-saga": {Options: kernel.Options{Method: kernel.NIDS}, weights: directed},
		"cannot drop on a directed":         {Options: kernel.Options{Method: kernel.PushSAGA, Drop: 0.1}, weights: directed},
		"below 1, but is 1":                 {Options: kernel.Options{Drop: 1}},
		"below 1, but is NaN":               {Options: kernel.Options{Drop: math.NaN()}},
		"the tolerance must":                {Options: kernel.Options{Tol: -1}},
		"takes no L1":                       {Options: kernel.Options{Method: kernel.PushSAGA}, lasso: true},
		"local steps take no Prox":          {Options: kernel.Options{LocalSteps: 2, Prox: kernel.NonNegative()}},
		"put Linear.L1 into your Prox":      {Options: kernel.Options{Prox: groupLasso(1)}, lasso: true},
		"the L1 penalty must":               {Options: kernel.Options{Prox: kernel.L1(-1)}},
		"3 bounds on a side":                {Options: kernel.Options{Prox: kernel.Box{Upper: []float64{1, 2, 3}}}},
		"coordinate 1 must be from 2 to 1":  {Options: kernel.Options{Prox: &kernel.Box{Lower: []float64{0, 2}, Upper: []float64{1}}}},
	} {
		problem := map[bool]kernel.Linear{false: p, true: lasso}[c.lasso]
		if _, err := kernel.New(problem, cmp.Or(c.weights, weightsOf(t, "line", 3)), c.Options); !errors.Is(err, kernel.ErrOption) || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	for _, o := range []kernel.Options{{Drop: 0.1}, {Prox: kernel.NonNegative()}} {
		if _, err := solverOf(t, p, weightsOf(t, "line", 3), o).Theory(t.Context()); err == nil {
			t.Errorf("the theorem is said to cover %+v", o)
		}
	}
}
