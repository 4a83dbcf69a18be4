package partition_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/graph/internal/partition"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/sparse"
)

// pattern returns a topology's W, with its nodes shuffled if asked.
func pattern(t testing.TB, spec string, nodes int, shuffle bool) *sparse.CSR {
	t.Helper()
	g, err := graph.New(spec, nodes, 1)
	if err == nil && shuffle {
		name := rand.New(rand.NewPCG(1, 2)).Perm(nodes)
		var edges [][2]int
		for n := range nodes {
			for _, m := range g.Neighbors(n) {
				edges = append(edges, [2]int{name[n], name[m]})
			}
		}
		g, err = graph.FromEdges(nodes, edges)
	}
	if err != nil {
		t.Fatal(err)
	}
	w, err := graph.Metropolis(g)
	if err != nil {
		t.Fatal(err)
	}
	return w.W()
}

func TestSplitIsEvenAndRepeatable(t *testing.T) {
	for _, spec := range []string{"complete", "line", "star", "torus", "er:0.3", "regular:4", "exponential"} {
		for _, nodes := range []int{1, 2, 7, 60, 201} {
			w := pattern(t, spec, nodes, true)
			for _, parts := range []int{1, 2, 3, 8} {
				owner, sizes := partition.Split(w, parts), make([]int, parts)
				for _, part := range owner {
					sizes[part]++
				}
				for part, size := range sizes {
					if want := layout.Even(nodes, parts).Size(part); size != want {
						t.Errorf("%s on %d in %d: part %d has %d nodes, want %d", spec, nodes, parts, part, size, want)
					}
				}
				if !slices.Equal(owner, partition.Split(w, parts)) {
					t.Errorf("%s on %d in %d: a second call differs", spec, nodes, parts)
				}
			}
		}
	}
}

func TestSplitCutsFewEdges(t *testing.T) {
	for _, c := range []struct {
		spec                string
		nodes, parts, ideal int
	}{
		{"torus", 100000, 2, 500},
		{"torus", 10000, 4, 400},
		{"grid", 10000, 4, 200},
		{"cycle", 5000, 5, 5},
		{"star", 5001, 2, 2500},
	} {
		for _, shuffle := range []bool{false, true} {
			w := pattern(t, c.spec, c.nodes, shuffle)
			if cut := partition.Cut(w, partition.Split(w, c.parts)); cut < c.ideal || cut > c.ideal*3/2 {
				t.Errorf("%+v, shuffled %v: cut %d", c, shuffle, cut)
			} else {
				t.Logf("%+v, shuffled %v: cut %d", c, shuffle, cut)
			}
		}
	}
}

func TestCutCountsEachEdgeOnce(t *testing.T) {
	if cut := partition.Cut(pattern(t, "complete", 5, false), []int{0, 0, 1, 1, 1}); cut != 6 {
		t.Errorf("cut %d, want 6", cut)
	}
}

func BenchmarkSplit(b *testing.B) {
	for _, spec := range []string{"torus", "regular:6", "star"} {
		for _, nodes := range []int{100000, 1000000} {
			b.Run(fmt.Sprintf("%s/N=%d", spec, nodes), func(b *testing.B) {
				w := pattern(b, spec, nodes, false)
				var owner []int
				for b.Loop() {
					owner = partition.Split(w, 4)
				}
				b.ReportMetric(float64(partition.Cut(w, owner)), "cut")
			})
		}
	}
}
