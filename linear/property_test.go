package linear_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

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
	d := dice{rand.New(rand.NewPCG(seed, 14))}
	o := options{Loss: oneOf(d, testenv.Losses[kernel.Loss]()...), NoIntercept: d.chance(0.25), Seed: seed}
	shape := d.traits(!o.NoIntercept)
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

// exactObjective is that of a model with one row, with no rounding before the losses.
func exactObjective(t *testing.T, m *linear.Model, set *dataset.Set, weights []float64) (sum float64) {
	f, top := testenv.Must(loss.Parse(string(m.Loss)))(t), slices.Max(set.Labels)
	exact := func(v float64) *big.Float { return new(big.Float).SetPrec(256).SetFloat64(v) }
	for _, w := range m.Weights[0] {
		sum += m.Lambda/2*w*w + m.L1*math.Abs(w)
	}
	for i, l := range set.Labels {
		z := exact(m.Intercepts[0])
		index, value := set.Samples.Row(i)
		for k, v := range value {
			if w := m.Weights[0][rows.Column(index, k)]; v != 0 && w != 0 {
				term := exact(v)
				z.Add(z, term.Mul(term, big.NewFloat(w)))
			}
		}
		if loss.Classifies(f) {
			l = map[bool]float64{true: 1, false: -1}[l == top]
		} else { // a residual may be far smaller than its label
			z, l = z.Sub(z, exact(l)), 0
		}
		rounded, _ := z.Float64()
		sum += loss.Weight(weights, i) * f.Value(rounded, l)
	}
	return sum
}

// fitOnRanks deals the samples out in turn, and returns what the first rank gets.
func fitOnRanks(ctx context.Context, set *dataset.Set, o options, ranks int) (m *linear.Model, r linear.Report, err error) {
	if ranks == 1 {
		return linear.Fit(ctx, set, o)
	}
	if o.Nodes > len(set.Labels)/ranks { // or a rank might have more nodes than samples
		o.Nodes = ranks
	}
	errs := cluster.InProcess(ranks, func(transport kernel.Transport) error {
		rank, own := transport.Rank(), o
		var picked []int
		own.Transport, own.Weights = transport, nil
		for i := rank; i < len(set.Labels); i += ranks {
			if picked = append(picked, i); o.Weights != nil {
				own.Weights = append(own.Weights, o.Weights[i])
			}
		}
		part, err := set.Take(picked)
		if err != nil {
			return err
		}
		model, report, err := linear.Fit(ctx, part, own)
		if rank == 0 {
			m, r = model, report
		}
		return err
	})
	return m, r, errors.Join(errs...)
}

func TestRandomProblemsConverge(t *testing.T) {
	count := *caseCount
	if testing.Short() {
		count /= 10
	}
	// These need damping, a span of all the samples, rounding in flat columns, faded samples and a stretch.
	seeds := []uint64{2125, 3424, 690, 665, 53125, 88680, 1797842233}
	for k := range count {
		seeds = append(seeds, *firstCase+k)
	}
	for _, seed := range seeds {
		set, o, name := randomProblem(t, seed)
		m, r, err := fitOnRanks(t.Context(), set, o, 1+int(seed%5/4))
		if r.Status == linear.Separable && errors.Is(err, linear.ErrBudget) {
			continue
		} else if err != nil {
			t.Errorf("case %d, %s: %v: %+v", seed, name, err, r.Steps)
			continue
		}
		if o.Lambda+o.L1 == 0 { // whose minimum may be 0; unpenalised_test.go knows theirs
			continue
		}
		// Any model's objective is above the minimum, however far this fit gets.
		o.Start, o.Tol, o.MaxPasses = m, 1e-12, 60
		better, _, _ := linear.Fit(t.Context(), set, o)
		reached, least := exactObjective(t, m, set, o.Weights), exactObjective(t, better, set, o.Weights)
		if reached-least > (r.Gap+1e-13)*reached || math.Abs(r.Objective-reached) > (r.Gap+1e-13)*reached {
			t.Errorf("case %d, %s: the objective is %v and can be %v: %+v", seed, name, reached, least, r)
		}
	}
}
