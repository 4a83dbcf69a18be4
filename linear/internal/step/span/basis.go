package span

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/num"
)

// basis is some directions, each with its products with this rank's samples, so that any
// point in their span can be tried without reading a sample.
type basis struct {
	data                 *design.Design
	directions, products layout.Slab
	size                 int   // 0 until it is ready
	recent               []int // the places of the steps and proposed directions, oldest first

	gram  [][]float64 // the lower triangle of the directions' inner products, as the penalty scales them
	stale []bool      // for which of them that is out of date
	// terms is the sum of the squares of all that was added up to get each one's products.
	// Their rounding is in proportion to its root, however much has cancelled.
	terms []float64
}

// The first places.
const (
	point      = 0 // a copy of the objective's
	intercepts = 1 // if there are any: the one, or the latest Newton step in those of joint classes
)

func (b *basis) direction(k int) []float64 { return b.directions.Row(k) }
func (b *basis) product(k int) []float64   { return b.products.Row(k) }

// ready gives an empty basis those first places.
func (b *basis) ready() *basis {
	if b.size > 0 {
		return b
	}
	b.recent, b.gram, b.terms, b.stale = nil, nil, nil, nil
	b.reserve(leastDirections)
	if b.grow(); b.data.Intercept {
		b.grow()
		b.setIntercepts(slices.Repeat([]float64{1}, b.data.Width))
	}
	return b
}

func (b *basis) setIntercepts(by []float64) {
	clear(b.direction(intercepts))
	copy(b.direction(intercepts)[b.data.Cols:], by)
	num.Tile(b.product(intercepts), by)
}

func (b *basis) reserve(room int) {
	resize := func(old layout.Slab, cols int) layout.Slab {
		slab := b.data.Slab(room, cols)
		copy(slab.Data, old.Data[:b.size*slab.Stride])
		return slab
	}
	if room > b.directions.Rows {
		b.directions, b.products = resize(b.directions, b.data.Length()), resize(b.products, b.data.ScoreCount())
	}
}

func (b *basis) grow() (place int) {
	b.size++
	b.gram, b.terms, b.stale = append(b.gram, make([]float64, b.size)), append(b.terms, 0), append(b.stale, true)
	return b.size - 1
}

// claim returns the place for a new direction, which is the oldest one's if there are limit.
func (b *basis) claim(limit int) (place int) {
	if b.size < limit {
		if b.size == b.directions.Rows {
			b.reserve(min(2*b.size, mostDirections(b.data)))
		}
		place = b.grow()
	} else {
		place, b.recent = b.recent[0], b.recent[1:]
	}
	b.recent, b.stale[place] = append(b.recent, place), true
	return place
}

// refresh brings gram up to date.
func (b *basis) refresh(room []float64) {
	var stale []int
	for k, is := range b.stale {
		if is {
			stale = append(stale, k)
		}
	}
	d := b.data
	sums := d.OverColumns(len(stale)*b.size, func(lo, hi int, sums []float64) {
		var dots backend.Dots
		for n, k := range stale {
			v := b.direction(k)[lo:hi]
			if d.Scales != nil {
				v = floats.MulTo(room[lo:hi], v, d.Scales[lo:hi])
				floats.Mul(v, d.Scales[lo:hi])
			}
			rows.Dots(d.Ops, &dots, sums[n*b.size:][:b.size], v, b.directions.Data[lo:], b.directions.Stride)
		}
	})
	for n, k := range stale {
		for other, v := range sums[n*b.size:][:b.size] {
			b.gram[max(k, other)][min(k, other)] = v
		}
		b.stale[k] = false
	}
}

// measure notes that direction k is new, and that its products are worked out from the samples.
func (b *basis) measure(k int) {
	d, v := b.data, b.direction(k)
	b.stale[k], b.terms[k] = true, d.TotalWeight*floats.Dot(v[d.Cols:], v[d.Cols:])+d.OverColumns(1, func(lo, hi int, sums []float64) {
		sums[0] = num.WeightedSquares(d.Squares[lo:hi], v[lo:hi])
	})[0]
}

// gramTimes is gram·coef.
func (b *basis) gramTimes(coef []float64) []float64 {
	out := make([]float64, len(coef))
	for k, row := range b.gram {
		out[k] += floats.Dot(row, coef[:k+1])
		floats.AddScaled(out[:k], coef[k], row[:k])
	}
	return out
}

// take moves the point's direction by the combination coef, whose products are move. If keep, that
// step replaces the direction at place.
func (b *basis) take(coef, move, room []float64, place int, keep bool) {
	var terms float64
	for k, c := range coef {
		terms += c * c * b.terms[k]
	}
	b.data.OverRange(b.data.Length(), func(_, lo, hi int) {
		step := room[lo:hi]
		clear(step)
		b.data.Ops.Combine(step, b.directions.Data[lo:], b.directions.Stride, coef)
		if floats.Add(b.direction(point)[lo:hi], step); keep {
			copy(b.direction(place)[lo:], step)
		}
	})
	if b.stale[point], b.terms[point] = true, b.terms[point]+terms; keep {
		b.data.OverRange(len(move), func(_, lo, hi int) { copy(b.product(place)[lo:], move[lo:hi]) })
		b.stale[place], b.terms[place] = true, terms
	}
}
