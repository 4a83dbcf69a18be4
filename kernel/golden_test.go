package kernel_test

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"testing"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/reference"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
)

// trace is iterates of the paper's recursions, from an independent NumPy program.
type trace struct {
	Lambda, Alpha float64
	Edges         [][2]int
	W, Labels, X0 [][]float64
	Features      [][][]float64
	Draws         [][]int `json:"sample_index"`
	Runs          []struct {
		Method   kernel.Method
		Table    string
		WTilde   [][]float64 `json:"w_tilde"`
		Iterates map[int][][]float64
	}
}

func loadTrace(t *testing.T) (trace, kernel.Linear) {
	var tr trace
	testenv.OK(t, json.Unmarshal(testenv.Must(os.ReadFile("testdata/trace.json"))(t), &tr))
	if len(tr.Runs) != 9 {
		t.Fatalf("%d runs", len(tr.Runs))
	}
	p := kernel.Linear{Lambda: tr.Lambda, Labels: slices.Concat(tr.Labels...), Shards: layout.Partition{0}}
	for n, labels := range tr.Labels {
		p.Shards = append(p.Shards, p.Shards[n]+len(labels))
	}
	dim := len(tr.X0[0])
	p.Samples.Dense = layout.Slab{Rows: len(p.Labels), Cols: dim, Stride: dim, Data: slices.Concat(slices.Concat(tr.Features...)...)}
	return tr, p
}

func TestGoldenTrace(t *testing.T) {
	tr, p := loadTrace(t)
	paper := testenv.Must(graph.Laplacian(testenv.Must(graph.FromEdges(len(tr.W), tr.Edges))(t)))(t)
	eachBackend(t, func(t *testing.T, backend string) {
		for k, run := range tr.Runs {
			weights := []*graph.Weights{testenv.Must(graph.NewWeights(csrOf(tr.W), csrOf(run.WTilde)))(t)}
			if run.WTilde[0][1] == tr.W[0][1]/2 {
				weights = append(weights, paper)
			}
			hasTable := run.Method == kernel.DSA || run.Method == kernel.DecentralizedSAGA
			for form, problem := range forms(p) {
				if hasTable && (form == "custom") != (run.Table == "vector") {
					continue
				}
				for _, w := range weights {
					s := solverOf(t, problem, w, kernel.Options{Method: run.Method, Alpha: tr.Alpha, Start: slices.Concat(tr.X0...), Backend: backend})
					s.Script(tr.Draws)
					for i := 1; i <= len(tr.Draws); i++ {
						steps(t, s, 1)
						if want, ok := run.Iterates[i]; ok {
							near(t, fmt.Sprintf("run %d, %s, %s, t = %d", k, run.Method, form, i), flat(s), slices.Concat(want...), 1e-12)
						}
					}
				}
			}
		}
	})
}

// referenceFor is the plain algorithm with a vector table, or a scalar one.
func referenceFor(p kernel.Linear, scalar bool) *reference.DSA {
	a := new(reference.DSA)
	if scalar {
		a.Ridge, p.Lambda = p.Lambda/float64(p.Shards.Parts()), 0
	}
	f := asFiniteSum(p)
	a.Counts, a.Gradient = f.Counts, gradientOf(f)
	return a
}

func TestReferenceMatchesGoldenTrace(t *testing.T) {
	tr, p := loadTrace(t)
	for _, run := range tr.Runs {
		if run.Method != kernel.DSA {
			continue
		}
		a := referenceFor(p, run.Table == "scalar")
		a.W, a.WTilde, a.Alpha, a.X = tr.W, run.WTilde, tr.Alpha, tr.X0
		for _, drawn := range tr.Draws {
			a.Step(drawn)
		}
		near(t, run.Table, slices.Concat(a.X...), slices.Concat(run.Iterates[len(tr.Draws)]...), 1e-12)
	}
}
