package bench

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/internal/reference"
	"github.com/dsa/dsa/kernel"
)

// The paper's settings.
const (
	paperSamples = 500
	paperDim     = 2
	paperLambda  = 1e-4
)

// Trial is one line of an experiment, run on every seed. Its error is Σ_n ‖x_n − x*‖².
type Trial struct {
	Shape  Shape
	Method kernel.Method
	Alpha  float64

	Gradients int      // that a node evaluates in an iteration
	Errors    []Spread // by iteration, from 0. A run is not followed below 1e-20
	// Iterations is when the error first reaches the paper's target, or +Inf: 1e-7
	// for the methods, and 1e-6 for the topologies.
	Iterations Spread
	Floor      float64 // the median error over the last tenth of the iterations

	runs [][]float64 // errors by seed, then iteration
}

// Paper is the results of the paper's two experiments.
type Paper struct {
	Seeds      int
	Methods    []*Trial
	Topologies []*Trial // each with its best step
	// For the first method on seed 1: what the theorem promises, and the share of the
	// error that an iteration does remove.
	Theory kernel.Theory
	Rate   float64
}

const (
	methodIterations, methodTarget     = 5000, 1e-7 // enough for the smaller step to level off
	topologyIterations, topologyTarget = 3000, 1e-6
	negligible                         = 1e-20 // an error below which a run need not go on
)

func paperShape(topology string, nodes int) Shape {
	return Shape{Nodes: nodes, Dim: paperDim, PerNode: paperSamples / nodes, Topology: topology}
}

// RunPaper runs both experiments on the seeds 1 to seeds. Each seed has its own
// samples, random graphs and draws.
func RunPaper(ctx context.Context, seeds int) (*Paper, error) {
	if seeds < 1 {
		return nil, fmt.Errorf("%w: the experiments need at least one seed, not %d", kernel.ErrOption, seeds)
	}
	p := &Paper{Seeds: seeds}
	add := func(m kernel.Method, alphas ...float64) {
		for _, alpha := range alphas {
			p.Methods = append(p.Methods, &Trial{Method: m, Alpha: alpha, Shape: paperShape("er:0.3", 20)})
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
	for _, t := range p.Methods {
		t.summarise(methodTarget)
	}
	// The paper gives no step for its second figure, so search for one. Going by
	// the upper quartile rules out a step that is unstable on many seeds.
	for _, topology := range []string{"complete", "er:0.3", "er:0.2", "cycle", "line", "star"} {
		var trials []*Trial
		for _, alpha := range []float64{0.01, 0.015, 0.02, 0.025, 0.03, 0.04, 0.05, 0.06, 0.07, 0.08} {
			trials = append(trials, &Trial{Method: kernel.DSA, Alpha: alpha, Shape: paperShape(topology, 100)})
		}
		if err := runTrials(ctx, trials, seeds, topologyIterations); err != nil {
			return nil, err
		}
		best := slices.MinFunc(trials, func(a, b *Trial) int {
			return cmp.Compare(a.reaches(topologyTarget).High, b.reaches(topologyTarget).High)
		})
		best.summarise(topologyTarget)
		p.Topologies = append(p.Topologies, best)
	}
	p.Rate = reference.LinearRate(floats.Span(make([]float64, methodIterations+1), 0, methodIterations), p.Methods[0].runs[0])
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
	p, w, err := t.Shape.Build(seed)
	p.Lambda = paperLambda
	return p, w, err
}

// runTrials runs trials that share a graph.
func runTrials(ctx context.Context, trials []*Trial, seeds, iterations int) error {
	for _, t := range trials {
		t.runs = make([][]float64, seeds)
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
	optimum, err := reference.Optimum(ctx, problem, nil)
	if err != nil {
		return err
	}
	for _, t := range trials {
		traces, err := Comparison{
			Problem: problem, Weights: w, Optimum: optimum, Methods: []kernel.Options{{Method: t.Method, Seed: seed, Threads: 1}},
			Alphas: []float64{t.Alpha}, Iterations: iterations, Target: negligible, Every: 1,
		}.Run(ctx)
		if err != nil {
			return err
		}
		points := traces[0][0].Points
		for i := range iterations + 1 {
			t.runs[k] = append(t.runs[k], points[min(i, len(points)-1)].Error)
		}
		if k == 0 {
			t.Gradients = points[1].Gradients / t.Shape.Nodes
		}
	}
	return nil
}

func (t *Trial) summarise(target float64) {
	t.Iterations = t.reaches(target)
	t.Floor = t.overSeeds(func(errors []float64) float64 { return spreadOf(errors[len(errors)*9/10:]).Median }).Median
	for k := range t.runs[0] {
		t.Errors = append(t.Errors, t.overSeeds(func(errors []float64) float64 { return errors[k] }))
	}
}

func (t *Trial) overSeeds(f func(errors []float64) float64) Spread {
	values := make([]float64, len(t.runs))
	for k, errors := range t.runs {
		values[k] = f(errors)
	}
	return spreadOf(values)
}

// reaches is the first iteration with an error that small; +Inf if there is none.
func (t *Trial) reaches(target float64) Spread {
	return t.overSeeds(func(errors []float64) float64 {
		if k := slices.IndexFunc(errors, func(e float64) bool { return e <= target }); k >= 0 {
			return float64(k)
		}
		return math.Inf(1)
	})
}
