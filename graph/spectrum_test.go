package graph

import (
	"context"
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"
)

func spectrum(t rapid.TB, w *Weights) Spectrum {
	t.Helper()
	s, err := w.Spectrum(context.Background())
	if err != nil || !s.Converged {
		t.Fatalf("got %+v, %v", s, err)
	}
	return s
}

// compareWithDense checks a spectrum against gonum's dense solver.
func compareWithDense(t rapid.TB, w *Weights) {
	t.Helper()
	n := w.Nodes()
	plain, tilde := toDense(w.W()), w.WTilde()
	// eigenvalues are those of a·I + b·W + c·W̃, in increasing order.
	eigenvalues := func(a, b, c float64) []float64 {
		if tilde == nil {
			a, b = a+c/2, b+c/2
		}
		m := mat.NewSymDense(n, nil)
		for i := range n {
			for j := range i + 1 {
				m.SetSym(i, j, b*plain.At(i, j))
				if tilde != nil {
					m.SetSym(i, j, m.At(i, j)+c*entry(tilde, i, int32(j)))
				}
			}
			m.SetSym(i, i, m.At(i, i)+a)
		}
		var e mat.EigenSym
		if !e.Factorize(m, false) {
			t.Fatal("the dense solver failed")
		}
		return e.Values(nil)
	}
	s, own, diff := spectrum(t, w), eigenvalues(0, 0, 1), eigenvalues(0, -1, 1)
	for name, pair := range map[string][2]float64{
		"γ": {s.Min, own[0]}, "Γ": {s.Max, own[n-1]}, "γ′": {s.DiffMin, diff[1]}, "Γ′": {s.DiffMax, diff[n-1]},
		"slack":         {s.Slack, eigenvalues(1, 1, -2)[n-1]},
		"κ_g":           {s.Condition(), 1 / min(own[0], diff[1])},
		"MinEigenvalue": {w.MinEigenvalue(), own[0]},
	} {
		if !(math.Abs(pair[0]-pair[1]) <= 1e-8*math.Abs(pair[1])+1e-13) {
			t.Errorf("%d nodes: %s is %v, want %v", n, name, pair[0], pair[1])
		}
	}
	if err := w.Check(); err != nil {
		t.Error(err)
	}
}

func TestSpectrumOfEveryTopology(t *testing.T) {
	for _, spec := range generated {
		t.Run(spec, func(t *testing.T) {
			for _, nodes := range []int{2, 3, 4, 9, 20, 57, 260} {
				g := build(t, spec, nodes)
				compareWithDense(t, weigh(t, Metropolis, g))
				w := weigh(t, Laplacian, g)
				compareWithDense(t, w)
				if got := spectrum(t, w).Min; math.Abs(got-0.25) > 1e-11 {
					t.Errorf("%d nodes: γ is %v, but an exact τ makes it 1/4", nodes, got)
				}
			}
		})
	}
}

// randomGraph draws a tree and adds edges to it.
func randomGraph(t *rapid.T) *Graph {
	nodes := rapid.IntRange(2, 40).Draw(t, "nodes")
	var edges [][2]int
	for n := 1; n < nodes; n++ {
		edges = append(edges, [2]int{n, rapid.IntRange(0, n-1).Draw(t, "parent")})
	}
	node := rapid.IntRange(0, nodes-1)
	for range rapid.IntRange(0, 2*nodes).Draw(t, "extra") {
		edges = append(edges, [2]int{node.Draw(t, "u"), node.Draw(t, "v")})
	}
	g, err := FromEdges(nodes, edges)
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func TestSpectrumOfAnyValidPair(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := randomGraph(t)
		// W = I − L₁/2 − s·L₂/2 and W̃ = I − L₁/4 − t·L₂/2 are valid for s/2 ≤ t ≤ s ≤ 1/2.
		s := rapid.Float64Range(0.05, 0.5).Draw(t, "s")
		share := s * rapid.Float64Range(0.5, 1).Draw(t, "share")
		identity := circulant(g.Nodes(), 1)
		l1 := combine(1, identity, -1, weigh(t, Metropolis, g).W())
		l2 := combine(1, identity, -1, weigh(t, Metropolis, build(t, "cycle", g.Nodes())).W())
		w, err := NewWeights(combine(1, identity, -0.5, combine(1, l1, s, l2)), combine(1, identity, -0.5, combine(0.5, l1, share, l2)))
		if err != nil {
			t.Fatal(err)
		}
		compareWithDense(t, w)
	})
}

func TestSpectrumOfALongCycle(t *testing.T) {
	const nodes = 100000
	w := weigh(t, Metropolis, build(t, "cycle", nodes))
	s, gap := spectrum(t, w), 2*math.Pow(math.Sin(math.Pi/nodes), 2)/3
	if math.Abs(s.DiffMin/gap-1) > 1e-6 || math.Abs(s.DiffMax-2.0/3) > 1e-13 || w.Check() != nil {
		t.Errorf("got %+v and %v, want γ′ = %v and Γ′ = 2/3", s, w.Check(), gap)
	}
}

func TestSpectrumOfOneNode(t *testing.T) {
	for _, rule := range []weightRule{Laplacian, Metropolis} {
		w := weigh(t, rule, build(t, "line", 1))
		if s := spectrum(t, w); s.Condition() != 1 || w.MinEigenvalue() != 1 || w.W().Value[0] != 1 || w.Check() != nil {
			t.Errorf("got %+v, γ = %v, %v", s, w.MinEigenvalue(), w.Check())
		}
	}
}

func TestSpectrumStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := weigh(t, Metropolis, build(t, "cycle", 50)).Spectrum(ctx)
	wantError(t, err, context.Canceled, "")
}

func BenchmarkSpectrum(b *testing.B) {
	for _, spec := range []string{"cycle", "torus", "regular:6"} {
		b.Run(spec, func(b *testing.B) {
			w := weigh(b, Laplacian, build(b, spec, 100000))
			for b.Loop() {
				spectrum(b, w)
			}
		})
	}
}
