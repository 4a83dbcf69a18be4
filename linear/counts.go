package linear

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/kernel"
)

func checkCounts(f loss.Family, counts []float64) error {
	if !loss.TakesCounts(f) {
		return nil
	}
	if i := slices.IndexFunc(counts, func(l float64) bool { return l < 0 }); i >= 0 {
		return fmt.Errorf("%w: sample %d has the count %v, and the %s loss takes none below 0", kernel.ErrProblem, i+1, counts[i], f.Name())
	}
	return nil
}

func checkOffsets(f loss.Family, set *dataset.Set) error {
	rows, _ := set.Samples.Dims()
	switch i := slices.IndexFunc(set.Offsets, notFinite); {
	case set.Offsets == nil:
	case !loss.TakesCounts(f):
		return fmt.Errorf("%w: the samples have offsets, which the %s loss does not take", kernel.ErrProblem, f.Name())
	case len(set.Offsets) != rows:
		return fmt.Errorf("%w: %d offsets for %d samples", kernel.ErrProblem, len(set.Offsets), rows)
	case i >= 0:
		return fmt.Errorf("%w: the offset of sample %d is %v", kernel.ErrProblem, i+1, set.Offsets[i])
	}
	return nil
}

var errNoCounts = fmt.Errorf("%w: every count is 0, so the intercept has no best value", kernel.ErrProblem)

// constantRate is constantModel for counts.
func (p *prepared) constantRate(of *problem) (m constant, err error) {
	offset := func(i int) float64 {
		if of.offsets == nil {
			return 0
		}
		return of.offsets[i]
	}
	each := func(f func(i int, weight float64)) {
		for i := range of.labels {
			if w := loss.Weight(p.weights, i); w > 0 {
				f(i, w)
			}
		}
	}
	top, widest, least, most := -math.MaxFloat64, 0.0, 1.0, 1.0
	each(func(i int, _ float64) {
		top, widest = max(top, offset(i)), max(widest, math.Abs(offset(i)))
		least, most = min(least, cmp.Or(of.labels[i], 1)), max(most, of.labels[i])
	})
	if top, err = collective.Max(p.group, top); err != nil {
		return m, err
	}
	if m.inner, err = collective.Max(p.group, widest+max(math.Log(most), -math.Log(least))); err != nil {
		return m, err
	}
	sums := make([]float64, 2) // of the counts, and of the exposures over the greatest
	each(func(i int, w float64) {
		sums[0], sums[1] = sums[0]+w*of.labels[i], sums[1]+w*backend.QuickExp(offset(i)-top)
	})
	if err = p.group.Sum(sums); err != nil {
		return m, err
	}
	if m.levels, m.stiffness = []float64{0}, cmp.Or(sums[0]/p.allWeight, 1); p.intercept {
		if sums[0] == 0 {
			return m, errNoCounts
		}
		m.levels[0] = math.Log(sums[0]/sums[1]) - top
	}
	m.baseline, err = p.lossesAt(of, p.weights, func(_ *rows.Piece, z []float64, _ int) { tile(z, m.levels) })
	return m, err
}
