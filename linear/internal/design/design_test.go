package design_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/fittest"
)

func TestProductsAreThoseOfTheUsersSamples(t *testing.T) {
	fittest.Each(t, 1, 0, func(t *testing.T, p *fittest.Problem) {
		d, model := p.Design, p.Random(1)
		x, z, transposed := make([]float64, d.Length()), make([]float64, d.ScoreCount()), make([]float64, d.Length())
		d.FromUser(x, model)
		testenv.OK(t, d.SumWide(transposed, func(piece *rows.Piece) {
			d.Chunks(piece, func(lo, hi int, _, _ []float64) {
				d.Predict(piece, z[lo:hi], x, lo)
				d.Accumulate(piece, z[lo:hi], lo)
			})
		}))
		if !floats.EqualApprox(z, p.Scores(model), 1e-10) {
			t.Errorf("the scores are %v, want %v", z[:5], p.Scores(model)[:5])
		}
		if !d.Joint() { // whose sum for the intercept is left to the caller
			transposed[d.Cols] = floats.Sum(z)
		}
		if got, want := floats.Dot(transposed, x), floats.Dot(z, z); !(math.Abs(got/want-1) < 1e-10) {
			t.Errorf("x·AᵀAx is %v, and ‖Ax‖² is %v", got, want)
		}
	})
}

func TestAFoldHasItsOwnStatisticsAndLeavesTheWholeAlone(t *testing.T) {
	p := fittest.New(t, fittest.Spec{Loss: "squared", Count: 50, Features: 3, Shift: 1e6, Standardize: true})
	d, whole := p.Design, p.Design.Summary
	testenv.OK(t, d.Reweigh(slices.Repeat([]float64{0, 2}, 25)))
	if d.Centre == nil {
		t.Error("a column a million deviations from zero is not centred")
	}
	for _, d.Summary = range []*design.Summary{d.Summary, whole} {
		means, _ := d.Spread()
		for j := range d.Features {
			mean, deviation := stat.PopMeanStdDev(mat.Col(nil, j, p.Dense), d.Weights)
			if !floats.EqualApprox([]float64{means[j], d.Scale(j)}, []float64{mean, deviation}, 1e-9) {
				t.Errorf("column %d has %v ± %v, want %v ± %v", j, means[j], d.Scale(j), mean, deviation)
			}
		}
	}
}

func TestRanksShareOneSummaryAndNodesAloneHaveTheirOwn(t *testing.T) {
	values := [][]float64{{1, 2}, {3, 4, 5}}
	testenv.OK(t, errors.Join(cluster.InProcess(2, func(g kernel.Transport) error {
		own := values[g.Rank()]
		samples := kernel.Samples{Dense: layout.Slab{Rows: len(own), Cols: 1, Stride: 1, Data: own}}
		for want, ranks := range map[float64]exchange.Group{15: g, floats.Sum(own): nil} {
			if d, err := design.New(fittest.Machine(ranks), design.Form{Width: 1}, samples, nil); err != nil || d.Sums[0] != want {
				return fmt.Errorf("want the sum %v: %+v, %w", want, d, err)
			}
		}
		return nil
	})...))
}

func TestRanksThatDriftAreBroughtToOnePoint(t *testing.T) {
	testenv.OK(t, errors.Join(cluster.InProcess(3, func(g kernel.Transport) error {
		m := fittest.Machine(g)
		m.MayDrift = true
		d, err := design.New(m, design.Form{Width: 1}, kernel.Samples{Dense: layout.Slab{Rows: 1, Cols: 1, Stride: 1, Data: []float64{1}}}, nil)
		if err != nil {
			return err
		}
		for odd := -1; odd < g.Size(); odd++ { // the rank that is off by an ulp
			points := [][]float64{{1, 2}, {1, 2}, {1, 2}}
			if odd >= 0 {
				points[odd][1] = math.Nextafter(2, 3)
			}
			x, count, step := slices.Clone(points[g.Rank()]), []float64{0}, []float64{float64(1 + g.Rank())}
			replaced, err := d.SumSamplesAt(x, count, func(p *rows.Piece) { p.Sums[0] = float64(p.Hi - p.Lo) })
			if err = errors.Join(err, d.Unify(step)); err != nil {
				return err
			}
			if replaced != (odd >= 0) || !slices.Equal(x, points[0]) || count[0] != 3 || (step[0] == 1) != (replaced || g.Rank() == 0) {
				t.Errorf("with rank %d off, rank %d has %v, the sum %v and the step %v; replaced: %t", odd, g.Rank(), x, count, step, replaced)
			}
		}
		return nil
	})...))
}
