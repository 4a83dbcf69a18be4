package linear_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
)

var (
	firstCase = flag.Uint64("first", 1, "the seed of the first random problem")
	caseCount = flag.Uint64("cases", 150, "how many random problems to fit")
)

// dice draws the traits of a random problem.
type dice struct{ *rand.Rand }

func (d dice) chance(p float64) bool { return d.Float64() < p }

// between is even in the logarithm.
func (d dice) between(lo, hi float64) float64 { return lo * math.Pow(hi/lo, d.Float64()) }

// sometimes is between, with that probability, and otherwise usual.
func (d dice) sometimes(p, lo, hi, usual float64) float64 {
	if d.chance(p) {
		return d.between(lo, hi)
	}
	return usual
}

func oneOf[T ~string](d dice, list ...T) T { return list[d.IntN(len(list))] }

// traits are those of random samples.
type traits struct {
	rows, cols  int
	density     float64
	ownShare    float64 // of a column's variance that the one before it does not explain
	noise       float64 // in the labels; 0 makes classes separable
	scale       float64 // columns are up to this many times larger or smaller than 1
	offset      float64 // and some are up to this many deviations from zero
	bias        float64 // of the hidden model
	sparse, dup bool
}

func (d dice) traits(intercept bool) traits {
	t := traits{
		rows: int(d.between(4, 1500)), cols: int(d.between(1, 300)), density: d.sometimes(0.5, 0.02, 1, 1),
		ownShare: d.sometimes(0.4, 1e-6, 1, 1), noise: d.sometimes(0.7, 0.01, 3, 0), scale: d.sometimes(0.5, 1, 1e4, 1),
		offset: d.sometimes(0.35, 1, 1e6, 0), bias: d.sometimes(0.3, 0.1, 2, 0), sparse: d.chance(0.5), dup: d.chance(0.15),
	}
	if d.chance(0.04) { // too wide for a Hessian
		t.rows, t.cols, t.density = int(d.between(10, 600)), int(d.between(2100, 4000)), d.between(0.003, 0.1)
	}
	if !intercept { // nothing takes up the offsets, so they are as good as a correlation
		t.offset = math.Sqrt(t.offset)
	}
	return t
}

func (d dice) samples(t traits, classes bool) *dataset.Set {
	x, y := mat.NewDense(t.rows, t.cols, nil), make([]float64, t.rows)
	hidden, scales, offsets := make([]float64, t.cols), make([]float64, t.cols), make([]float64, t.cols)
	for j := range hidden {
		scales[j], hidden[j] = d.between(1/t.scale, t.scale), d.NormFloat64()/math.Sqrt(t.density*float64(t.cols))
		if d.chance(3 / float64(t.cols)) {
			offsets[j] = t.offset * d.Float64()
		}
	}
	for i := range y {
		row, v := x.RawRowView(i), d.NormFloat64()
		y[i] = t.bias + t.noise*d.NormFloat64()
		for j := range row {
			if v = math.Sqrt(1-t.ownShare)*v + math.Sqrt(t.ownShare)*d.NormFloat64(); d.chance(t.density) {
				row[j] = v
			}
			y[i], row[j] = y[i]+hidden[j]*row[j], (row[j]+offsets[j])*scales[j]
		}
		if t.dup {
			row[t.cols/2] = row[0]
		}
		if classes {
			y[i] = map[bool]float64{true: 1}[i == 0 || i > 1 && y[i] > 0]
		}
	}
	if set := dataset.FromDense(x, y); !t.sparse {
		return set
	}
	return sparseCopy(dataset.FromDense(x, y))
}

// largestL1 is about the least penalty that leaves every weight zero.
func largestL1(set *dataset.Set, intercept bool) (largest float64) {
	_, cols := set.Samples.Dims()
	g, mean := make([]float64, cols), 0.0
	for _, l := range set.Labels {
		if intercept {
			mean += l / float64(len(set.Labels))
		}
	}
	for i, l := range set.Labels {
		index, value := set.Samples.Row(i)
		rows.Axpy(g, l-mean, index, value)
	}
	return max(slices.Max(g), -slices.Min(g), 1e-3)
}

func randomProblem(t *testing.T, seed uint64) (*dataset.Set, options, string) {
	return reshapedProblem(t, seed, func(*traits) {})
}

func reshapedProblem(t *testing.T, seed uint64, reshape func(*traits)) (*dataset.Set, options, string) {
	d := dice{rand.New(rand.NewPCG(seed, 14))}
	o := options{Loss: oneOf(d, testenv.Losses[kernel.Loss]()...), NoIntercept: d.chance(0.25), Seed: seed}
	shape := d.traits(!o.NoIntercept)
	reshape(&shape)
	set := d.samples(shape, classesFor(t, o.Loss) > 0)
	switch kind := d.Float64(); {
	case kind < 0.45:
		o.Lambda = d.between(1e-3, 1e3)
	case kind < 0.92 || shape.cols > 1000:
		o.Lambda, o.L1 = d.sometimes(0.3, 1e-3, 1e2, 0), d.between(1e-5, 1.5)*largestL1(set, !o.NoIntercept)
	}
	if d.chance(0.4) {
		o.Nodes, o.Topology, o.Shards = min(shape.rows, 2+d.IntN(15)), oneOf(d, "cycle", "regular:4", "star"), oneOf(d, "shuffled", "by-label")
		o.LocalSteps = int(d.sometimes(0.2, 1, 100, 0))
	}
	if d.chance(0.2) {
		o.Weights = slices.Repeat([]float64{1, 2, 0, 0.5, 0.01, 9}, shape.rows)[:shape.rows]
	}
	return set, o, fmt.Sprintf("%+v: %s, intercept %t, lambda %.3g, l1 %.3g, %d nodes, %d local steps, weighted %t",
		shape, o.Loss, !o.NoIntercept, o.Lambda, o.L1, o.Nodes, o.LocalSteps, o.Weights != nil)
}

// fitOnRanks deals the samples out in turn, and returns what the first rank gets.
func fitOnRanks(ctx context.Context, set *dataset.Set, o options, ranks int) (m *linear.Model, r linear.Report, err error) {
	if ranks == 1 {
		return linear.Fit(ctx, set, o)
	}
	err = onRanks(set, o, ranks, func(part *dataset.Set, own options) error {
		model, report, err := linear.Fit(ctx, part, own)
		if own.Transport.Rank() == 0 {
			m, r = model, report
		}
		return err
	})
	return m, r, err
}

func onRanks(set *dataset.Set, o options, ranks int, f func(part *dataset.Set, own options) error) error {
	if o.Nodes > len(set.Labels)/ranks { // or a rank might have more nodes than samples
		o.Nodes = ranks
	}
	return errors.Join(cluster.InProcess(ranks, func(transport kernel.Transport) error {
		own := o
		var picked []int
		own.Transport, own.Weights = transport, nil
		for i := transport.Rank(); i < len(set.Labels); i += ranks {
			if picked = append(picked, i); o.Weights != nil {
				own.Weights = append(own.Weights, o.Weights[i])
			}
		}
		part, err := set.Take(picked)
		if err != nil {
			return err
		}
		return f(part, own)
	})...)
}

// randomFamily is a random problem with the multinomial or the Poisson loss, or a standardized one.
func randomFamily(t *testing.T, seed uint64) (*dataset.Set, options, string) {
	set, o, name := randomProblem(t, seed)
	return inAnotherFamily(set, o, name, seed)
}

func inAnotherFamily(set *dataset.Set, o options, name string, seed uint64) (*dataset.Set, options, string) {
	d, x := dice{rand.New(rand.NewPCG(seed, 15))}, denseCopy(set)
	count, cols := x.Dims()
	switch kind := d.Float64(); {
	case kind < 0.2:
	case o.Loss == kernel.Squared || kind < 0.3:
		level, spread := d.between(0.05, 1e6), d.between(0.1, 3)
		if cols > 1000 { // huge counts there are a slow case, which has a test of its own
			level, spread = min(level, 10), min(spread, 1)
		}
		if o.Loss = linear.Poisson; d.chance(0.4) {
			set.Offsets = make([]float64, count)
		}
		for i, l := range set.Labels {
			z := min(spread*l, 10)
			if set.Offsets != nil {
				set.Offsets[i] = spread * d.NormFloat64()
				z += set.Offsets[i]
			}
			set.Labels[i] = distuv.Poisson{Lambda: level * math.Exp(z), Src: d}.Rand()
		}
		set.Labels[0]++
	default:
		o.Loss = linear.Multinomial
		for split := range min(d.IntN(4), 600/cols+1) { // which doubles the classes
			column := mat.Col(nil, d.IntN(cols), x)
			for i, v := range column {
				if i > 1 && v > column[0] && loss.Weight(o.Weights, i) > 0 {
					set.Labels[i] += float64(int(2) << split)
				}
			}
		}
	}
	o.Standardize = d.chance(0.3) || !slices.Contains([]kernel.Loss{linear.Poisson, linear.Multinomial}, o.Loss)
	return set, o, fmt.Sprintf("%s; as %s, standardized %t, offsets %t", name, o.Loss, o.Standardize, set.Offsets != nil)
}

func TestRandomProblemsConverge(t *testing.T) {
	// These need damping, a span of all the samples, rounding in flat columns, duals fixed at zero and a hinge scaled up.
	convergeHonestly(t, randomProblem, 2125, 3424, 690, 665, 53125, 88680, 1797842233)
}

func TestRandomProblemsOfClassesCountsAndUnitsConverge(t *testing.T) {
	// This one needs a dual of exactly zero for a count of zero.
	convergeHonestly(t, randomFamily, 30344)
}

// convergeHonestly wants each problem solved, and no gap on the way understated.
func convergeHonestly(t *testing.T, problem func(*testing.T, uint64) (*dataset.Set, options, string), seeds ...uint64) {
	count := *caseCount
	if testing.Short() {
		count /= 10
	}
	for k := range count {
		seeds = append(seeds, *firstCase+k)
	}
	for _, seed := range seeds {
		set, o, name := problem(t, seed)
		if err := fitHonestly(t, set, o, 1+int(seed%5/4), false); err != nil {
			t.Errorf("case %d, %s: %v", seed, name, err)
		}
	}
}

// Classes that are separable only in part send weights to infinity, and are a stated limit of docs/train.md.
func TestPartlySeparableClassesMayStopShortButNearTheInfimum(t *testing.T) {
	skipIfShort(t)
	for seed, problem := range map[uint64]func(*testing.T, uint64) (*dataset.Set, options, string){5652: randomProblem, 21112: randomFamily, 21123: randomFamily} {
		set, o, name := problem(t, seed)
		if err := fitHonestly(t, set, o, 1, true); err != nil {
			t.Errorf("case %d, %s: %v", seed, name, err)
		}
		_, without, _ := linear.Fit(t.Context(), set, o)
		o.Lambda = 1e-6
		if _, with := fit(t, set, o); !(without.Objective < with.Objective) {
			t.Errorf("case %d: it stops at %v, above the minimum %v with a ridge", seed, without.Objective, with.Objective)
		}
	}
}

// Huge counts that the columns could fit exactly are a slow case of docs/train.md.
func TestHugeCountsOnWideDataMayStopShortButTheirBoundsHold(t *testing.T) {
	skipIfShort(t)
	for seed := range uint64(4) {
		d := dice{rand.New(rand.NewPCG(seed, 16))}
		set := d.samples(traits{rows: 100 << (seed % 2), cols: 2100, density: 0.02, ownShare: 1, scale: 1, sparse: true}, false)
		for i, z := range set.Labels {
			set.Labels[i] = distuv.Poisson{Lambda: 1e6 * math.Exp(3*z), Src: d}.Rand()
		}
		if err := fitHonestly(t, set, options{Loss: linear.Poisson, Lambda: d.between(1e-2, 1e2), MaxPasses: 100}, 1, true); err != nil {
			t.Errorf("case %d: %v", seed, err)
		}
	}
}

// fitHonestly fits a problem, and checks each claim of its report.
func fitHonestly(t *testing.T, set *dataset.Set, o options, ranks int, mayStopShort bool) error {
	var checks []linear.Report
	if ranks == 1 {
		o.Progress = func(r linear.Report) { checks = append(checks, r) }
	}
	m, r, err := fitOnRanks(t.Context(), set, o, ranks)
	return wantHonest(t, set, o, outcome{m, r, err, checks}, mayStopShort)
}

// outcome is what a fit returned, and what it told of on the way.
type outcome struct {
	model  *linear.Model
	report linear.Report
	err    error
	checks []linear.Report
}

func wantHonest(t *testing.T, set *dataset.Set, o options, got outcome, mayStopShort bool) error {
	m, r, err, checks := got.model, got.report, got.err, got.checks
	switch {
	case r.Status == linear.Separable && errors.Is(err, linear.ErrBudget):
		return wantSeparated(t, m, set, o)
	case err != nil && (!mayStopShort || r.Status != linear.OutOfBudget):
		return fmt.Errorf("%w: %+v", err, r.Steps)
	}
	// Any model's objective is above the minimum, however far this fit gets.
	o.Start, o.Tol, o.MaxPasses, o.Progress, o.Gossip = m, 1e-12, 60, nil, nil
	better, _, _ := linear.Fit(t.Context(), set, o)
	reached, least := exactObjective(t, m, set, o.Weights), exactObjective(t, better, set, o.Weights)
	allowed := (r.Gap + 1e-13) * reached
	if o.Lambda+o.L1 == 0 { // the minimum may be 0, and rounding is then a share of the constant model's objective
		o.Start, o.L1, o.Tol = nil, 1e100, 0
		_, constant := fit(t, set, o)
		allowed, checks = r.Gradient*reached+1e-12*constant.Objective, nil
	}
	if !(reached-least <= allowed && math.Abs(r.Objective-reached) <= allowed) {
		return fmt.Errorf("the objective is %v and can be %v: %+v", reached, least, r)
	}
	for _, c := range checks {
		if bound := c.Objective * (1 - c.Gap); bound > least*(1+1e-12) {
			return fmt.Errorf("after %g passes the minimum is said to be over %v, but is under %v", c.Passes, bound, least)
		}
	}
	return nil
}

// wantSeparated checks that a model with no penalty classifies every sample that has a weight. Its labels are numbers.
func wantSeparated(t *testing.T, m *linear.Model, set *dataset.Set, o options) error {
	p := testenv.Must(m.Predict(set))(t)
	if o.Lambda+o.L1 > 0 || p.Probabilities(0) == nil {
		return errors.New("it is called separable, but has an optimum")
	}
	for i, label := range set.Labels {
		if loss.Weight(o.Weights, i) > 0 && p.Label(i) != fmt.Sprint(label) {
			return fmt.Errorf("it is called separable, but takes sample %d for a %s", i, p.Label(i))
		}
	}
	return nil
}
