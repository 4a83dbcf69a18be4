package linear

import (
	"cmp"
	"fmt"
	"math"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
)

// prepared is one rank's samples, and what is known of those of all ranks. It depends
// on no label, loss or penalty, so any number of problems can share it.
type prepared struct {
	machine
	given       *rows.Matrix
	samples     *rows.Matrix // given, less the centre
	centre      []float64    // nil unless some column is far from zero
	weights     []float64    // nil for all 1
	count, cols int
	intercept   bool

	allSamples, allStored, allWeight float64
	sums, squares                    []float64 // of the columns of samples, weighted
	norms                            []float64 // the square roots of squares
	cost                             costs

	narrow, wide *rows.Splitter // for passes that add up a few sums, and a row of them
}

// machine is what a fit runs on.
type machine struct {
	group   *meter
	team    *par.Team
	backend backend.Backend // for work on samples
	// alike is for work that every rank repeats. They must round alike, or they would
	// come to different decisions.
	alike backend.Backend
	ops   backend.Ops // of alike. Threads may share it for Dots and Combine, which keep no state
	arena *mem.Arena
}

func newMachine(group *meter, b backend.Backend, threads int) (machine, error) {
	m := machine{group, par.NewTeam(cmp.Or(threads, runtime.GOMAXPROCS(0))), b, b, nil, new(mem.Arena)}
	all := backend.All()
	places, err := collective.Each(group, float64(slices.IndexFunc(all, func(other backend.Backend) bool { return other.Name == b.Name })))
	// OpenBLAS picks kernels by the CPU.
	if len(places) > 1 && (b.Name == backend.Netlib || slices.Min(places) != slices.Max(places)) {
		m.alike = all[len(all)-1]
	}
	m.ops = m.alike.New()
	return m, err
}

func (m *machine) vector(n int) []float64 { return mem.Cut[float64](m.arena, n) }

// sum adds up what f finds for each piece, over ranks too.
func (m *machine) sum(split *rows.Splitter, dst []float64, f func(p *rows.Piece)) error {
	split.Sum(dst, f)
	return m.group.Sum(dst)
}

func (m *machine) split(s *rows.Matrix, width int) *rows.Splitter {
	return s.Split(rows.Pieces(s.Work(), width), m.team, m.backend, m.arena)
}

// dim is the length of a node's iterate: the columns, and any intercept.
func (p *prepared) dim() int { return p.cols + int(boolean(p.intercept)) }

// prepare takes valid samples, as wide as those of any rank.
func prepare(m machine, s kernel.Samples, weights []float64, intercept bool) (*prepared, error) {
	p := &prepared{machine: m, weights: weights, intercept: intercept}
	p.count, p.cols = s.Dims()
	if s.Sparse != nil && float64(len(s.Sparse.Value)) == float64(p.count)*float64(p.cols) { // dense in all but name
		s = kernel.Samples{Dense: layout.Slab{Rows: p.count, Cols: p.cols, Stride: p.cols, Data: s.Sparse.Value}}
	}
	p.given = rows.NewMatrix(s.Dense, s.Sparse)
	sizes := append([]float64{float64(p.count), float64(p.given.Stored())}, p.ownCosts()...)
	p.cost.ownOuter = sizes[3]
	if err := p.group.Sum(sizes); err != nil {
		return nil, err
	}
	p.allSamples, p.allStored = sizes[0], sizes[1]
	p.setCosts(sizes[2:])
	if err := p.use(p.given); err != nil {
		return nil, err
	}
	switch {
	case notFinite(p.allWeight + floats.Sum(p.squares)):
		return nil, fmt.Errorf("%w: the squares of the samples overflow; scale them down", kernel.ErrProblem)
	case p.allWeight == 0:
		return nil, fmt.Errorf("%w: every sample has weight 0", kernel.ErrProblem)
	}
	return p, p.recentre()
}

// use makes s the samples that steps are taken on.
func (p *prepared) use(s *rows.Matrix) error {
	p.samples, p.narrow, p.wide = s, p.split(s, 0), p.split(s, p.cols)
	m := p.vector(2*p.cols + 1)
	p.sums, p.squares = m[:p.cols], m[p.cols:2*p.cols]
	err := p.moments(m, p.wide, nil, p.weights)
	p.allWeight, p.norms = m[2*p.cols], p.vector(p.cols)
	for j, squares := range p.squares {
		p.norms[j] = math.Sqrt(squares)
	}
	return err
}

// moments sets dst to the weighted sums of the columns less the centre, those of their
// squares, and the sum of the weights. The centre and the weights may be nil.
func (p *prepared) moments(dst []float64, split *rows.Splitter, centre, weights []float64) error {
	return p.sum(split, dst, func(piece *rows.Piece) {
		sums, squares, total := piece.Sums[:p.cols], piece.Sums[p.cols:][:p.cols], 0.0
		for i := piece.Lo; i < piece.Hi; i++ {
			w := loss.Weight(weights, i)
			switch index, value := piece.Row(i); {
			case centre != nil:
				for k, v := range value {
					j := rows.Column(index, k)
					v -= centre[j]
					sums[j], squares[j] = sums[j]+w*v, squares[j]+w*v*v
				}
			case piece.Ones:
				for _, j := range index {
					sums[j] += w
				}
			case piece.Sparse == nil:
				floats.AddScaled(sums, w, value)
				for j, v := range value[:len(squares)] {
					squares[j] += w * v * v
				}
			default:
				for k, j := range index {
					v := value[k]
					sums[j], squares[j] = sums[j]+w*v, squares[j]+w*v*v
				}
			}
			total += w
		}
		if piece.Sums[2*p.cols] = total; piece.Ones && centre == nil {
			copy(squares, sums)
		}
	})
}

// spread returns the mean and the standard deviation of each column as it was given.
func (p *prepared) spread() (means, deviations []float64) {
	means, deviations = make([]float64, p.cols), make([]float64, p.cols)
	for j, sum := range p.sums {
		means[j] = sum / p.allWeight
		deviations[j] = math.Sqrt(max(p.squares[j]/p.allWeight-means[j]*means[j], 0))
	}
	if p.centre != nil {
		floats.Add(means, p.centre)
	}
	return means, deviations
}
