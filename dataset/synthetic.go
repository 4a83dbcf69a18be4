package dataset

import (
	"fmt"
	"math"
	"math/rand/v2"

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
	if err := s.allocate(n, g.Dim, true, false, nil); err != nil {
		return nil, err
	}
	mean, key := 2*math.Sqrt(2/float64(g.Dim)), mix(g.Seed+golden)
	// A piece is two huge pages, so that workers seldom wait on the same fault.
	const pieceValues = 1 << 19 // two huge pages, so that workers seldom fault on the same one
	par.For(n, max(1, pieceValues/g.Dim), func(lo, hi int) {
		var source splitMix
		normal := rand.New(&source)
		for i := lo; i < hi; i++ {
			row := i
			if rows != nil {
				row = rows[i]
			}
			source.state = mix(key + uint64(row)*golden)
			s.Labels[i] = float64(1 - 2*(row&1))
			centre, out := s.Labels[i]*mean, s.Samples.Dense.Row(i)
			for j := range out {
				out[j] = centre + 2*normal.NormFloat64()
			}
		}
	})
	return s, nil
}

// splitMix is SplitMix64, which unlike the standard sources is cheap to seed
// anew for every row.
type splitMix struct {
	state uint64
	_     [120]byte // keeps the workers' states off each other's cache lines
}

const golden = 0x9e3779b97f4a7c15

func (s *splitMix) Uint64() uint64 {
	s.state += golden
	return mix(s.state)
}

func mix(z uint64) uint64 {
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}
