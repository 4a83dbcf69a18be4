package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/layout"
)

// span is some directions, each with its products with this rank's samples, so that any
// point among them can be tried without reading a sample. The first is x itself, and with an
// intercept the second is that, or with several their latest shifts. The others are recent steps and directions.
type span struct {
	directions, products layout.Slab
	size                 int
	recent               []int // the places of those others, oldest first

	gram  [][]float64 // the lower triangle of the directions' products, in the penalty's units
	stale []bool      // for which of them that is out of date
	// terms is the sum of the squares of all that was added up to get each one's products.
	// Their rounding is in proportion to its root, however much has cancelled.
	terms []float64

	searchMemory
}

// maxSpan is the most directions, since a search costs their square.
const maxSpan = 1024

func (s *span) direction(k int) []float64 { return s.directions.Row(k) }
func (s *span) product(k int) []float64   { return s.products.Row(k) }

// reset leaves x, with any values, and the intercept.
func (s *span) reset(p *prepared) {
	s.size, s.recent, s.gram, s.terms, s.stale = 0, nil, nil, nil, nil
	s.reserve(p, p.spanLimit(0))
	if s.grow(); p.intercept {
		s.setIntercepts(p, s.grow(), slices.Repeat([]float64{1}, p.width))
	}
}

// setIntercepts makes direction k one that changes no weight.
func (s *span) setIntercepts(p *prepared, k int, by []float64) {
	clear(s.direction(k))
	copy(s.direction(k)[p.cols:], by)
	tile(s.product(k), by)
}

func (s *span) reserve(p *prepared, room int) {
	resize := func(old layout.Slab, cols int) layout.Slab {
		stride := backend.Stride(cols)
		slab := layout.Slab{Rows: room, Cols: cols, Stride: stride, Data: mem.Cut[float64](p.arena, room*stride)}
		copy(slab.Data, old.Data[:s.size*stride])
		return slab
	}
	if room > s.directions.Rows {
		s.directions, s.products = resize(s.directions, p.length()), resize(s.products, p.scoreCount())
	}
}

func (s *span) grow() (place int) {
	s.size++
	s.gram, s.terms, s.stale = append(s.gram, make([]float64, s.size)), append(s.terms, 0), append(s.stale, true)
	return s.size - 1
}

// claim returns the place for a new direction, which is the oldest one's if there are limit.
func (s *span) claim(p *prepared, limit int) (place int) {
	if s.size < limit {
		if s.size == s.directions.Rows {
			s.reserve(p, min(2*s.size, p.spanLimit(math.Inf(1))))
		}
		place = s.grow()
	} else {
		place, s.recent = s.recent[0], s.recent[1:]
	}
	s.recent, s.stale[place] = append(s.recent, place), true
	return place
}

// fewSamples reports whether it pays to keep every direction. With a ridge and nothing else,
// the optimum lies in the span of the samples, which as many directions make up.
func (p *prepared) fewSamples() bool {
	const few = 256
	return p.allScores() < float64(min(p.cols, few))
}

// spanLimit is how many directions to keep after so many turns. A slow fit keeps more, and
// in the end all, for as long as they take no more memory than the samples or a Hessian.
func (p *prepared) spanLimit(turns float64) int {
	const least, doubling = 6, 100 // directions, and turns
	affordable := max(p.allStored, maxHessian*maxHessian) / (p.allScores() + float64(p.cols))
	return int(max(least, min(3+turns/4*max(1, turns/doubling), affordable, 2*p.allScores(), maxSpan)))
}

// refresh brings gram up to date.
func (s *span) refresh(p *prepared, room []float64) {
	var stale []int
	for k, is := range s.stale {
		if is {
			stale = append(stale, k)
		}
	}
	sums := p.overColumns(len(stale)*s.size, func(lo, hi int, sums []float64) {
		var d backend.Dots
		for n, k := range stale {
			v := s.direction(k)[lo:hi]
			if p.units != nil {
				v = floats.MulTo(room[lo:hi], v, p.units[lo:hi])
				floats.Mul(v, p.units[lo:hi])
			}
			rows.Dots(p.ops, &d, sums[n*s.size:][:s.size], v, s.directions.Data[lo:], s.directions.Stride)
		}
	})
	for n, k := range stale {
		for other, v := range sums[n*s.size:][:s.size] {
			s.gram[max(k, other)][min(k, other)] = v
		}
		s.stale[k] = false
	}
}

// measure notes that direction k is new, and that its products are worked out from the samples.
func (s *span) measure(p *prepared, k int) {
	d := s.direction(k)
	s.stale[k], s.terms[k] = true, p.allWeight*floats.Dot(d[p.cols:], d[p.cols:])+p.overColumns(1, func(lo, hi int, sums []float64) {
		sums[0] = weightedSquares(p.squares[lo:hi], d[lo:hi])
	})[0]
}

// gramTimes is gram·coef.
func (s *span) gramTimes(coef []float64) []float64 {
	out := make([]float64, len(coef))
	for k, row := range s.gram {
		out[k] += floats.Dot(row, coef[:k+1])
		floats.AddScaled(out[:k], coef[k], row[:k])
	}
	return out
}

// take moves x by the combination coef of the directions, whose products are move. If keep,
// that step replaces the direction at place.
func (s *span) take(p *prepared, coef, move, room []float64, place int, keep bool) {
	var terms float64
	for k, c := range coef {
		terms += c * c * s.terms[k]
	}
	p.overRange(p.length(), func(_, lo, hi int) {
		step := room[lo:hi]
		clear(step)
		p.ops.Combine(step, s.directions.Data[lo:], s.directions.Stride, coef)
		if floats.Add(s.direction(0)[lo:hi], step); keep {
			copy(s.direction(place)[lo:], step)
		}
	})
	p.overRange(p.scoreCount(), func(_, lo, hi int) {
		if floats.Add(s.product(0)[lo:hi], move[lo:hi]); keep {
			copy(s.product(place)[lo:], move[lo:hi])
		}
	})
	if s.stale[0], s.terms[0] = true, s.terms[0]+terms; keep {
		s.stale[place], s.terms[place] = true, terms
	}
}
