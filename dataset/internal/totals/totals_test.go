package totals

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func find(rows [][]float64) ([]int, int) {
	columns := make([][]float64, len(rows[0]))
	for _, row := range rows {
		for c, v := range row {
			columns[c] = append(columns[c], v)
		}
	}
	return Find(columns, slices.Repeat([]bool{true}, len(rows)))
}

// report has a row for each letter: r is a sample, s the sum of the samples since the last s, t of those since
// the last t, and g of all. After a bar, s starts afresh. It returns the places of the sums too.
func report(rng *rand.Rand, letters string) (rows [][]float64, sums []int) {
	running := map[rune][]float64{'s': {0, 0, 0}, 't': {0, 0, 0}, 'g': {0, 0, 0}}
	for _, letter := range letters {
		switch letter {
		case 'r':
			row := []float64{float64(10 + rng.IntN(90)), 100 * rng.Float64(), 50 * rng.NormFloat64()}
			for _, sum := range running {
				floats.Add(sum, row)
			}
			rows = append(rows, row)
		case '|':
			clear(running['s'])
		default:
			rows, sums = append(rows, slices.Clone(running[letter])), append(sums, len(rows))
			clear(running[letter])
		}
	}
	for _, row := range rows {
		row[1] = math.Round(10*row[1]) / 10 // as it is printed
	}
	return rows, sums
}

func TestTotalsAreFoundBelowAndAbove(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, letters := range []string{"rrrrg", "rrrsrrrrs", "rrsrrsrrsg", "rsrrrrsrsrrrsrsg", "rrrsrrstrrsrrrrstg", "rrrrrsg"} {
		for range 50 {
			rows, want := report(rng, letters)
			for range 2 {
				if got, doubt := find(rows); !slices.Equal(got, want) || doubt >= 0 {
					t.Fatalf("%s: got %v and doubt of %d, want %v in %v", letters, got, doubt, want, rows)
				}
				slices.Reverse(rows)
				slices.Reverse(want)
				for k := range want {
					want[k] = len(rows) - 1 - want[k]
				}
			}
		}
	}
	rows, want := report(rng, strings.Repeat("rrrrrrrrrrs", 3000)) // chance matches must not break a long chain
	if got, doubt := find(rows); !slices.Equal(got, want) || doubt >= 0 {
		t.Errorf("got %d of %d, and doubt of %d", len(got), len(want), doubt)
	}
	rows, _ = report(rng, "rrrsrrrrsg") // a pivot table has its subtotals above and its total below
	slices.Reverse(rows[:9])
	if got, doubt := find(rows); !slices.Equal(got, []int{0, 5, 9}) || doubt >= 0 {
		t.Errorf("got %v and doubt of %d", got, doubt)
	}
}

func TestTotalsOfOnlySomeRowsLeaveDoubt(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for _, letters := range []string{"rrrrrsrrrr", "rr|rrrrrrsrrr", "r|rrrrrrsrrrrrs", "rrrrsrr|rrrrsg"} {
		rows, sums := report(rng, letters)
		if _, doubt := find(rows); !slices.Contains(sums, doubt) {
			t.Errorf("%s: doubt of %d", letters, doubt)
		}
	}
}

func TestOrdinaryTablesHaveNone(t *testing.T) {
	const tables = 2000
	seed := rand.NewPCG(5, 6)
	rng := rand.New(seed)
	from := func(values ...float64) func(int) float64 {
		return func(int) float64 { return values[rng.IntN(len(values))] }
	}
	for name, draw := range map[string]func(row int) float64{
		"bits": from(0, 1), "signs": from(-1, 1), "counts": from(0, 0, 0, 1, 2, 3), "scaled": from(-0.7071, 0.7071, 1.4142), "steps": from(1, 2, 3, 10),
		"normal":   func(int) float64 { return math.Round(100*rng.NormFloat64()) / 100 },
		"skewed":   func(int) float64 { return math.Round(10 * math.Exp(1.5*rng.NormFloat64())) },
		"heavy":    func(int) float64 { return 1 / rng.Float64() },
		"counting": func(i int) float64 { return float64(i) },
		"doubling": func(i int) float64 { return math.Ldexp(1, i) },
	} {
		seed.Seed(5, 6) // a map has no order
		hit := 0
		for range tables {
			rows, width := make([][]float64, 4+rng.IntN(1+rng.IntN(60))), 1+rng.IntN(4)
			for i := range rows {
				for range width {
					rows[i] = append(rows[i], draw(i))
				}
			}
			if found, doubt := find(rows); found != nil || doubt >= 0 {
				hit++
			}
		}
		if hit > tables/1000 {
			t.Errorf("%s: %d of %d tables have totals", name, hit, tables)
		}
	}
}

func TestADesignThatRepeatsHasNone(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	for _, doses := range [][]float64{{1, 2, 3}, {0, 4, 8, 12}, {1, 2, 5, 8}, {5, 5, 10}, {7, 21, 28}, {100, 25, 75}, {1, 3, 4, 2, 5, 7}, {0.25, 1.5, 1.75}} {
		for _, subjects := range []int{3, 10, 300} {
			var rows [][]float64
			for subject := range subjects {
				for _, dose := range doses {
					rows = append(rows, []float64{float64(1 + subject), dose, math.Round(2000 + 8*rng.NormFloat64())})
				}
			}
			if found, doubt := find(rows); found != nil || doubt >= 0 {
				t.Errorf("%v for %d subjects: got %v and doubt of %d", doses, subjects, found, doubt)
			}
		}
	}
}
