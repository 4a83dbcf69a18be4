package dataset

import (
	"fmt"
	"math"

	"github.com/dsa/dsa/internal/par"
)

// Synthetic is the paper's problem: two Gaussian classes. Even rows have the
// label +1 and odd rows -1, so that any block of rows is balanced. Every
// coordinate has mean label·2·√(2/Dim) and standard deviation 2.
type Synthetic struct {
	Samples, Dim int
	Seed         uint64
}

// Generate makes these rows, or all if rows is nil. A row depends only on the
// seed and its number, so processes can each make their own part.
func (g Synthetic) Generate(rows []int) (*Set, error) {
	if g.Samples < 1 || g.Dim < 1 {
		return nil, fmt.Errorf("cannot generate %d samples of dimension %d: both must be positive", g.Samples, g.Dim)
	}
	if err := checkRows(rows, g.Samples); err != nil {
		return nil, err
	}
	n := g.Samples
	if rows != nil {
		n = len(rows)
	}
	s := &Set{IndexBase: 1, Total: g.Samples}
	if err := s.allocate(n, g.Dim, perSample{labels: true}, nil); err != nil {
		return nil, err
	}
	mean, key := 2*math.Sqrt(2/float64(g.Dim)), mix(g.Seed+golden)
	const pieceValues = 1 << 19 // two huge pages, so that workers seldom fault on the same one
	par.For(n, max(1, pieceValues/g.Dim), func(lo, hi int) {
		normal := newNormals()
		for i := lo; i < hi; i++ {
			row := i
			if rows != nil {
				row = rows[i]
			}
			s.Labels[i] = float64(1 - 2*(row&1))
			normal.fill(s.Samples.Dense.Row(i), mix(key+uint64(row)*golden), s.Labels[i]*mean, 2)
		}
	})
	return s, nil
}
