package graph

import (
	"errors"
	"math"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"pgregory.net/rapid"

	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/sparse"
)

type weightRule func(*Graph) (*Weights, error)

func weigh(t rapid.TB, rule weightRule, g *Graph) *Weights {
	t.Helper()
	w, err := rule(g)
	if err != nil {
		t.Fatal(err)
	}
	return w
}

func toDense(m *sparse.CSR) *mat.Dense {
	d := mat.NewDense(m.Rows, m.Cols, nil)
	for i := range m.Rows {
		index, value := m.Row(i)
		for k, j := range index {
			d.Set(i, int(j), value[k])
		}
	}
	return d
}

// circulant has band[k] at k places either side of the diagonal, and no zeros.
func circulant(nodes int, band ...float64) *sparse.CSR {
	m := &sparse.CSR{Rows: nodes, Cols: nodes, Ptr: []int{0}}
	reach := len(band) - 1
	for i := range nodes {
		for _, lap := range []int{nodes, 0, -nodes} { // keeps the columns in order
			for k := -reach; k <= reach; k++ {
				if j, v := i+k-lap, band[max(k, -k)]; j >= 0 && j < nodes && v != 0 {
					m.Index, m.Value = append(m.Index, int32(j)), append(m.Value, v)
				}
			}
		}
		m.Ptr = append(m.Ptr, len(m.Index))
	}
	return m
}

func square(values ...float64) *sparse.CSR {
	n := int(math.Sqrt(float64(len(values))))
	m := &sparse.CSR{Rows: n, Cols: n, Ptr: make([]int, n+1), Value: values}
	for k := range values {
		m.Index, m.Ptr[k/n+1] = append(m.Index, int32(k%n)), k+1
	}
	return m
}

func TestWeightRules(t *testing.T) {
	// A triangle with a tail: λmax(L) is 4, so 1/τ is 3/8.
	g, err := FromEdges(4, [][2]int{{0, 1}, {1, 2}, {2, 3}, {0, 2}})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		rule   weightRule
		over   float64
		values []float64
	}{
		{Laplacian, 8, []float64{2, 3, 3, 0, 3, 2, 3, 0, 3, 3, -1, 3, 0, 0, 3, 5}},
		{Metropolis, 12, []float64{5, 4, 3, 0, 4, 5, 3, 0, 3, 3, 3, 3, 0, 0, 3, 9}},
	} {
		w, want := weigh(t, c.rule, g), mat.NewDense(4, 4, c.values)
		want.Scale(1/c.over, want)
		if !mat.EqualApprox(toDense(w.W()), want, 2e-15) || w.W().Validate() != nil || w.WTilde() != nil {
			t.Errorf("got\n%v", mat.Formatted(toDense(w.W())))
		}
		for _, empty := range []*Graph{nil, {}} {
			_, err := c.rule(empty)
			wantError(t, err, nil, "at least one node")
		}
	}
}

func TestNewWeightsCopiesAndCompletes(t *testing.T) {
	given := circulant(5, 0, 0.5)
	w, err := NewWeights(given, circulant(5, 0.5, 0.25))
	if err != nil {
		t.Fatal(err)
	}
	clear(given.Value)
	if w.WTilde() != nil || len(w.W().Index) != 15 || !mat.Equal(toDense(w.W()), toDense(circulant(5, 0, 0.5))) {
		t.Errorf("got W = %v, W̃ = %v", w.W(), w.WTilde())
	}
}

func TestNewWeightsRefusesMalformedMatrices(t *testing.T) {
	for text, pair := range map[string][2]*sparse.CSR{
		"nil":         {nil, nil},
		"not empty":   {{Ptr: []int{0}}, nil},
		"row offsets": {{Rows: 2, Cols: 2}, nil},
		"NaN":         {square(math.NaN()), nil},
		"one size":    {square(1), circulant(5, 0.5, 0.25)},
	} {
		_, err := NewWeights(pair[0], pair[1])
		wantError(t, err, nil, text)
	}
}

func TestAssumptionNamesTheClause(t *testing.T) {
	const long = 100000
	ring := circulant(8, 0.5, 0.25)
	for name, c := range map[string]struct {
		w, wTilde    *sparse.CSR
		clause, text string
	}{
		"asymmetric W":       {square(0.5, 0.5, 0.25, 0.75), nil, "a", "W is not symmetric"},
		"asymmetric W̃":      {square(0.5, 0.5, 0.5, 0.5), square(0.7, 0.3, 0.25, 0.75), "a", "W̃ is not symmetric"},
		"row sum of W":       {circulant(8, 0.5, 0.2), nil, "b", "row 0 of W sums"},
		"row sum of W̃":      {ring, circulant(8, 0.7, 0.1), "b", "row 0 of W̃ sums"},
		"stored zeros":       {square(1, 0, 0, 1), nil, "b", "I−W"},
		"W̃ is W":            {ring, ring, "b", "W̃−W"},
		"zeros in the band":  {circulant(9, 0.4, 0, 0.3), nil, "", ""},
		"cancelling signs":   {square(0.9, -0.1, 0.2, -0.1, 0.9, 0.2, 0.2, 0.2, 0.6), nil, "b", "second zero"},
		"W above W̃":         {ring, circulant(8, 0.4, 0.3), "c", "W ⪯ W̃"},
		"W̃ above the mean":  {ring, circulant(8, 0.9, 0.05), "c", "W̃ ⪯ (I+W)/2"},
		"huge entries":       {square(-1e15+1, 1e15, 1e15, -1e15+1), nil, "c", "magnitude"},
		"bipartite":          {circulant(8, 0, 0.5), nil, "c", "positive definite"},
		"long and bipartite": {circulant(long, 0, 0.5), nil, "c", "positive definite"},
		"long and odd":       {circulant(long+1, 0, 0.5), nil, "", ""},
		"long, mixed signs":  {circulant(long, 0.5, 0.3, -0.05), nil, "", ""},
		"long, barely wrong": {circulant(long, 0.55+2e-5, 0.3, -0.075-1e-5), nil, "c", "W ⪯ W̃"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := NewWeights(c.w, c.wTilde)
			if c.clause == "" {
				if err != nil {
					t.Error(err)
				}
				return
			}
			wantError(t, err, ErrAssumption, c.text)
			if broken, ok := errors.AsType[*AssumptionError](err); !ok || broken.Clause != c.clause {
				t.Errorf("got %v, want clause %s", err, c.clause)
			}
		})
	}
}

func TestMinEigenvalueErrsSlightlyLow(t *testing.T) {
	for _, spec := range []string{"cycle", "regular:6", "star", "torus"} {
		for _, rule := range []weightRule{Laplacian, Metropolis} {
			w := weigh(t, rule, build(t, spec, 10000))
			if got, want := w.MinEigenvalue(), spectrum(t, w).Min; got > want+1e-9 || got < 0.9*want {
				t.Errorf("%s: estimate %v of %v", spec, got, want)
			}
		}
	}
}

func TestResultsDoNotDependOnCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one := weigh(t, Laplacian, build(t, "regular:6", 30000))
	runtime.GOMAXPROCS(5)
	many := weigh(t, Laplacian, build(t, "regular:6", 30000))
	if !reflect.DeepEqual(one.W(), many.W()) || one.MinEigenvalue() != many.MinEigenvalue() {
		t.Error("the weights differ between one core and five")
	}
}

func TestOwnersAreEvenAndNeedANodeEach(t *testing.T) {
	w := testenv.Must(Metropolis(testenv.Must(New("torus", 100, 1))(t)))(t)
	sizes := make([]int, 3)
	for _, owner := range testenv.Must(w.Owners(3))(t) {
		sizes[owner]++
	}
	if !slices.Equal(sizes, []int{34, 33, 33}) {
		t.Errorf("the ranks have %v nodes", sizes)
	}
	for _, ranks := range []int{-1, 0, 101} {
		if _, err := w.Owners(ranks); !errors.Is(err, ErrSpec) {
			t.Errorf("%d ranks: %v", ranks, err)
		}
	}
}
