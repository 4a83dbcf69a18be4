package linear

import (
	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/rows"
)

// A pass goes over a piece's scores in chunks, which hold whole samples and stay in cache.

func (p *prepared) chunkSize() int {
	const mostSamples, leastSamples, cachedScores = 2 * rows.Chunk, 16, 8192
	return p.width * min(mostSamples, max(leastSamples, cachedScores/p.width))
}

// chunks calls f on each, with scratch for two.
func (p *prepared) chunks(piece *rows.Piece, f func(lo, hi int, first, second []float64)) {
	most := p.chunkSize()
	scratch := piece.Scratch(3 * most)
	for lo, end := piece.Lo*p.width, piece.Hi*p.width; lo < end; lo += most {
		n := min(most, end-lo)
		f(lo, lo+n, scratch[:n], scratch[most:][:n])
	}
}

// spare is a third scratch, for the helpers that f calls.
func (p *prepared) spare(piece *rows.Piece, n int) []float64 {
	most := p.chunkSize()
	return piece.Scratch(3 * most)[2*most:][:n]
}

// weighted returns v, for the scores from lo on, times their samples' weights. It may use room.
func (p *prepared) weighted(room, v []float64, lo int) []float64 {
	switch {
	case p.weights == nil:
		return v
	case !p.joint():
		return floats.MulTo(room[:len(v)], v, p.weights[lo:][:len(v)])
	}
	for i, w := range p.weights[lo/p.width:][:len(v)/p.width] {
		for at := i * p.width; at < (i+1)*p.width; at++ {
			room[at] = w * v[at]
		}
	}
	return room[:len(v)]
}

// predict sets z to the scores of the model x, from lo on.
func (p *prepared) predict(piece *rows.Piece, z, x []float64, lo int) {
	if !p.joint() {
		if piece.Predict(z, x, lo); p.intercept {
			floats.AddConst(x[p.cols], z)
		}
		return
	}
	own := p.spare(piece, len(z)/p.width)
	for k, b := range x[p.cols:] {
		piece.Predict(own, p.row(x, k), lo/p.width)
		for i, v := range own {
			z[i*p.width+k] = v + b
		}
	}
}

// accumulate is predict's transpose: it adds to the piece's sums, for the columns and then the intercepts.
func (p *prepared) accumulate(piece *rows.Piece, coef []float64, lo int) {
	if !p.joint() { // whose callers keep the intercept's sum at zero
		piece.Accumulate(piece.Sums, coef, lo)
		return
	}
	own := p.spare(piece, len(coef)/p.width)
	for k := range p.width {
		for i := range own {
			own[i] = coef[i*p.width+k]
		}
		piece.Accumulate(p.row(piece.Sums, k), own, lo/p.width)
		piece.Sums[p.cols+k] += floats.Sum(own)
	}
}

// exactScore is one of those of the model x, for the user's samples less a centre, which may be nil.
func (p *prepared) exactScore(x, centre []float64, at int) float64 {
	k := at % p.width
	index, value := p.given.Row(at / p.width)
	return exactPrediction(p.row(x, k), x[p.cols+k], centre, index, value)
}

// tile fills dst with copies of v.
func tile(dst, v []float64) {
	for n := copy(dst, v); n < len(dst); n *= 2 {
		copy(dst[n:], dst[:n])
	}
}
