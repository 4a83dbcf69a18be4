package graph

import (
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/layout"
)

var generated = []string{"complete", "cycle", "line", "star", "er:0.5", "regular:4", "grid", "torus", "exponential"}

func build(t rapid.TB, spec string, nodes int) *Graph {
	t.Helper()
	g, err := New(spec, nodes, 1)
	if err != nil {
		t.Fatalf("%s on %d nodes: %v", spec, nodes, err)
	}
	return g
}

// listEdges writes each edge once, in order, as "0-1 0-2".
func listEdges(g *Graph) string {
	var edges []string
	for n := range g.Nodes() {
		for _, m := range g.Neighbors(n) {
			if n < int(m) {
				edges = append(edges, fmt.Sprintf("%d-%d", n, m))
			}
		}
	}
	return strings.Join(edges, " ")
}

func checkInvariants(t rapid.TB, g *Graph) {
	t.Helper()
	for n := range g.Nodes() {
		row := g.Neighbors(n)
		for k, m := range row {
			if int(m) == n || k > 0 && m <= row[k-1] || !slices.Contains(g.Neighbors(int(m)), int32(n)) {
				t.Fatalf("node %d has neighbours %v: not simple, sorted and mutual", n, row)
			}
		}
	}
	if !g.connected() {
		t.Fatal("the graph is disconnected")
	}
}

func wantError(t *testing.T, err, is error, text string) {
	t.Helper()
	if err == nil || is != nil && !errors.Is(err, is) || !strings.Contains(err.Error(), text) || strings.Contains(err.Error(), "\n") {
		t.Errorf("got error %v, want one line that wraps %v and says %q", err, is, text)
	}
}

func TestMain(m *testing.M) { testenv.Seeded(m) }

func TestTopologies(t *testing.T) {
	for _, c := range []struct {
		spec  string
		nodes int
		want  string
	}{
		{"complete", 4, "0-1 0-2 0-3 1-2 1-3 2-3"},
		{"er:1", 3, "0-1 0-2 1-2"},
		{"regular:9", 3, "0-1 0-2 1-2"},
		{"cycle", 4, "0-1 0-3 1-2 2-3"},
		{"line", 4, "0-1 1-2 2-3"},
		{"star", 4, "0-1 0-2 0-3"},
		{"grid", 6, "0-1 0-2 1-3 2-3 2-4 3-5 4-5"},
		{"grid", 5, "0-1 1-2 2-3 3-4"},
		{"torus", 6, "0-1 0-2 0-4 1-3 1-5 2-3 2-4 3-5 4-5"},
		{"exponential", 6, "0-1 0-2 0-4 0-5 1-2 1-3 1-5 2-3 2-4 3-4 3-5 4-5"},
	} {
		if got := listEdges(build(t, c.spec, c.nodes)); got != c.want {
			t.Errorf("%s on %d nodes: got %s, want %s", c.spec, c.nodes, got, c.want)
		}
	}
	if got := build(t, "torus", 100000).Neighbors(0); !slices.Equal(got, []int32{1, 249, 250, 99750}) {
		t.Errorf("the corner of a 400×250 torus has neighbours %v", got)
	}
}

func TestEveryTopologyAtEverySmallSize(t *testing.T) {
	for _, spec := range generated {
		for nodes := 1; nodes <= 20; nodes++ {
			g := build(t, spec, nodes)
			if checkInvariants(t, g); g.Nodes() != nodes {
				t.Errorf("%s has %d nodes, want %d", spec, g.Nodes(), nodes)
			}
		}
	}
}

func TestRegularHasEveryFeasibleDegree(t *testing.T) {
	for _, nodes := range []int{4, 5, 6, 7, 8, 9, 10, 13, 16, 31, 60} {
		for degree := 2; degree < nodes; degree++ {
			for seed := range uint64(5) {
				g, err := New(fmt.Sprint("regular:", degree), nodes, seed)
				if nodes*degree%2 == 1 {
					wantError(t, err, nil, "must be even")
					continue
				}
				if err != nil {
					t.Fatal(err)
				}
				checkInvariants(t, g)
				for n := range nodes {
					if g.degree(n) != degree {
						t.Fatalf("regular:%d on %d nodes: node %d has degree %d", degree, nodes, n, g.degree(n))
					}
				}
			}
		}
	}
}

func TestRandomGraphsFollowTheSeed(t *testing.T) {
	for _, spec := range []string{"er:0.2", "regular:2", "regular:3", "regular:40"} {
		other, err := New(spec, 50, 2)
		if err != nil {
			t.Fatal(err)
		}
		if first := listEdges(build(t, spec, 50)); first != listEdges(build(t, spec, 50)) || first == listEdges(other) {
			t.Errorf("%s must repeat with its seed and change with another", spec)
		}
	}
}

func TestErdosRenyiDrawsEveryPairEqually(t *testing.T) {
	const nodes, draws, p = 16, 2000, 0.6
	var count [nodes][nodes]float64
	for seed := range uint64(draws) {
		g, err := erdosRenyi(nodes, p, seed, undirected)
		if err != nil {
			t.Fatal(err)
		}
		for n := range nodes {
			for _, m := range g.Neighbors(n) {
				count[n][m]++
			}
		}
	}
	for n := range nodes {
		for m := range n {
			if math.Abs(count[n][m]-draws*p) > 4.5*math.Sqrt(draws*p*(1-p)) {
				t.Errorf("edge %d-%d is in %v of %d draws", n, m, count[n][m], draws)
			}
		}
	}
}

func TestNewRefuses(t *testing.T) {
	for _, c := range []struct {
		spec  string
		nodes int
		is    error
		text  string
	}{
		{"cylce", 5, ErrSpec, `did you mean "cycle"?`},
		{"regualr:3", 4, ErrSpec, `did you mean "regular:D"?`},
		{"", 5, ErrSpec, "choices: complete, cycle"},
		{"er", 5, ErrSpec, "probability"},
		{"er:NaN", 5, ErrSpec, "probability"},
		{"er:1.5", 5, ErrSpec, "probability"},
		{"regular:0", 5, ErrSpec, "degree"},
		{"star:3", 5, ErrSpec, "no parameter"},
		{"file:", 5, ErrSpec, "path"},
		{"edges.txt", 5, ErrSpec, "write file:PATH"},
		{"file:absent.txt", 0, os.ErrNotExist, "absent.txt"},
		{"cycle", 0, nil, "at least one node"},
		{"cycle", math.MaxInt, layout.ErrTooLarge, map[int]string{64: "at most", 32: "GiB"}[strconv.IntSize]},
		{"complete", 1e7, layout.ErrTooLarge, "TiB"},
		{"er:0.5", 1e7, layout.ErrTooLarge, "TiB"},
		{"regular:5000000", 1e7, layout.ErrTooLarge, "TiB"},
		{"regular:1", 4, ErrDisconnected, "2 or more"},
		{"er:1e-300", 100, ErrDisconnected, "try er:0.076"},
	} {
		_, err := New(c.spec, c.nodes, 1)
		wantError(t, err, c.is, c.text)
	}
	_, err := Spec{}.Build(3, 1)
	wantError(t, err, ErrSpec, "Parse")
}

func TestFromEdges(t *testing.T) {
	g, err := FromEdges(3, [][2]int{{2, 1}, {1, 2}, {1, 1}, {0, 2}, {0, 2}})
	if err != nil || listEdges(g) != "0-2 1-2" || g.Edges() != 2 {
		t.Errorf("got %v, %v", g, err)
	}
	_, err = FromEdges(5, [][2]int{{0, 1}, {2, 3}})
	wantError(t, err, ErrDisconnected, "3 components, and no path joins node 2")
	_, err = FromEdges(1e6, [][2]int{{0, 1}})
	wantError(t, err, ErrDisconnected, "node 2 has no edge")
	_, err = FromEdges(2, [][2]int{{0, 2}})
	wantError(t, err, nil, "from 0 to 1")
}

func FuzzParse(f *testing.F) {
	for _, spec := range append([]string{"file:a", "er:1e-3", "regular:-1", "star:"}, generated...) {
		f.Add(spec, uint8(7))
	}
	f.Fuzz(func(t *testing.T, text string, nodes uint8) {
		spec, err := Parse(text)
		if err != nil {
			wantError(t, err, ErrSpec, "choices")
			return
		}
		if spec.String() != text {
			t.Errorf("%q prints as %q", text, spec)
		}
		if !spec.IsFile() {
			if g, err := spec.Build(int(nodes), 1); err == nil {
				checkInvariants(t, g)
			}
		}
	})
}

func BenchmarkSetUp(b *testing.B) {
	for _, spec := range []string{"regular:6", "torus"} {
		b.Run(spec, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				weigh(b, Laplacian, build(b, spec, 1e6))
			}
		})
	}
}
