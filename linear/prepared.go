package linear

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
)

// prepared is one rank's samples, and what is known of those of all ranks. It depends
// on no label or penalty, so any number of problems can share it.
type prepared struct {
	machine
	given           *rows.Matrix
	samples         *rows.Matrix // given, less the centre
	centre          []float64    // nil unless some column is far from zero
	count, features int
	// width is the scores that a sample has: 1, unless classes are fitted jointly. A model is then a row
	// of weights for each, as one row of cols, and their intercepts. A sample's scores lie side by side.
	width, cols            int
	intercept, standardize bool

	allSamples, allStored float64
	summary
	cost costs

	byClass      [][]float64    // scratch for diagonals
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
	places, err := exchange.Each(group, float64(slices.IndexFunc(all, func(other backend.Backend) bool { return other.Name == b.Name })))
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

func (p *prepared) split(s *rows.Matrix, sums int) *rows.Splitter {
	return s.Split(rows.Pieces(s.Work()*float64(p.width), sums), p.team, p.backend, p.arena)
}

// dim is the length of a node's iterate: the features, and any intercept.
func (p *prepared) dim() int { return p.features + int(boolean(p.intercept)) }

// length is that of a model, whose intercepts are 0 if there are none.
func (p *prepared) length() int { return p.cols + p.width }

// scoreCount is the number of this rank's scores, and allScores that of all ranks'.
func (p *prepared) scoreCount() int    { return p.count * p.width }
func (p *prepared) allScores() float64 { return p.allSamples * float64(p.width) }

// row is the part of a model, or of anything with a value for each column, that is for score k.
func (p *prepared) row(x []float64, k int) []float64 { return x[k*p.features:][:p.features] }

// prepare takes valid samples, as wide as those of any rank.
func (p *prepared) prepare(s kernel.Samples, weights []float64) error {
	p.count, p.features = s.Dims()
	p.weights, p.cols = weights, p.width*p.features
	if s.Sparse != nil && float64(len(s.Sparse.Value)) == float64(p.count)*float64(p.features) { // dense in all but name
		s = kernel.Samples{Dense: layout.Slab{Rows: p.count, Cols: p.features, Stride: p.features, Data: s.Sparse.Value}}
	}
	p.given = rows.NewMatrix(s.Dense, s.Sparse)
	sizes := append([]float64{float64(p.count), float64(p.given.Stored())}, p.ownCosts()...)
	p.cost.ownOuter = sizes[3]
	if err := p.group.Sum(sizes); err != nil {
		return err
	}
	p.allSamples, p.allStored = sizes[0], sizes[1]
	p.setCosts(sizes[2:])
	if err := p.use(p.given); err != nil {
		return err
	}
	switch {
	case notFinite(p.allWeight + floats.Sum(p.squares)):
		return fmt.Errorf("%w: the squares of the samples overflow; scale them down", kernel.ErrProblem)
	case p.allWeight == 0:
		return fmt.Errorf("%w: every sample has weight 0", kernel.ErrProblem)
	}
	if err := p.recentre(); err != nil {
		return err
	}
	return p.findUnits()
}

// use makes s the samples that steps are taken on.
func (p *prepared) use(s *rows.Matrix) error {
	p.samples, p.narrow, p.wide = s, p.split(s, 0), p.split(s, p.cols)
	return p.sumColumns()
}
