package linear

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/work"
)

// survey is what the constant model shows of the range in which a penalty matters. Columns are
// divided by the penalty's scales, and less their means if there is an intercept.
type survey struct {
	steepest   float64 // the greatest gradient of a weight: the least L1 penalty that keeps all at zero
	correlated float64 // the same, were every column's norm 1
	curvature  float64 // of a typical score

	live, squares, typical float64 // the columns that vary, the sum of their squares, and the geometric mean of their norms
}

func (f *job) survey() (s survey, err error) {
	d, o := f.data, f.loop.At()
	norms := make([]float64, d.Features)
	for j := range norms {
		const least = 1e-12 // of its squares; less may be the rounding of a constant column
		if squares := d.Squares[j] - num.Bool(d.Intercept)*d.Sums[j]*d.Sums[j]/d.TotalWeight; squares > least*d.Squares[j] {
			norms[j] = math.Sqrt(squares) / d.Scale(j)
			s.live, s.squares, s.typical = s.live+1, s.squares+norms[j]*norms[j], s.typical+math.Log(norms[j])
		}
	}
	s.typical = math.Exp(s.typical / max(1, s.live))
	defer func(progress func(Report)) { f.Progress = progress }(f.Progress)
	f.Progress = nil
	for row := range f.results {
		if err = f.loop.Begin(f.problem(row), nil, work.Counts{}); err != nil {
			return s, err
		}
		for j, g := range o.Gradient {
			if norm := norms[j%d.Features]; norm > 0 {
				g = math.Abs(g) / d.Scale(j)
				s.steepest, s.correlated = max(s.steepest, g), max(s.correlated, g/norm)
			}
		}
		s.curvature = max(s.curvature, o.Total.Curvature/(d.TotalWeight*float64(d.Width)))
	}
	return s, nil
}

// chooseStrengths goes from where the penalty leaves next to nothing of the weights to where
// it hardly binds a typical column. docs/path.md gives the reasons.
func (p *path) chooseStrengths() ([]float64, error) {
	const (
		aboveRounding = 1 + 1e-12
		dominance     = 10         // of the first ridge over any curvature of the losses
		clearest      = 1000       // the ratio of signal to noise for which the last ridge would be best
		tall, wide    = 1e-4, 1e-2 // of the first L1 penalty, for the last
		leastRange    = 100
	)
	s, err := p.survey()
	first, depth := dominance*s.curvature*s.squares, tall
	if p.L1Ratio > 0 {
		first = aboveRounding * s.steepest / p.L1Ratio
	}
	if p.data.AllSamples <= s.live {
		depth = wide
	}
	first = cmp.Or(first, 1) // no feature tells anything, so any will do
	lasso := depth * min(s.steepest, s.correlated*s.typical)
	ridge := s.curvature * s.typical * s.typical * s.live / p.data.AllSamples / clearest
	last := min(first/leastRange, cmp.Or(math.Pow(lasso, p.L1Ratio)*math.Pow(ridge, 1-p.L1Ratio), first))
	if p.MinRatio > 0 {
		last = p.MinRatio * first
	}
	if err == nil && (num.NotFinite(first) || !(last > 0)) {
		err = fmt.Errorf("%w: the path's strengths would run from %g to %g", kernel.ErrOption, first, last)
	}
	strengths := floats.LogSpan(make([]float64, p.Points), first, last)
	strengths[0] = first
	return strengths, err
}
