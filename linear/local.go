package linear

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
	"github.com/dsa/dsa/linear/internal/lasso"
)

// localSteps is DSA's part in a turn. A check knows every slope and the whole gradient,
// so each node starts at x with a full table, and with the dual that makes its first
// gradient an equal share of the whole one. Its samples then only tell it how the
// gradient changes, and it matters little how they were dealt.
type localSteps struct {
	*network
	own   []node    // nil until steps are taken; they depend on the samples' weights and the penalty
	scale []float64 // their preconditioner
}

// node is one of this rank's.
type node struct {
	*local.Linear
	scratch         *local.Scratch
	x, memory, next []float64
	curvature       []float64
}

// modelled reports whether the nodes step on a quadratic model of each score's loss. They must where
// no step is safe for the loss itself, and where it ties a sample's scores together.
func (c *cycle) modelled() bool { return c.unbounded() || c.joint() }

func (l *localSteps) setUp(c *cycle) {
	dim, parts := c.dim(), layout.Even(c.count, len(l.ids))
	order := l.order(c.count)
	l.scale = slices.Repeat([]float64{1}, dim)
	var mean, squares float64
	for j := range c.features {
		l.scale[j] /= c.unit(j) * c.unit(j)
		mean, squares = mean+l.scale[j]*c.sums[j]*c.sums[j], squares+l.scale[j]*c.squares[j]
	}
	if c.intercept {
		// It must keep up with the columns that can stand in for it, and not be held back by the ridge.
		l.scale[c.features] = max(mean/(c.allWeight*c.allWeight), squares/c.allWeight/float64(c.features), c.lambda/(c.stiffness*c.allWeight), tiny)
	}
	f, _ := c.loss.(loss.Smooth)
	if c.modelled() {
		f = loss.Quadratic()
	}
	l.own = make([]node, len(l.ids))
	c.team.Each(len(l.own), func(k int) {
		rows := order[parts[k]:parts[k+1]]
		slices.Sort(rows) // so that a table is filled in the order of memory
		p := local.Problem{
			Samples: c.samples, Rows: rows, Cols: c.features, Labels: c.vector(len(rows)), Table: c.vector(len(rows)),
			Loss: f, Intercept: c.intercept, AllNodes: l.nodes, Preconditioner: l.scale,
		}
		if c.weights != nil || c.modelled() {
			p.Weights = c.vector(len(rows))
			for n, i := range rows {
				p.Weights[n] = loss.Weight(c.weights, i)
			}
		}
		n := &l.own[k]
		n.Linear = local.NewLinear(p, &draw.Source{Seed: l.seed, Shards: layout.Partition{0, len(rows)}, IDs: l.ids[k : k+1]}, c.arena)
		n.scratch, n.curvature = n.NewScratch(c.backend.New()), c.vector(len(rows))
		n.x, n.memory = c.vector(backend.Stride(dim)), c.vector(backend.Stride(dim))
	})
}

// restart puts a node at the weights of one score, whose samples have those curvatures. It returns the smoothness of its steps.
func (n *node) restart(c *cycle, score int, curvature []float64) float64 {
	l, x, share := c.local, c.row(c.x(), score), 1/float64(c.local.nodes)
	copy(n.x[:c.dim()], x)
	copy(n.x[c.features:c.dim()], c.x()[c.cols+score:])
	clear(n.memory[c.features:])
	floats.ScaleTo(n.memory[:c.features], share, c.row(c.gradient, score))
	if n.L1 = c.l1; c.units != nil { // a step has one penalty for all weights, so the slope of the true one stands for it
		n.L1 = 0
		for j, g := range c.row(c.gradient, score) {
			n.memory[j] = share * l.scale[j] * lasso.Subgradient(x[j], g+c.ridge(j)*x[j], c.threshold(j))
		}
	}
	shift, bound, z := c.shifts[score], c.loss.MaxCurvature(), c.z()
	if c.modelled() {
		for k, i := range n.Rows {
			n.Labels[k], n.Weights[k], n.Table[k] = z[i*c.width+score], curvature[i], -shift*curvature[i]
			n.curvature[k] = curvature[i] / (loss.Weight(c.weights, i) + tiny)
		}
		return n.SetImportance(n.curvature)
	}
	varying, varies := c.loss.(loss.Varying)
	for k, i := range n.Rows {
		n.Labels[k], n.Table[k], n.curvature[k] = c.labels[i], loss.Weight(n.Weights, k)*(c.slope[i]-shift*c.second[i]), bound
		if varies {
			n.curvature[k] = min(bound, varying.NearbyCurvature(z[i], c.labels[i], c.slope[i]))
		}
	}
	return n.SetImportance(n.curvature)
}

// move takes about a pass of steps for each score, and sets dst to the mean of the nodes' moves.
func (l *localSteps) move(ctx context.Context, c *cycle, dst []float64) error {
	if l.own == nil {
		l.setUp(c)
	}
	turn := int(c.spent.steps[localStep])
	c.spent.steps[localStep]++
	for score, curvature := range c.diagonals(c.curvature) {
		each := make([]float64, len(l.own))
		c.team.Each(len(l.own), func(k int) { each[k] = l.own[k].restart(c, score, curvature) })
		if err := l.takeRounds(ctx, c, turn, slices.Max(each)); err != nil {
			return err
		}
		l.meanMove(c, dst, score)
	}
	err := c.group.Sum(dst)
	if notFinite(floats.Dot(dst, dst)) { // the steps blew up
		clear(dst)
	}
	return err
}

func (l *localSteps) takeRounds(ctx context.Context, c *cycle, turn int, smoothness float64) error {
	smoothness, err := exchange.Max(c.group, smoothness)
	ridge := c.lambda / float64(l.nodes)
	rounds := int(math.Ceil(c.allSamples / float64(l.nodes) / float64(l.steps)))
	const pollWork = 1 << 26 // values: few local steps make for very many exchanges
	pollEvery := max(4, pollWork/float64(l.nodes)/(float64(c.features)+callCost/10))
	for k := 0; k < rounds && err == nil; k++ {
		// The table is exact at first, so steps can be long. They then shrink, to let the noise settle.
		const longest = 1.5 // of the inverse of the smoothness
		alpha := longest * (1 - (float64(k)+0.5)/float64(rounds)) / (smoothness + ridge + tiny)
		r := local.Round{Iteration: turn*rounds + k, Steps: l.steps, Alpha: alpha, Ridge: ridge * boolean(c.units == nil)}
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
	c.spent.passes += float64(rounds) * float64(l.nodes) * float64(l.steps) / c.allScores()
	return err
}

// meanMove sets one score's part of dst to this rank's share of the mean move.
func (l *localSteps) meanMove(c *cycle, dst []float64, score int) {
	c.overRange(c.features, func(_, lo, hi int) {
		sum, x := c.row(dst, score)[lo:hi], c.row(c.x(), score)[lo:hi]
		clear(sum)
		for k := range l.own {
			for j, v := range l.own[k].x[lo:hi] {
				sum[j] += v - x[j]
			}
		}
		floats.Scale(1/float64(l.nodes), sum)
	})
	var moved float64
	for k := 0; k < len(l.own) && c.intercept; k++ {
		moved += l.own[k].x[c.features] - c.x()[c.cols+score]
	}
	dst[c.cols+score] = moved / float64(l.nodes)
}
