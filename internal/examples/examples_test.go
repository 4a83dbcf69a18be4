package examples

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/layout"
)

const nodes, perNode, alpha, lambda, iterations = 30, 4, 0.05, 0.6, 24

// fixture is a logistic problem, with a start for each node.
type fixture struct {
	dim                    int
	samples, labels, start []float64
	weights                *graph.Weights
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eachFixture(t *testing.T, f func(p fixture)) {
	g, err := graph.New("er:0.2", nodes, 1)
	check(t, err)
	w, err := graph.Metropolis(g)
	check(t, err)
	rng := rand.New(rand.NewPCG(1, 2))
	for _, dim := range []int{3, 150} {
		p := fixture{dim: dim, weights: w}
		for range nodes * perNode * dim {
			p.samples = append(p.samples, rng.NormFloat64()/math.Sqrt(float64(dim)))
		}
		for range nodes * perNode {
			p.labels = append(p.labels, float64(2*rng.IntN(2)-1))
		}
		for range nodes * dim {
			p.start = append(p.start, rng.NormFloat64())
		}
		f(p)
	}
}

// The plain loops take all nodes' vectors end to end.

func (p fixture) gradient(x []float64) []float64 {
	g := sum(lambda/nodes, x, 0, x)
	for i, label := range p.labels {
		at, sample, z := i/perNode*p.dim, p.samples[i*p.dim:][:p.dim], 0.0
		for j, v := range sample {
			z += v * x[at+j]
		}
		for j, v := range sample {
			g[at+j] -= label * v / (1 + math.Exp(label*z))
		}
	}
	return g
}

func (p fixture) mixed(x []float64) []float64 {
	product := make([]float64, len(x))
	for at := range product {
		index, value := p.weights.W().Row(at / p.dim)
		for k, m := range index {
			product[at] += value[k] * x[int(m)*p.dim+at%p.dim]
		}
	}
	return product
}

func sum(a float64, x []float64, b float64, y []float64) (s []float64) {
	for j := range x {
		s = append(s, a*x[j]+b*y[j])
	}
	return s
}

func (p fixture) exactDiffusion() []float64 {
	x, psi := p.start, p.start
	for range iterations {
		next := sum(1, x, -alpha, p.gradient(x))
		phi := sum(1, next, 1, sum(1, x, -1, psi))
		x, psi = sum(0.5, phi, 0.5, p.mixed(phi)), next
	}
	return x
}

func (p fixture) diging() []float64 {
	x, y := p.start, p.gradient(p.start)
	for range iterations {
		next := sum(1, p.mixed(x), -alpha, y)
		x, y = next, sum(1, p.mixed(y), 1, sum(1, p.gradient(next), -1, p.gradient(x)))
	}
	return x
}

func (p fixture) extra() []float64 {
	last, x := p.start, sum(1, p.mixed(p.start), -alpha, p.gradient(p.start))
	for range iterations - 1 {
		mixed := sum(1, sum(1, x, 1, p.mixed(x)), -0.5, sum(1, last, 1, p.mixed(last)))
		last, x = x, sum(1, mixed, -alpha, sum(1, p.gradient(x), -1, p.gradient(last)))
	}
	return x
}

func (p fixture) augDGM() []float64 {
	x, y := p.start, p.mixed(p.gradient(p.start))
	for range iterations {
		next := p.mixed(sum(1, x, -alpha, y))
		x, y = next, p.mixed(sum(1, y, 1, sum(1, p.gradient(next), -1, p.gradient(x))))
	}
	return x
}

// solve returns all nodes' last iterates. If resume, each rank goes on from a checkpoint half way.
func (p fixture) solve(t *testing.T, options kernel.Options, ranks int, resume bool) []float64 {
	owners, err := p.weights.Owners(ranks)
	check(t, err)
	x := make([]float64, len(p.start))
	check(t, errors.Join(cluster.InProcess(ranks, func(transport kernel.Transport) error {
		o, problem := options, kernel.Linear{Lambda: lambda}
		o.Alpha, o.Transport, o.Owners = alpha, transport, owners
		var own []int
		var data []float64
		for n, owner := range owners {
			if owner == transport.Rank() {
				own, o.Start = append(own, n), append(o.Start, p.start[n*p.dim:][:p.dim]...)
				data = append(data, p.samples[n*perNode*p.dim:][:perNode*p.dim]...)
				problem.Labels = append(problem.Labels, p.labels[n*perNode:][:perNode]...)
			}
		}
		problem.Samples.Dense = layout.Slab{Rows: len(problem.Labels), Cols: p.dim, Stride: p.dim, Data: data}
		s, err := kernel.New(problem, p.weights, o)
		if err != nil {
			return err
		}
		if resume {
			var file bytes.Buffer
			_, err = s.Run(t.Context(), iterations/2, kernel.Observer{})
			if err = errors.Join(err, s.Save(&file)); err != nil {
				return err
			}
			if s, err = kernel.New(problem, p.weights, o); err != nil {
				return err
			}
			if err = s.Restore(&file); err != nil {
				return err
			}
		}
		_, err = s.Run(t.Context(), iterations-s.Stats().Iterations, kernel.Observer{})
		for k, n := range own {
			copy(x[n*p.dim:], s.X().Row(k))
		}
		return err
	})...))
	return x
}

func near(t *testing.T, what string, got, want []float64) {
	t.Helper()
	for k := range want {
		if !(math.Abs(got[k]-want[k]) <= 1e-12) {
			t.Fatalf("%s: value %d is %v, want %v", what, k, got[k], want[k])
		}
	}
}

func TestRulesFollowTheirRecursionsOnThreadsAndRanks(t *testing.T) {
	const full = kernel.FullGradient
	eachFixture(t, func(p fixture) {
		for rule, want := range map[*kernel.Rule][]float64{
			ExactDiffusion(full): p.exactDiffusion(), DIGing(full): p.diging(), AugDGM(full): p.augDGM(), EXTRA(full): p.extra(), FusedEXTRA(full): p.extra(),
		} {
			for _, on := range []struct{ threads, ranks int }{{1, 1}, {4, 1}, {1, 3}} {
				near(t, fmt.Sprintf("%s on %+v", rule.Name, on), p.solve(t, kernel.Options{Rule: rule, Threads: on.threads}, on.ranks, false), want)
			}
		}
	})
}

func TestRulesResumeToTheBit(t *testing.T) {
	eachFixture(t, func(p fixture) {
		for _, estimate := range []kernel.Estimate{kernel.FullGradient, kernel.SAGAGradient} {
			for _, rule := range []*kernel.Rule{ExactDiffusion(estimate), DIGing(estimate), AugDGM(estimate), EXTRA(estimate)} {
				for _, o := range []kernel.Options{{Rule: rule}, {Rule: rule, Drop: 0.2}, {Rule: rule, Compress: 5}} {
					if want := p.solve(t, o, 1, false); !slices.Equal(p.solve(t, o, 1, true), want) || !slices.Equal(p.solve(t, o, 3, true), want) {
						t.Errorf("%s differs after a resume, with %+v", rule.Name, o)
					}
				}
			}
		}
	})
}

func TestRulesMatchTheBuiltInMethodsOfEachEstimate(t *testing.T) {
	eachFixture(t, func(p fixture) {
		for method, rule := range map[kernel.Method]*kernel.Rule{
			kernel.DSA: EXTRA(kernel.SAGAGradient), kernel.StochasticEXTRA: EXTRA(kernel.StochasticGradient),
			kernel.GTSAGA: DIGing(kernel.SAGAGradient), kernel.NIDS: ExactDiffusion(kernel.FullGradient),
		} {
			near(t, string(method), p.solve(t, kernel.Options{Rule: rule}, 1, false), p.solve(t, kernel.Options{Method: method}, 1, false))
		}
	})
}
