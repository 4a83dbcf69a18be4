package sparse

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/layout"
)

func TestBuilderSumsEntriesInAnyOrder(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		rows, cols := 1+rng.IntN(9), 1+rng.IntN(40)
		var b Builder
		want := make([]float64, rows*cols)
		for range 2 { // it can go on after a Build
			for range rng.IntN(2 * rows * cols) {
				i, j, v := rng.IntN(rows), rng.IntN(cols), float64(rng.IntN(5)-2)/10
				b.Add(i, j, v)
				want[i*cols+j] += v
			}
			m, got := testenv.Must(b.Build(rows, cols))(t), make([]float64, rows*cols)
			for i := range m.Rows {
				index, value := m.Row(i)
				for k, j := range index {
					got[i*cols+int(j)] = value[k]
				}
			}
			if !slices.Equal(got, want) || slices.Contains(m.Value, 0) {
				t.Fatalf("got %+v, want %v", m, want)
			}
		}
	}
}

func TestBuilderNamesWhatIsWrong(t *testing.T) {
	for want, entries := range map[string][]entry{
		"row 2, column 0 is outside a 2×3": {{2, 0, 1}},
		"row 0, column 3 is outside":       {{0, 3, 0}},
		"row -1, column 0":                 {{-1, 0, 1}},
		"row 0, column -1":                 {{0, -1, 1}},
		"row 1, column 2 is NaN":           {{1, 2, math.NaN()}},
		"row 0, column 1 is +Inf":          {{0, 1, 1e308}, {0, 1, 1e308}},
	} {
		if _, err := (&Builder{entries}).Build(2, 3); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
	if _, err := new(Builder).Build(-1, 3); err == nil {
		t.Error("a negative size was taken")
	}
	if _, err := new(Builder).Build(math.MaxInt, 3); !errors.Is(err, layout.ErrTooLarge) {
		t.Errorf("a huge size gave %v", err)
	}
}
