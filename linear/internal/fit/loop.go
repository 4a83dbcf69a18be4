// Package fit is the loop that solves a problem. Each cycle takes some steps from the last checked point,
// and checks where they lead. The loop chooses the steps, and decides when to stop.
package fit

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/objective"
	"github.com/dsa/dsa/linear/internal/step"
	"github.com/dsa/dsa/linear/internal/step/dsa"
	"github.com/dsa/dsa/linear/internal/step/exact"
	"github.com/dsa/dsa/linear/internal/step/newton"
	"github.com/dsa/dsa/linear/internal/step/span"
	"github.com/dsa/dsa/linear/internal/step/workingset"
	"github.com/dsa/dsa/linear/internal/work"
)

// Settings say how far a loop goes, and whom it tells.
type Settings struct {
	Tol       float64
	MaxPasses int // 0 chooses
	// LocalFirst has the first cycle take DSA's steps whether or not they pay, and LocalAlways all cycles.
	LocalFirst, LocalAlways bool
	// Refined says that the caller goes on by a method that finds aliased columns, and so needs no proof. Exact
	// steps take the rounding in such columns for a signal, and may follow it for thousands of cycles.
	Refined bool
	Without Ablation
	Meter   *work.Meter // the design's Ranks

	// BetweenCycles is where a checkpoint can be saved, and Interrupted comes within long steps. Both are
	// collective, and an error from either ends Run.
	BetweenCycles, Interrupted func(ctx context.Context) error
	Checked                    func()
	// Approach, if set, is collective, and finds a better start for a problem that has been posed.
	Approach func(at *objective.Objective, start []float64) ([]float64, error)
}

// Ablation leaves steps out, for the benchmark that shows what they save.
type Ablation struct{ DSA, Hessians bool }

// Loop solves problems on one design, one after another.
type Loop struct {
	settings Settings
	nodes    int
	at       *objective.Objective

	local      *dsa.Step
	newton     *newton.Step
	span       *span.Step
	workingSet step.Step
	exact      step.Step

	progress progress
	schedule schedule
	damping  damping
	stop     step.Stop
	marked   work.Counts // the work up to the start of this cycle
	approach float64     // the passes that Approach took
}

// The values that a fit keeps beside the samples and any Hessian, at first: for each score,
// for each column, and for each feature on each node.
const perScore, perColumn, perNode = 24, 24, 10

// Bytes is about what a Loop takes at first.
func Bytes(scores, cols, nodeFeatures float64) float64 {
	return 8 * (perScore*scores + perColumn*cols + perNode*nodeFeatures)
}

// New is collective.
func New(d *design.Design, network *dsa.Network, s Settings) (*Loop, error) {
	own := network.OwnNodes()
	bytes := Bytes(float64(d.Count)*float64(d.Width), float64(d.Cols), float64(d.Features)*float64(own))
	what := fmt.Sprintf("a fit of %d samples and %d features on %d nodes", d.Count, d.Features, own)
	if err := exchange.Agree(d.Ranks, mem.CheckBeside(what, bytes, 8*float64(d.Given.Stored()))); err != nil {
		return nil, err
	}
	at := objective.New(d)
	return &Loop{
		settings: s, nodes: network.Nodes(), at: at,
		local: dsa.New(at, network), newton: newton.New(at, s.Without.Hessians), span: span.New(at), workingSet: workingset.New(at), exact: exact.New(at),
	}, nil
}

// At is the objective, at the loop's present point.
func (l *Loop) At() *objective.Objective { return l.at }

// Pose takes up a problem, with no point yet. Begin calls it, and it must come before Restore.
func (l *Loop) Pose(p objective.Problem) error {
	l.reset()
	return l.at.Pose(p)
}

func (l *Loop) reset() {
	for _, s := range []step.Step{l.local, l.newton, l.span, l.workingSet, l.exact} {
		s.Reset()
	}
}

// Begin takes up a problem from start, which may be nil, with some work already spent on it.
func (l *Loop) Begin(p objective.Problem, start []float64, spent work.Counts) (err error) {
	if err := l.Pose(p); err != nil {
		return err
	}
	if l.at.Spent = spent; l.settings.Approach != nil {
		if start, err = l.settings.Approach(l.at, start); err != nil {
			return err
		}
		l.approach = l.at.Spent.Passes - spent.Passes
	}
	return l.start(start, l.at.Check)
}

// Continue is Begin for the last problem with a weaker penalty, as on a path.
func (l *Loop) Continue(lambda, l1 float64, start []float64) error {
	o, lastL1, check := l.at, l.at.L1, l.at.Check
	if o.Lambda, o.L1, o.Spent = lambda, l1, (work.Counts{}); l1 > 0 {
		check = func(tol float64) error { return o.Screen(lastL1, tol) }
	}
	l.reset()
	return l.start(start, check)
}

func (l *Loop) start(model []float64, check func(tol float64) error) error {
	if err := l.at.Start(model); err != nil {
		return err
	}
	l.stop, l.damping, l.progress = 0, 0, progress{leastGap: math.Inf(1), leastValue: l.at.Value}
	l.schedule = newSchedule((l.settings.LocalFirst || l.settings.LocalAlways) && !l.settings.Without.DSA)
	if err := check(l.settings.Tol); err != nil {
		return err
	}
	l.settings.Checked()
	return nil
}

// Run takes cycles until the problem is solved, or the budget is spent. It is collective.
func (l *Loop) Run(ctx context.Context) error {
	for !l.converged() && l.stop == 0 && l.PassesLeft() > 0 {
		if l.leavesToRefine() {
			break
		}
		l.Mark()
		if err := l.settings.BetweenCycles(ctx); err != nil {
			return err
		}
		cycle := l.cycle
		if l.schedule.exact {
			cycle = l.exactCycle
		}
		if err := cycle(ctx); err != nil {
			return err
		}
		l.settings.Checked()
	}
	l.Mark()
	return nil
}

// leavesToRefine allows one exact step, or a few for least squares, where only they can prove a fit that is close to
// perfect. It allows any number where they may show that the classes are separable.
func (l *Loop) leavesToRefine() bool {
	o, most := l.at, 1.0
	if o.Traits.Quadratic {
		most = 5
	}
	separable := o.Traits.Classifies && o.Value <= l.settings.Tol*o.Constant.Objective
	return l.settings.Refined && l.schedule.exact && o.Spent.Steps[work.Exact] >= most && !separable
}

func (l *Loop) converged() bool { return l.at.Within(l.settings.Tol) }

// steps are those of the next cycle. DSA's come first, so that nothing has changed if they are interrupted.
func (l *Loop) steps() (steps []step.Step) {
	if l.schedule.local {
		steps = append(steps, l.local)
	}
	if l.at.L1 > 0 {
		return append(steps, l.workingSet)
	}
	return append(steps, l.newton, l.span)
}

// take returns the last step's outcome, with all the directions that were proposed.
func (l *Loop) take(ctx context.Context, steps ...step.Step) (out step.Outcome, err error) {
	p := &l.progress
	status := step.Status{Tol: l.settings.Tol, Gain: p.gain, LastGain: p.lastGain, Stalling: p.idle > 0, Damped: l.damping > 0, Budget: l}
	for _, s := range steps {
		proposed := out.Proposed
		if out, err = s.Take(ctx, status, proposed); err != nil {
			break
		}
		out.Proposed = append(proposed, out.Proposed...)
	}
	return out, err
}

func (l *Loop) cycle(ctx context.Context) error {
	o, tol, before := l.at, l.settings.Tol, l.at.Value
	out, err := l.take(ctx, l.steps()...)
	if err != nil {
		return err
	}
	l.progress.gain, l.progress.lastGain = before-o.Value, l.progress.gain
	l.damping.adjust(o, out.Line, l.progress.gain, tol)
	if !l.converged() { // a step may prove its own point
		if err = cmp.Or(l.newton.NoteMove(), l.damping.apply(o), o.Check(tol)); err != nil {
			return err
		}
	}
	if min(o.Gap, o.ProvedGap()) <= tol*o.Value { // which is a proof only of recomputed scores
		if err = o.Recompute(); err == nil && !l.converged() {
			err = o.Check(tol)
		}
	}
	l.choose(out)
	return err
}

func (l *Loop) exactCycle(ctx context.Context) error {
	out, err := l.take(ctx, l.exact)
	if err != nil {
		return err
	}
	l.stop = out.Stop
	l.progress.noteFall(l.at)
	if l.at.L1 == 0 || l.stop != 0 || l.converged() || l.PassesLeft() <= 0 {
		return nil
	}
	l.schedule.exact, l.progress.idle = false, 0 // only the other steps can make a zero weight nonzero
	return l.at.Check(l.settings.Tol)
}

// LeastBudget is the fewest passes that a fit gets by default.
const LeastBudget = 1000

// PassesLeft implements step.Budget. By default small data gets more, for as long as the objective falls.
func (l *Loop) PassesLeft() float64 {
	const (
		most      = 1e6
		mostWork  = 2e10 // in the units of design.Costs: some ten seconds
		afterFall = 10   // times the passes when the objective last fell
	)
	budget := l.approach + max(LeastBudget, min(mostWork/l.at.Data.Cost.Cycle, afterFall*l.progress.fellAt, most))
	return cmp.Or(float64(l.settings.MaxPasses), budget) - l.at.Spent.Passes
}

// Interrupted implements step.Budget.
func (l *Loop) Interrupted(ctx context.Context) error { return l.settings.Interrupted(ctx) }

// Mark notes the work so far as that which a checkpoint holds. A cycle that is cut short is taken again.
func (l *Loop) Mark() { l.marked = l.Result().Spent }

// Finish returns the model in the user's coordinates, and makes Result true of exactly that. It is collective.
func (l *Loop) Finish() ([]float64, error) {
	if !l.at.Recomputed {
		l.schedule.exact = false
	}
	err := l.at.Recompute()
	l.Mark()
	return l.at.Model, err
}

// Result is how the present problem stands.
func (l *Loop) Result() Result {
	l.settings.Meter.Charge(&l.at.Spent, l.nodes)
	return Result{Objective: l.at.Value, Gap: l.at.ProvedGap(), Spent: l.at.Spent, Stop: l.stop}
}
