package inference

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/linear/internal/compensated"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/symmetric"
)

// pass is the sums over all ranks' samples at one point, in the basis.
type pass struct {
	hessian  symmetric.Matrix
	gradient []float64
	squares  []float64 // of each column, over the samples that have a weight
	totals

	slopes []float64 // of this rank's scores, with their weights

	// A piece's sums are the hessian, then if there are several rows each one's own block, then the rest.
	sums  []float64
	block symmetric.Matrix // has the shape of those blocks
	split *rows.Splitter
}

type totals struct {
	loss, samples, products float64
	// Of counts y with means μ: Σ(y−μ)²/μ, Σ(y−μ)² − y and Σμ².
	pearson, excess, meanSquares float64
}

func (t *totals) fields() []*float64 {
	return []*float64{&t.loss, &t.samples, &t.products, &t.pearson, &t.excess, &t.meanSquares}
}

func (n *solver) newPass() *pass {
	d, p := n.data, new(pass)
	p.hessian.Resize(len(n.x))
	if n.rows > 1 {
		p.block.Resize(n.columns)
	}
	matrices := len(p.hessian.Data) + n.rows*len(p.block.Data)
	p.sums, p.slopes = d.Vector(matrices+len(n.x)+n.columns+len(p.fields())), d.Vector(d.ScoreCount())
	p.hessian.Data, p.gradient, p.squares = p.sums[:len(p.hessian.Data)], p.sums[matrices:][:len(n.x)], p.sums[matrices+len(n.x):][:n.columns]
	p.split = d.Samples.Split(design.OuterPieces(d.Cost.OwnOuter+design.SampleCost*float64(d.ScoreCount()), matrices), d.Team, d.Backend, d.Arena)
	return p
}

// parts cuts up a piece's sums. With one row the Hessian is its only block.
func (n *solver) parts(sums []float64) (whole symmetric.Matrix, blocks []symmetric.Matrix, rest []float64) {
	take := func(m symmetric.Matrix) symmetric.Matrix {
		m.Data, sums = sums[:len(m.Data)], sums[len(m.Data):]
		return m
	}
	if whole = take(n.pass.hessian); n.rows == 1 {
		return whole, []symmetric.Matrix{whole}, sums
	}
	for range n.rows {
		blocks = append(blocks, take(n.pass.block))
	}
	return whole, blocks, sums
}

// sumDerivatives makes the pass, at a point and in a basis that are the same on all ranks.
func (n *solver) sumDerivatives() error {
	d, p := n.data, n.pass
	for {
		state := n.state()
		if err := d.Unify(state); err != nil {
			return err
		}
		n.setState(state)
		p.split.Sum(p.sums, n.addDerivatives)
		_, blocks, rest := n.parts(p.sums)
		for at := 0; n.rows > 1 && at < p.hessian.N; at++ {
			row, j := p.hessian.Row(at)[at:], at%n.columns
			for k := copy(row, blocks[at/n.columns].Row(j)[j:]); k < len(row); k++ {
				row[k] = -row[k]
			}
		}
		var replaced bool
		err := sumWith(&p.hessian, rest, func(v []float64) (err error) {
			replaced, err = d.SumRanksAt(state, v)
			return err
		})
		for k, field := range p.fields() {
			*field = rest[len(n.x)+n.columns+k]
		}
		n.count(p.products)
		if !replaced || err != nil {
			return err
		}
	}
}

// state is what the ranks must agree on to the bit.
func (n *solver) state() []float64 {
	state := slices.Clone(n.x)
	for _, r := range n.basis.residuals {
		state = append(state, r.terms...)
	}
	return state
}

func (n *solver) setState(state []float64) {
	state = state[copy(n.x, state):]
	for _, r := range n.basis.residuals {
		state = state[copy(r.terms, state):]
	}
}

// sumWith has sum take a matrix and some more values together.
func sumWith(m *symmetric.Matrix, more []float64, sum func([]float64) error) error {
	return m.Reduce(func(packed []float64) error {
		all := slices.Concat(packed, more)
		err := sum(all)
		copy(more, all[copy(packed, all):])
		return err
	})
}

func (n *solver) count(products float64) {
	n.spent.Passes, n.spent.Hessians = n.spent.Passes+1, n.spent.Hessians+1
	n.spent.HessianPasses += products / n.data.GradientProducts()
}

// addDerivatives adds those of a piece. Between two classes the Hessian is minus a sum of outer products, and the
// sign is left to the caller. Within a class that would cancel, so its block is summed apart.
func (n *solver) addDerivatives(piece *rows.Piece) {
	d, chunk := n.data, n.data.ChunkSize()
	whole, blocks, rest := n.parts(piece.Sums)
	gradient, squares := rest[:len(n.x)], rest[len(n.x):][:n.columns]
	if n.rows > 1 {
		blocks = append(blocks, whole)
	}
	sums, room := n.newOuterSums(piece, blocks, 3*chunk)
	s, first := n.basis.newSample(), d.Width-n.rows
	var t totals
	for lo := piece.Lo; lo < piece.Hi; lo += chunk / d.Width {
		batch := n.expand(piece, lo, min(lo+chunk/d.Width, piece.Hi), room, &t)
		for k, label := range batch.Labels {
			weight, slopes := loss.Weight(batch.Weights, k), batch.Slopes[k*d.Width+first:][:n.rows]
			if weight == 0 {
				continue
			}
			seconds := batch.Seconds[k*d.Width+first:][:n.rows]
			if t.samples++; n.traits.Counts && seconds[0] > 0 {
				residual, mean := slopes[0]*slopes[0], seconds[0]
				t.pearson, t.excess, t.meanSquares = t.pearson+weight*residual/mean, t.excess+weight*(residual-label), t.meanSquares+weight*mean*mean
			}
			n.basis.read(&s, lo+k)
			for e, v := range s.value {
				squares[rows.Column(s.index, e)] += v * v
			}
			for row, slope := range slopes {
				curvature := seconds[row]
				if d.Joint() { // p(1−p), from whichever of the two is known best
					curvature = math.Abs(slope) * max(0, 1-math.Abs(slope))
				}
				slopes[row] = weight * slope
				rows.Axpy(gradient[row*n.columns:][:n.columns], slopes[row], s.index, s.value)
				sums[row].add(math.Sqrt(weight*curvature), &s)
			}
			if n.rows > 1 {
				sums[n.rows].addRows(math.Sqrt(weight), seconds, &s)
			}
		}
	}
	for k := range sums {
		t.products += sums[k].finish()
	}
	for k, field := range t.fields() {
		rest[len(n.x)+n.columns+k] = *field
	}
}

// expand finds the derivatives of some samples' losses, and adds the losses to t.
func (n *solver) expand(piece *rows.Piece, lo, hi int, room []float64, t *totals) loss.Batch {
	d, size, chunk := n.data, (hi-lo)*n.data.Width, len(room)/3
	b := loss.Batch{Z: room[:size], Seconds: room[chunk:][:size], Slopes: n.pass.slopes[lo*d.Width:][:size], Labels: n.problem.Labels[lo:hi]}
	if d.Weights != nil {
		b.Weights = d.Weights[lo:hi]
	}
	clear(b.Z)
	spare := room[2*chunk:][:hi-lo]
	for row := range n.rows {
		for k, z := range n.scores(piece, spare, n.x[row*n.columns:][:n.columns], lo) {
			b.Z[(k+1)*d.Width-n.rows+row] = z
		}
	}
	if n.traits.Quadratic {
		b.Labels = spare
		clear(b.Labels)
	}
	t.loss += n.problem.Loss.Expand(piece.Ops, b)
	return b
}

// scores sets z to those of the samples from lo on, for one row of coefficients. For least squares it sets the
// residuals. Where much may cancel, it works in twice the precision.
func (n *solver) scores(piece *rows.Piece, z, x []float64, lo int) []float64 {
	if n.traits.Quadratic || n.data.Centre != nil || len(n.basis.residuals) > 0 {
		for k := range z {
			start := compensated.Sum{x[0]}
			if n.traits.Quadratic {
				start.Add(-n.problem.Labels[lo+k])
			}
			index, value := n.data.Given.Row(lo + k)
			z[k] = start.Score(x[1:], nil, index, value)
		}
	} else {
		piece.Predict(z, x[1:], lo)
		floats.AddConst(x[0], z)
	}
	if n.problem.Offsets != nil {
		floats.Add(z, n.problem.Offsets[lo:][:len(z)])
	}
	return z
}
