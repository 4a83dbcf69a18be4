// Package dsa proposes the nodes' mean move in about a pass of DSA's steps.
//
// A check knows every slope and the whole gradient. So each node starts at the checked point with an exact
// table, and with the dual that makes its first gradient an equal share of the whole one. Its samples then
// only tell it how the gradient changes, and it matters little how they were dealt.
package dsa

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/draw"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/local"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/layout"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/lasso"
	"github.com/dsa/dsa/linear/internal/num"
	"github.com/dsa/dsa/linear/internal/objective"
	"github.com/dsa/dsa/linear/internal/step"
	"github.com/dsa/dsa/linear/internal/work"
)

// Step keeps the nodes of this rank. No state of theirs lasts from one Take to the next.
type Step struct {
	at       *objective.Objective
	network  *Network
	iterates *iterates
	move     []float64

	nodes []node    // nil until they are needed
	scale []float64 // their preconditioner
	// The nodes serve any labels, but only these weights and this ridge.
	summary *design.Summary
	lambda  float64
}

type node struct {
	*local.Linear
	ops       backend.Ops
	scratch   *local.Scratch
	curvature []float64
}

// New returns the step for an objective.
func New(at *objective.Objective, n *Network) *Step { return &Step{at: at, network: n} }

// Reset implements step.Step.
func (s *Step) Reset() {
	if s.summary != s.at.Data.Summary || s.lambda != s.at.Lambda {
		s.nodes = nil
	}
}

// Cost is that of a Take and of its direction's products with the samples, in the units of design.Costs.
func (s *Step) Cost() float64 {
	d := s.at.Data
	return 3*d.Cost.Product + design.SampleCost*d.AllScores() + design.ColumnCost*float64(d.Cols)*float64(s.network.Nodes())
}

// Take takes about a pass of steps for each score.
func (s *Step) Take(ctx context.Context, status step.Status, _ []step.Direction) (step.Outcome, error) {
	o, d := s.at, s.at.Data
	if s.nodes == nil {
		s.setUp()
	}
	cycle := int(o.Spent.Steps[work.Local])
	o.Spent.Steps[work.Local]++
	for score, curvature := range d.Diagonals(o.Curvatures) {
		each := make([]float64, len(s.nodes))
		d.Team.Each(len(s.nodes), func(k int) { each[k] = s.restart(k, score, curvature) })
		if err := s.takeRounds(ctx, status, cycle, slices.Max(each)); err != nil {
			return step.Outcome{}, err
		}
		s.meanMove(score)
	}
	err := d.SumRanks(s.move)
	if num.NotFinite(floats.Dot(s.move, s.move)) { // the steps diverged, and may have left NaN in the padding
		clear(s.move)
		s.iterates, s.nodes = nil, nil
	}
	return step.Outcome{Proposed: []step.Direction{{Vector: s.move, Kind: work.Local}}}, err
}

func (s *Step) setUp() {
	o, d := s.at, s.at.Data
	if s.iterates == nil {
		s.iterates, s.move = newIterates(s.network, d), d.Vector(d.Length())
	}
	s.summary, s.lambda, s.scale = d.Summary, o.Lambda, s.preconditioner()
	f, modelled := o.Loss.Stochastic(), false
	if f == nil {
		f, modelled = loss.Quadratic(), true
	}
	ids := s.iterates.IDs
	order, parts := s.network.Order(), layout.Even(d.Count, len(ids))
	s.nodes = make([]node, len(ids))
	d.Team.Each(len(ids), func(k int) {
		own := order[parts[k]:parts[k+1]]
		slices.Sort(own) // so that a table is filled in the order of memory
		p := local.Problem{
			Samples: d.Samples, Rows: own, Cols: d.Features, Labels: d.Vector(len(own)), Table: d.Vector(len(own)),
			Loss: f, Intercept: d.Intercept, AllNodes: s.network.Nodes(), Preconditioner: s.scale,
		}
		if d.Weights != nil || modelled {
			p.Weights = d.Vector(len(own))
			for n, i := range own {
				p.Weights[n] = loss.Weight(d.Weights, i)
			}
		}
		n := &s.nodes[k]
		n.Linear = local.NewLinear(p, &draw.Source{Seed: s.network.Seed, Shards: layout.Partition{0, len(own)}, IDs: ids[k : k+1]}, d.Arena)
		n.ops, n.curvature = d.Backend.New(), d.Vector(len(own))
		n.scratch = n.NewScratch(n.ops)
	})
}

// preconditioner undoes the penalty's scales, and scales the intercept.
func (s *Step) preconditioner() []float64 {
	o, d := s.at, s.at.Data
	scale := slices.Repeat([]float64{1}, d.Dim())
	var means, squares float64
	for j := range d.Features {
		scale[j] /= d.Scale(j) * d.Scale(j)
		means, squares = means+scale[j]*d.Sums[j]*d.Sums[j], squares+scale[j]*d.Squares[j]
	}
	if total := d.TotalWeight; d.Intercept {
		// It must keep up with the columns that can stand in for it, and not be held back by the ridge.
		scale[d.Features] = max(means/(total*total), squares/total/float64(d.Features), o.Lambda/(o.Constant.Curvature*total), num.Tiny)
	}
	return scale
}

// restart puts node k at the weights of one score, whose samples have those curvatures. It returns the smoothness of its steps.
func (s *Step) restart(k, score int, curvature []float64) float64 {
	o, d, n := s.at, s.at.Data, &s.nodes[k]
	x, gradient, share := d.Row(o.X, score), d.Row(o.Gradient, score), 1/float64(s.network.Nodes())
	own, memory := s.iterates.x.Row(k), s.iterates.memory.Row(k)
	copy(own, x)
	copy(own[d.Features:], o.X[d.Cols+score:])
	clear(memory[d.Features:])
	floats.ScaleTo(memory[:d.Features], share, gradient)
	if n.L1 = o.L1; d.Scales != nil { // a step has one penalty for all weights, so the slope of the true one stands for it
		n.L1 = 0
		for j, g := range gradient {
			memory[j] = share * s.scale[j] * lasso.Subgradient(x[j], g+o.Ridge(j)*x[j], o.Threshold(j))
		}
	}
	shift, f := o.Shifts[score], o.Loss.Stochastic()
	if f == nil { // the quadratic model is a squared loss about the present score, weighted by the curvature
		for e, i := range n.Rows {
			n.Labels[e], n.Weights[e], n.Table[e] = o.Z[i*d.Width+score], curvature[i], -shift*curvature[i]
			n.curvature[e] = curvature[i] / (loss.Weight(d.Weights, i) + num.Tiny)
		}
		return n.SetImportance(n.curvature)
	}
	bound := f.MaxCurvature()
	varying, varies := f.(loss.Varying)
	for e, i := range n.Rows {
		n.Labels[e], n.Table[e], n.curvature[e] = o.Labels[i], loss.Weight(n.Weights, e)*(o.Slopes[i]-shift*o.Seconds[i]), bound
		if varies {
			n.curvature[e] = min(bound, varying.NearbyCurvature(o.Z[i], o.Labels[i], o.Slopes[i]))
		}
	}
	return n.SetImportance(n.curvature)
}

func (s *Step) takeRounds(ctx context.Context, status step.Status, cycle int, smoothness float64) error {
	o, d, it := s.at, s.at.Data, s.iterates
	nodes, steps := float64(s.network.Nodes()), s.network.Steps
	smoothness, err := exchange.Max(d.Ranks, smoothness)
	ridge := o.Lambda / nodes
	rounds := int(math.Ceil(d.AllSamples / nodes / float64(steps)))
	// Few local steps make for very many rounds, so look for an interrupt about ten times a second.
	const pollWork, nodeWork = 1 << 26, 1000 // values, in that time and in the calls of a node's round
	pollEvery := int(max(4, pollWork/nodes/(float64(d.Features)+nodeWork)))
	for k := 0; k < rounds && err == nil; k++ {
		alpha := local.AnnealedAlpha(smoothness+ridge+num.Tiny, k, rounds)
		r := local.Round{Iteration: cycle*rounds + k, Steps: steps, Alpha: alpha, Ridge: ridge * num.Bool(d.Scales == nil)}
		d.Team.Each(len(s.nodes), func(k int) {
			r := r
			r.X, r.Memory = padded(&it.x, k), padded(&it.memory, k)
			s.nodes[k].Take(r, s.nodes[k].scratch)
		})
		if k < rounds-1 && nodes > 1 { // the last would not change the mean
			o.Spent.Exchanges, o.Spent.Bytes = o.Spent.Exchanges+1, o.Spent.Bytes+s.network.ExchangeBytes(d.Dim())
			err = it.mix(d.Team, s.nodes, 1/(alpha*float64(steps)))
		}
		if err == nil && (k+1)%pollEvery == 0 {
			err = status.Interrupted(ctx)
		}
	}
	o.Spent.Passes += float64(rounds) * nodes * float64(steps) / d.AllScores()
	return err
}

// meanMove sets one score's part of the move to this rank's share of the mean.
func (s *Step) meanMove(score int) {
	o, d, own, nodes := s.at, s.at.Data, &s.iterates.x, float64(s.network.Nodes())
	d.OverRange(d.Features, func(_, lo, hi int) {
		sum, x := d.Row(s.move, score)[lo:hi], d.Row(o.X, score)[lo:hi]
		clear(sum)
		for k := range s.nodes {
			for j, v := range own.Row(k)[lo:hi] {
				sum[j] += v - x[j]
			}
		}
		floats.Scale(1/nodes, sum)
	})
	var moved float64
	for k := 0; k < len(s.nodes) && d.Intercept; k++ {
		moved += own.Row(k)[d.Features] - o.X[d.Cols+score]
	}
	s.move[d.Cols+score] = moved / nodes
}
