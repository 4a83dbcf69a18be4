package linear

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/suggest"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/num"
)

// folds leaves samples out by giving them no weight, so none is copied.
type folds struct {
	data      *design.Design
	of        []int     // the fold of each of this rank's samples, or −1
	weight    []float64 // of each fold, over all ranks
	whole     *design.Summary
	without   []*design.Summary // each fold, once it has been left out; they share training
	training  []float64
	validated []float64
	notes     []string
}

func (f *job) newFolds(count int) (*folds, error) {
	d := &folds{data: f.data, whole: f.data.Summary, weight: make([]float64, count), without: make([]*design.Summary, count)}
	if count == 0 {
		return d, nil
	}
	strata, sizes, err := f.stratify()
	if err != nil {
		return nil, err
	}
	d.of, d.training, d.validated = slices.Repeat([]int{-1}, f.data.Count), f.data.Vector(f.data.Count), f.data.Vector(f.data.Count)
	if f.groups != nil {
		err = d.dealGroups(f, strata, sizes)
	} else {
		err = d.dealSamples(f.Seed, strata, sizes)
	}
	if err != nil {
		return nil, err
	}
	for _, s := range strata {
		for _, i := range s.members {
			if d.of[i] >= 0 {
				d.weight[d.of[i]] += loss.Weight(f.data.Weights, i)
			}
		}
	}
	return d, f.meter.Sum(d.weight)
}

// dealSamples goes round the folds, a stratum at a time.
func (d *folds) dealSamples(seed uint64, strata []stratum, sizes []int) error {
	count, dealt := len(d.weight), 0
	var small, lone []string
	for k, s := range strata {
		switch size := sizes[k]; {
		case s.name != "" && size == 1: // with it left out, its intercept would have no optimum
			lone = append(lone, s.name)
			continue
		case s.name != "" && size < count:
			small = append(small, fmt.Sprintf("%s has %d", s.name, size))
		}
		for n, i := range s.members {
			// Each full round starts at a random fold, or numbers in order would be dealt alike for any seed.
			at, turn := s.before+n, 0
			if round := at / count; round < sizes[k]/count {
				turn = int(rand.NewPCG(seed, uint64(round)).Uint64() % uint64(count))
			}
			d.of[i] = (dealt + at + turn) % count
		}
		dealt += sizes[k]
	}
	if dealt < count {
		return fmt.Errorf("%w: %d folds but only %d samples that can be held out", kernel.ErrOption, count, dealt)
	}
	d.warn(small, fmt.Sprintf("too few samples for %d folds, so some folds test none of them", count))
	d.warn(lone, "only one sample, which is never held out")
	return nil
}

func (d *folds) warn(names []string, text string) {
	if names != nil {
		d.notes = append(d.notes, fmt.Sprintf("warning: %s: %s", text, suggest.Some(names)))
	}
}

// stratum is samples that the folds share evenly.
type stratum struct {
	name    string // if every fit needs some of them
	members []int  // this rank's, in the order of dealing
	before  int    // on lower ranks
}

// stratify returns the loss's strata, each in the order of its labels, and their sizes over all ranks.
func (f *job) stratify() ([]stratum, []int, error) {
	names, stratumOf := f.loss.Strata(f.model.Labels)
	strata := make([]stratum, len(names))
	for k, name := range names {
		strata[k].name = name
	}
	for _, i := range rand.New(rand.NewPCG(f.Seed, uint64(f.meter.Rank()))).Perm(f.data.Count) {
		if k := stratumOf(f.targets[i]); loss.Weight(f.data.Weights, i) > 0 {
			strata[k].members = append(strata[k].members, i)
		}
	}
	own := make([]int, len(strata))
	for k, s := range strata {
		slices.SortStableFunc(s.members, func(a, b int) int { return cmp.Compare(f.targets[a], f.targets[b]) })
		own[k] = len(s.members)
	}
	all, err := exchange.Gather(f.meter, own)
	sizes := make([]int, len(strata))
	for rank, theirs := range all {
		for k, size := range theirs {
			if sizes[k] += size; rank < f.meter.Rank() {
				strata[k].before += size
			}
		}
	}
	return strata, sizes, err
}

// weigh sets dst to the weights of the samples in a fold, or of those outside it.
func (d *folds) weigh(dst []float64, fold int, inside bool) []float64 {
	for i, own := range d.of {
		dst[i] = loss.Weight(d.whole.Weights, i) * num.Bool((own == fold) == inside)
	}
	return dst
}

// leaveOut makes the prepared samples all but a fold, or all for −1. It returns their share of the weight.
func (d *folds) leaveOut(fold int) (share float64, err error) {
	if fold < 0 {
		d.data.Summary = d.whole
		return 1, nil
	}
	if d.weigh(d.training, fold, false); d.without[fold] == nil {
		err = d.data.Reweigh(d.training)
		d.without[fold] = d.data.Summary
	}
	d.data.Summary = d.without[fold]
	return d.data.TotalWeight / d.whole.TotalWeight, err
}

// heldOut returns the weights of a fold alone. The next call overwrites them.
func (d *folds) heldOut(fold int) []float64 { return d.weigh(d.validated, fold, true) }

// estimate takes the sum of the losses on each fold. Like glmnet, it weighs each fold's mean by its weight.
func (d *folds) estimate(losses []float64) (mean, standardError float64) {
	if len(losses) == 0 {
		return math.NaN(), math.NaN()
	}
	means := floats.DivTo(make([]float64, len(losses)), losses, d.weight)
	mean, variance := stat.PopMeanVariance(means, d.weight)
	if num.NotFinite(mean) { // some mean count has overflowed
		return math.Inf(1), math.NaN()
	}
	return mean, math.Sqrt(max(0, variance) / float64(len(means)-1))
}

// heldOutLosses adds up those of the fit's model, with other weights.
func (f *job) heldOutLosses(weights []float64) (sum float64, err error) {
	for row := 0; row < len(f.results) && err == nil; row++ {
		var losses float64
		of := f.problem(row)
		losses, err = of.Losses(f.data, f.startOf(f.model, row), weights)
		sum += losses
	}
	return sum, err
}
