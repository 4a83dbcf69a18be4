package linear

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/mem"
)

// cycle solves problems on one set of prepared samples, one after another. Each turn
// takes a step from what the last check found, and checks where that leads:
//
//   - With no L1 penalty, it searches a span of directions (span.go). The newest are the
//     preconditioned gradient (preconditioner.go), and DSA's move (local.go).
//   - With one, it takes a proximal Newton step on a working set (workingset.go).
//   - When rounding keeps those from a proof, it takes exact steps (exact.go).
//
// No step raises the objective by more than rounding.
type cycle struct {
	*prepared
	problem
	constant
	progress
	settings
	scores
	span           span
	preconditioner preconditioner
	workingSet     workingSet
	intercepts     interceptSystem
	local          *localSteps
	exact          *exactSteps
	gradient       []float64 // of the losses, at the last check's dual point
	model          []float64 // in the user's coordinates, as of the last anchor
	room           []float64 // scratch, as long as that
	scaled         []float64 // scratch for inUnits
	marked         work
	stride         stride
	stop           stopReason
	blurred        bool // the last step was mostly along directions too flat for a factor to resolve
	separates      bool // as of the last exact step, with no penalty: every sample is on the right side
}

// settings say how far a cycle goes, and whom it tells.
type settings struct {
	tol       float64
	maxPasses int // 0 chooses
	without   ablation
	// poll comes between turns, where a checkpoint can be saved, and interrupted within them.
	poll, interrupted func(ctx context.Context) error
	announce          func()
}

// ablation leaves steps out, for the benchmark that shows what they save.
type ablation struct{ dsa, hessians bool }

// progress is the numbers that a cycle carries from turn to turn.
type progress struct {
	spent          work
	objective      float64
	lower          float64 // the best bound on the minimum so far; −Inf if there is none
	gap            float64 // of the last check alone, were the predictions exact
	leastGap       float64 // of those
	gain           float64 // the fall in the objective in the last turn,
	lastGain       float64 // and in the one before
	fellAt         float64 // the passes when the objective last fell by more than rounding,
	leastObjective float64 // and what it fell to
	idle           float64 // turns in a row with no headway
	damping        float64 // the weight of the barrier in damping.go
	paces          paces

	anchored  bool // model is x, and the predictions were worked out afresh for it
	exactly   bool // by an exact step, which allows for their rounding itself
	exactNext bool // the next step is an exact one
	localNext bool // DSA's steps have a part in the next,
	localLast bool // and had in the last
}

// The values that a fit keeps beside the samples and any Hessian, at first: for each sample,
// for each column, and for each column on each node.
const perSample, perColumn, perNode = 24, 24, 10

func (c *cycle) checkMemory() error {
	values := perSample*float64(c.count)*float64(c.width) + perColumn*float64(c.cols) + perNode*float64(c.features)*float64(len(c.local.ids))
	what := fmt.Sprintf("a fit of %d samples and %d features on %d nodes", c.count, c.features, len(c.local.ids))
	return exchange.Agree(c.group, mem.CheckBeside(what, 8*values, 8*float64(c.given.Stored())))
}

func newCycle(p *prepared, n *network, s settings) (*cycle, error) {
	c := &cycle{prepared: p, settings: s, local: &localSteps{network: n}}
	if err := c.checkMemory(); err != nil {
		return nil, err
	}
	c.scores, c.gradient = p.newScores(), p.vector(p.length() + checkSums)[:p.cols]
	c.model, c.room = p.vector(p.length()), p.vector(p.length())
	return c, nil
}

// x is the model for the prepared samples, with the intercepts last, and z its predictions.
func (c *cycle) x() []float64 { return c.span.direction(0) }
func (c *cycle) z() []float64 { return c.span.product(0) }

// forget drops what the steps keep that depends on the samples' weights or on the penalty.
func (c *cycle) forget() { c.local.own, c.exact = nil, nil }

func (c *cycle) pose(p problem) (err error) {
	c.problem = p
	c.weighCurvatures(c.prepared)
	c.constant, err = c.constantModel(&p)
	return err
}

// begin takes up a problem from start, which may be nil, having spent some work on it.
func (c *cycle) begin(p problem, start []float64, spent work) error {
	if err := c.pose(p); err != nil {
		return err
	}
	c.stop = 0
	c.progress = progress{spent: spent, leastGap: math.Inf(1), paces: firstPaces}
	c.localNext = (c.local.askedSteps || c.local.askedNodes) && !c.without.dsa
	if p.unpenalised() {
		c.lower = math.Inf(-1)
	}
	c.span.reset(c.prepared)
	c.preconditioner.reset()
	if start != nil {
		c.centreClasses(start)
		if err := c.anchor(start); err != nil {
			return err
		}
	}
	// Far out there is no curvature to go by, so a poor start is worse than none.
	if start == nil || !(c.objective <= c.baseline*(1+rounding)) {
		clear(c.model)
		copy(c.model[c.cols:], c.levels)
		if err := c.anchor(c.model); err != nil {
			return err
		}
	}
	if c.leastObjective = c.objective; notFinite(c.objective) || c.unbounded() && notFinite(c.noise) {
		return errOverflow
	}
	if err := c.check(); err != nil {
		return err
	}
	c.announce()
	return nil
}

// mark notes the work up to the start of a turn, which is what a checkpoint holds: a turn
// that is cut short is taken again.
func (c *cycle) mark() {
	c.group.bill(&c.spent, c.local.nodes)
	c.marked = c.spent
}

func (c *cycle) result() result {
	c.group.bill(&c.spent, c.local.nodes)
	return result{objective: c.objective, gap: c.provedGap(), spent: c.spent, stop: c.stop}
}

func (c *cycle) converged() bool { return c.anchored && c.provedGap() <= c.tol*c.objective }

// The default budget, in passes.
const (
	leastBudget, mostBudget = 1000, 1e6
	budgetWork              = 2e10 // in the units of costs: some ten seconds
	budgetAfterFall         = 10   // times the passes when the objective last fell
)

// passesLeft is by default more on small data, for as long as the objective falls.
func (c *cycle) passesLeft() float64 {
	return cmp.Or(float64(c.maxPasses), max(leastBudget, min(budgetWork/c.cost.cycle, budgetAfterFall*c.fellAt, mostBudget))) - c.spent.passes
}

// run takes turns until the problem is solved, or the budget is spent.
func (c *cycle) run(ctx context.Context) error {
	for !c.converged() && c.stop == 0 && c.passesLeft() > 0 {
		if err := c.poll(ctx); err != nil {
			return err
		}
		if err := c.turn(ctx); err != nil {
			return err
		}
		c.announce()
	}
	c.mark()
	return nil
}

func (c *cycle) turn(ctx context.Context) (err error) {
	before := c.objective
	c.blurred, c.stride = false, stride{}
	if c.exactNext {
		return c.exactStep(ctx)
	}
	if c.localNext { // first, so that nothing has changed if it is interrupted
		if err = c.local.move(ctx, c, c.room); err != nil {
			return err
		}
	}
	if c.l1 > 0 {
		err = c.proximalStep(ctx)
	} else {
		err = c.spanStep()
	}
	if err != nil {
		return err
	}
	c.anchored, c.exactly, c.gain, c.lastGain = false, false, before-c.objective, c.gain
	c.adjustDamping(c.stride)
	if err = cmp.Or(c.preconditioner.noteMove(c), c.damp(), c.check()); err != nil {
		return err
	}
	if min(c.gap, c.provedGap()) <= c.tol*c.objective {
		if err = c.settle(); err == nil && !c.converged() {
			err = c.check()
		}
	}
	if c.judge(); c.l1 == 0 {
		c.pace()
	}
	return err
}

// settle makes the model and the objective those of x as the user will have it.
func (c *cycle) settle() error {
	if c.anchored {
		return nil
	}
	c.exactNext = false
	return c.anchor(c.toUser(c.model, c.x()))
}

// noteFall returns how far the objective is below its least so far. Rounding the model raises
// it a little, and winning that back is no progress.
func (c *cycle) noteFall() float64 {
	fall := c.leastObjective - c.objective
	if fall > rounding*c.objective {
		c.fellAt, c.leastObjective = c.spent.passes, c.objective
	}
	return fall
}

// slight is the share of the tolerance that would take a hundred turns to matter.
const slight = 1e-2

// judge hands over to exact steps when the others have stopped making headway.
func (c *cycle) judge() {
	const (
		tighter     = 0.9 // of the least gap so far
		newtonTurns = 3
		firstOrder  = 30 // turns; their gaps go up and down
	)
	headway := c.noteFall() > max(slight*c.tol, rounding)*c.objective+c.noise ||
		c.gap < tighter*c.leastGap && c.gap > c.tol*c.objective ||
		c.damping > 0 && c.stride.length > 0 // which will free the next step
	if c.idle++; headway && !c.blurred {
		c.idle = 0
	}
	c.leastGap = min(c.leastGap, c.gap)
	patience := float64(firstOrder)
	if c.preconditioner.kind == whitening || c.l1 > 0 {
		patience = newtonTurns
	}
	c.exactNext = c.idle >= patience
	if c.unpenalised() { // there is no gap to wait for, and perhaps no optimum
		c.exactNext = c.idle >= patience/newtonTurns || c.objective <= c.tol*c.baseline || c.spent.passes > c.passesLeft()
	}
}
