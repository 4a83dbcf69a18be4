package graph

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/dsa/dsa/internal/testenv"
)

func listArcs(g *Graph) string {
	var arcs []string
	for n := range g.Nodes() {
		for _, to := range g.Neighbors(n) {
			arcs = append(arcs, fmt.Sprint(n, ">", to))
		}
	}
	return strings.Join(arcs, " ")
}

func buildDirected(t *testing.T, spec string, nodes int, seed uint64) *Graph {
	return testenv.Must(testenv.Must(Parse(spec))(t).BuildDirected(nodes, seed))(t)
}

func TestDirectedTopologies(t *testing.T) {
	for spec, want := range map[string]string{"cycle": "0>1 1>2 2>3 3>0", "exponential": "0>1 0>2 1>2 1>3 2>0 2>3 3>0 3>1"} {
		if g := buildDirected(t, spec, 4, 1); listArcs(g) != want || g.Edges() != strings.Count(want, ">") {
			t.Errorf("%s has %d arcs: %s", spec, g.Edges(), listArcs(g))
		}
	}
	const nodes, p = 200, 0.2
	g, twoWay := buildDirected(t, fmt.Sprint("er:", p), nodes, 1), 0.0
	for n := range int32(nodes) {
		for _, to := range g.Neighbors(int(n)) {
			if g.joined(to, n) {
				twoWay++
			}
		}
	}
	if arcs := float64(g.Edges()); math.Abs(arcs/(nodes*(nodes-1))-p) > 0.01 || math.Abs(twoWay/arcs-p) > 0.03 {
		t.Errorf("%v arcs, of which %v have one back", arcs, twoWay)
	}
	_, err := testenv.Must(Parse("torus"))(t).BuildDirected(9, 1)
	wantError(t, err, ErrSpec, "use cycle, exponential")
}

func TestReadDirected(t *testing.T) {
	const oneWay, twoWay, banner = "0>1 1>0 1>2 2>0", "0>1 1>0 1>2 2>1", "%%MatrixMarket matrix coordinate pattern "
	for text, want := range map[string]string{
		"1 2\n2 3\n3 1\n2 1\n2 1\n3 3\n":              oneWay,
		"target,source\n2,1\n3,2\n1,3\n1,2\n":         oneWay,
		"a <-> b\nb -> c\na <- c\n":                   oneWay,
		"0 1 0\n1 0 1\n1 0 0\n":                       oneWay,
		",a,b,c\nc,1,0,0\na,0,1,0\nb,1,0,1\n":         oneWay,
		banner + "general\n3 3 4\n1 2\n2 1\n2 3\n3 1": oneWay,
		banner + "symmetric\n3 3 2\n2 1\n3 2\n":       twoWay,
		"3 2\n2\n1 3\n2\n":                            twoWay,
		"% sym unweighted\n1 2\n2 3\n":                twoWay,
		"a -- b\nb -- c\n":                            twoWay,
	} {
		if g, err := ReadDirected(strings.NewReader(text), "f"); err != nil || listArcs(g) != want {
			t.Errorf("%q: %v, %v", text, g, err)
		}
	}
	for text, want := range map[string]string{"1 2\n2 3\n3 2\n": "from node 2 to node 1", "1 2\n2 1\n3 2\n": "from node 1 to node 3"} {
		_, err := ReadDirected(strings.NewReader(text), "f")
		wantError(t, err, ErrDisconnected, "not strongly connected, since no path leads "+want)
	}
}

func TestPushSumSplitsEqually(t *testing.T) {
	g := testenv.Must(FromArcs(3, [][2]int{{0, 1}, {0, 2}, {1, 2}, {2, 0}}))(t)
	w := testenv.Must(PushSum(g))(t)
	for to, row := range [][]float64{{1. / 3, 0, 0.5}, {1. / 3, 0.5, 0}, {1. / 3, 0.5, 0.5}} {
		for from, want := range row {
			if got := entry(w.W(), to, int32(from)); got != want {
				t.Errorf("node %d sends node %d %v, not %v", from, to, got, want)
			}
		}
	}
	_, laplacian := Laplacian(g)
	_, metropolis := Metropolis(g)
	_, spectrum := w.Spectrum(t.Context())
	for _, err := range []error{laplacian, metropolis, spectrum, w.Check()} {
		wantError(t, err, ErrAssumption, "push-saga")
	}
}
