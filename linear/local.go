package linear

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/draw"
	"github.com/dsa/dsa/internal/local"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/layout"
)

// localSteps is DSA's part in a turn. A check knows every slope and the whole gradient,
// so each node starts at x with a full table, and with the dual that makes its first
// gradient an equal share of the whole one. Its samples then only tell it how the
// gradient changes, and it matters little how they were dealt.
type localSteps struct {
	*network
	own []node
}

// node is one of this rank's.
type node struct {
	*local.Linear
	scratch         *local.Scratch
	x, memory, next []float64
	curvature       []float64
}

func (l *localSteps) setUp(c *cycle) {
	dim, parts := c.dim(), layout.Even(c.count, len(l.ids))
	order := l.order(c.count)
	scale := slices.Repeat([]float64{1}, dim)
	if c.intercept {
		// It must keep up with the columns that can stand in for it, and not be held back by the ridge.
		mean := floats.Dot(c.sums, c.sums) / (c.allWeight * c.allWeight)
		scale[c.cols] = max(mean, floats.Sum(c.squares)/c.allWeight/float64(c.cols), c.lambda/(c.loss.MaxCurvature()*c.allWeight), tiny)
	}
	l.own = make([]node, len(l.ids))
	c.team.Each(len(l.own), func(k int) {
		rows := order[parts[k]:parts[k+1]]
		slices.Sort(rows) // so that a table is filled in the order of memory
		p := local.Problem{
			Samples: c.samples, Rows: rows, Cols: c.cols, Labels: c.vector(len(rows)), Table: c.vector(len(rows)),
			Loss: c.loss, Intercept: c.intercept, L1: c.l1, AllNodes: l.nodes, Preconditioner: scale,
		}
		if c.weights != nil {
			p.Weights = c.vector(len(rows))
			for n, i := range rows {
				p.Weights[n] = c.weights[i]
			}
		}
		n := &l.own[k]
		n.Linear = local.NewLinear(p, &draw.Source{Seed: l.seed, Shards: layout.Partition{0, len(rows)}, IDs: l.ids[k : k+1]}, c.arena)
		n.scratch, n.curvature = n.NewScratch(c.backend.New()), c.vector(len(rows))
		n.x, n.memory = c.vector(backend.Stride(dim)), c.vector(backend.Stride(dim))
	})
}

// restart puts a node at x, and returns the smoothness of its steps.
func (n *node) restart(c *cycle, nodes int) float64 {
	copy(n.x, c.x()[:c.dim()])
	clear(n.memory[c.cols:])
	floats.ScaleTo(n.memory[:c.cols], 1/float64(nodes), c.gradient)
	shift, bound, z := c.shift(), c.loss.MaxCurvature(), c.z()
	varying, varies := c.loss.(loss.Varying)
	n.L1 = c.l1
	for k, i := range n.Rows {
		n.Labels[k], n.Table[k], n.curvature[k] = c.labels[i], loss.Weight(n.Weights, k)*(c.slope[i]-shift*c.second[i]), bound
		if varies {
			n.curvature[k] = min(bound, varying.NearbyCurvature(z[i], c.labels[i], c.slope[i]))
		}
	}
	return n.SetImportance(n.curvature)
}

// move takes about a pass of steps, and sets dst to the mean of the nodes' moves.
func (l *localSteps) move(ctx context.Context, c *cycle, dst []float64) error {
	if l.own == nil {
		l.setUp(c)
	}
	each := make([]float64, len(l.own))
	c.team.Each(len(l.own), func(k int) { each[k] = l.own[k].restart(c, l.nodes) })
	smoothness, err := collective.Max(c.group, slices.Max(each))
	ridge := c.lambda / float64(l.nodes)
	rounds := int(math.Ceil(c.allSamples / float64(l.nodes) / float64(l.steps)))
	const pollWork = 1 << 26 // values: few local steps make for very many exchanges
	pollEvery := max(4, pollWork/float64(l.nodes)/(float64(c.cols)+callCost/10))
	for k := 0; k < rounds && err == nil; k++ {
		// The table is exact at first, so steps can be long. They then shrink, to let the noise settle.
		const longest = 1.5 // of the inverse of the smoothness
		alpha := longest * (1 - (float64(k)+0.5)/float64(rounds)) / (smoothness + ridge)
		r := local.Round{Iteration: int(c.spent.steps[localStep])*rounds + k, Steps: l.steps, Alpha: alpha, Ridge: ridge}
		c.team.Each(len(l.own), func(k int) {
			r, n := r, &l.own[k]
			r.X, r.Memory = n.x, n.memory
			n.Take(r, n.scratch)
		})
		if k < rounds-1 { // the last would not change the mean
			err = l.exchange(c, 1/(alpha*float64(l.steps)))
		}
		if err == nil && (k+1)%int(pollEvery) == 0 {
			err = c.interrupted(ctx)
		}
	}
	c.spent.steps[localStep]++
	c.spent.passes += float64(rounds) * float64(l.nodes) * float64(l.steps) / c.allSamples
	if err != nil {
		return err
	}
	dst[c.cols] = 0
	c.overRange(c.dim(), func(_, lo, hi int) {
		sum, x := dst[lo:hi], c.x()[lo:hi]
		clear(sum)
		for k := range l.own {
			for j, v := range l.own[k].x[lo:hi] {
				sum[j] += v - x[j]
			}
		}
		floats.Scale(1/float64(l.nodes), sum)
	})
	if err = c.group.Sum(dst); notFinite(floats.Dot(dst, dst)) { // the steps blew up
		clear(dst)
	}
	return err
}
