package bench

import (
	"cmp"
	"context"
	"math"
	"slices"
)

// tuning is the runs of one method of a Comparison.
type tuning struct {
	*Comparison
	method int
	traces []Trace

	best      score
	bestAlpha float64 // 0 until there is a run
}

// try runs a step size on every seed, and reports whether it is the best so far.
func (t *tuning) try(ctx context.Context, alpha float64, budget int) (bool, error) {
	o, seeds := t.Methods[t.method], t.Seeds
	if o.Alpha = cmp.Or(alpha, o.Alpha); len(seeds) == 0 {
		seeds = []uint64{o.Seed}
	}
	var worst score
	for _, o.Seed = range seeds {
		trace, err := t.trace(ctx, o, budget)
		if err != nil {
			return false, err
		}
		if t.Progress != nil {
			t.Progress(t.method, trace)
		}
		if t.traces, alpha = append(t.traces, trace), trace.Alpha; trace.score().compare(worst) > 0 {
			worst = trace.score()
		}
	}
	better := t.bestAlpha == 0 || worst.compare(t.best) < 0
	if better {
		t.best, t.bestAlpha = worst, alpha
	}
	return better, nil
}

// search doubles the method's own step, and then halves it, for as long as that helps. It ends between the
// best and its neighbours.
func (t *tuning) search(ctx context.Context) error {
	const patience, farthest = 2, 40 // steps in a row that are no better, and in all
	if _, err := t.try(ctx, 0, t.Iterations); err != nil {
		return err
	}
	own := t.bestAlpha
	try := func(alpha float64) (bool, error) {
		if t.best.iterations < float64(t.Iterations) {
			return t.try(ctx, alpha, int(t.best.iterations))
		}
		return t.try(ctx, alpha, t.Iterations)
	}
	for _, direction := range []int{1, -1} {
		for k, misses := 1, 0; k <= farthest && misses < patience; k++ {
			better, err := try(math.Ldexp(own, direction*k))
			if err != nil {
				return err
			}
			if misses++; better || direction < 0 && math.IsInf(t.best.error, 1) { // or all so far have diverged
				misses = 0
			}
		}
		if t.bestAlpha > own {
			break
		}
	}
	for _, alpha := range []float64{t.bestAlpha * math.Sqrt2, t.bestAlpha / math.Sqrt2} {
		if _, err := try(alpha); err != nil {
			return err
		}
	}
	return nil
}

// sorted returns the traces in the order of their steps, with the best marked.
func (t *tuning) sorted() []Trace {
	for k := range t.traces {
		t.traces[k].Best = t.traces[k].Alpha == t.bestAlpha
	}
	slices.SortStableFunc(t.traces, func(a, b Trace) int { return cmp.Compare(a.Alpha, b.Alpha) })
	return t.traces
}
