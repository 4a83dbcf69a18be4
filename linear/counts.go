package linear

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/exchange"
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
	// Exposures are taken over the greatest, so that their sum cannot overflow.
	top, low, least, most := 0.0, 0.0, 1.0, 1.0
	if of.offsets != nil {
		top, low = -math.MaxFloat64, math.MaxFloat64
	}
	for i, offset := range of.offsets {
		if loss.Weight(p.weights, i) > 0 {
			top, low = max(top, offset), min(low, offset)
		}
	}
	if top, err = exchange.Max(p.group, top); err != nil {
		return m, err
	}
	var counts, exposures float64
	for i, l := range of.labels {
		w := loss.Weight(p.weights, i)
		if counts += w * l; (of.offsets != nil || top != 0) && w > 0 {
			w *= backend.QuickExp(of.offset(i) - top)
		}
		if exposures += w; l > most {
			most = l
		} else if l < least && l > 0 {
			least = l
		}
	}
	sums := []float64{counts, exposures}
	m.inner, err = exchange.Max(p.group, max(top, -low)+max(math.Log(most), -math.Log(least)))
	if err = cmp.Or(err, p.group.Sum(sums)); err != nil {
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
