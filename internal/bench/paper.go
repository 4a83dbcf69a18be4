package bench

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/central"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/kernel"
)

// The paper's settings.
const (
	paperSamples = 500
	paperDim     = 2
	paperLambda  = 1e-4
)

// Trial is one line of an experiment, run on every seed.
type Trial struct {
	Method   kernel.Method
	Alpha    float64
	Topology string
	Nodes    int
	errors   [][]float64 // by seed, then iteration
}

// Paper is the results of the paper's two experiments.
type Paper struct {
	Seeds      int
	Methods    []*Trial
	Topologies []*Trial // each with its best step
	Theory     kernel.Theory
}

const (
	methodIterations   = 5000 // enough for the smaller step to level off
	topologyIterations = 3000
	negligible         = 1e-20 // an error below which a run need not go on
)

// RunPaper runs both experiments on the seeds 1 to seeds. Each seed has its own
// samples, random graphs and draws.
func RunPaper(ctx context.Context, seeds int) (*Paper, error) {
	p := &Paper{Seeds: seeds}
	add := func(m kernel.Method, alphas ...float64) {
		for _, alpha := range alphas {
			p.Methods = append(p.Methods, &Trial{Method: m, Alpha: alpha, Topology: "er:0.3", Nodes: 20})
		}
	}
	add(kernel.DSA, 5e-3, 1e-2)
	add(kernel.EXTRA, 5e-2)
	add(kernel.GTSAGA, 5e-3)
	add(kernel.DGD, 1e-2, 1e-3)
	add(kernel.DecentralizedSAGA, 1e-2, 1e-3)
	add(kernel.StochasticEXTRA, 1e-2, 1e-3)
	if err := runTrials(ctx, p.Methods, seeds, methodIterations); err != nil {
		return nil, err
	}
	// The paper gives no step for its second figure, so search for one. Going by
	// the upper quartile rules out a step that is unstable on many seeds.
	for _, topology := range []string{"complete", "er:0.3", "er:0.2", "cycle", "line", "star"} {
		var trials []*Trial
		for _, alpha := range []float64{0.01, 0.015, 0.02, 0.025, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08} {
			trials = append(trials, &Trial{Method: kernel.DSA, Alpha: alpha, Topology: topology, Nodes: 100})
		}
		if err := runTrials(ctx, trials, seeds, topologyIterations); err != nil {
			return nil, err
		}
		p.Topologies = append(p.Topologies, slices.MinFunc(trials, func(a, b *Trial) int {
			return cmp.Compare(a.Reaches(1e-6).High, b.Reaches(1e-6).High)
		}))
	}
	problem, w, err := p.Methods[0].build(1)
	if err != nil {
		return nil, err
	}
	s, err := kernel.New(problem, w, kernel.Options{})
	if err != nil {
		return nil, err
	}
	p.Theory, err = s.Theory(ctx)
	return p, err
}

func (t *Trial) build(seed uint64) (kernel.Linear, *graph.Weights, error) {
	p, w, err := Shape{Nodes: t.Nodes, Dim: paperDim, PerNode: paperSamples / t.Nodes, Topology: t.Topology}.Build(seed)
	p.Lambda = paperLambda
	return p, w, err
}

// runTrials runs trials that share a graph.
func runTrials(ctx context.Context, trials []*Trial, seeds, iterations int) error {
	for _, t := range trials {
		t.errors = make([][]float64, seeds)
	}
	errs := make([]error, seeds)
	par.For(seeds, 1, func(k, _ int) { errs[k] = runSeed(ctx, trials, k, iterations) })
	return cmp.Or(errs...)
}

func runSeed(ctx context.Context, trials []*Trial, k, iterations int) error {
	seed := uint64(k + 1)
	problem, w, err := trials[0].build(seed)
	if err != nil {
		return err
	}
	optimum, err := central.Solve(ctx, problem, nil)
	if err != nil {
		return err
	}
	for _, t := range trials {
		s, err := kernel.New(problem, w, kernel.Options{Method: t.Method, Alpha: t.Alpha, Seed: seed, Threads: 1})
		if err != nil {
			return err
		}
		e := math.Inf(1)
		for range iterations + 1 {
			if e > negligible {
				if e, err = s.Distance(optimum); cmp.Or(err, s.Step(), ctx.Err()) != nil {
					return cmp.Or(err, ctx.Err())
				}
			}
			t.errors[k] = append(t.errors[k], e)
		}
	}
	return nil
}

// Name is the method and its step.
func (t *Trial) Name() string { return fmt.Sprintf("%s, α = %g", t.Method, t.Alpha) }

func (t *Trial) over(f func(errors []float64) float64) Spread {
	values := make([]float64, len(t.errors))
	for k, errors := range t.errors {
		values[k] = f(errors)
	}
	return SpreadOf(values)
}

// Reaches is the first iteration with an error that small; +Inf if there is none.
func (t *Trial) Reaches(target float64) Spread {
	return t.over(func(errors []float64) float64 {
		if k := slices.IndexFunc(errors, func(e float64) bool { return e <= target }); k >= 0 {
			return float64(k)
		}
		return math.Inf(1)
	})
}

// Floor is the error over the last tenth of the iterations.
func (t *Trial) Floor() Spread {
	return t.over(func(errors []float64) float64 { return SpreadOf(errors[len(errors)*9/10:]).Median })
}

// LinearRate is the share of the error that an iteration removes, over the
// later half of the stretch before the error reaches rounding. It is NaN if
// that stretch is too short.
func LinearRate(iterations, errors []float64) float64 {
	last := slices.IndexFunc(errors, func(e float64) bool { return e <= 1e-19*errors[0] })
	if last < 0 {
		last = len(errors) - 1
	}
	if last < 1 {
		return math.NaN()
	}
	first, _ := slices.BinarySearch(iterations, (iterations[0]+iterations[last])/2)
	first = min(first, last-1)
	return -math.Expm1(math.Log(errors[last]/errors[first]) / (iterations[last] - iterations[first]))
}
