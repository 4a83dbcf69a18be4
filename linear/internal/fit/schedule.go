package fit

import (
	"math"

	"github.com/dsa/dsa/linear/internal/objective"
	"github.com/dsa/dsa/linear/internal/step"
	"github.com/dsa/dsa/linear/internal/work"
)

// progress is how fast the objective and the gap have been falling.
type progress struct {
	gain, lastGain float64 // the fall in the objective in the last cycle, and in the one before
	leastGap       float64 // of any check
	leastValue     float64 // of the objective, when it last fell by more than rounding,
	fellAt         float64 // and the passes at that time
	idle           float64 // cycles in a row with no progress
}

// noteFall returns how far the objective is below its least so far. Rounding the model raises
// it a little, and winning that back is no progress.
func (p *progress) noteFall(o *objective.Objective) float64 {
	fall := p.leastValue - o.Value
	if fall > objective.Rounding*o.Value {
		p.fellAt, p.leastValue = o.Spent.Passes, o.Value
	}
	return fall
}

// schedule is which steps the next cycle takes.
//
// DSA's steps converge faster than scaled gradients where samples are many and columns are correlated, and
// gain nothing where the Hessian is nearly diagonal. So a fit measures its rate of convergence with them
// and without, and takes whichever is higher for its cost.
type schedule struct {
	exact            bool
	local, localLast bool // DSA's steps are in the next cycle, and were in the last
	// Running means of log(last gain / gain), over the cycles of each kind.
	plainRate, localRate float64
}

// hopedRate is a digit a cycle. Both kinds start at it, so DSA's steps wait until the others prove slower.
const hopedRate = math.Ln10

func newSchedule(local bool) schedule {
	return schedule{local: local, plainRate: hopedRate, localRate: hopedRate}
}

// choose follows a cycle that was not exact.
func (l *Loop) choose(out step.Outcome) {
	var last step.Direction
	if n := len(out.Proposed); n > 0 {
		last = out.Proposed[n-1]
	}
	s := &l.schedule
	s.exact = l.needsExact(last, out.Line)
	if l.at.L1 > 0 { // DSA's move is then a cycle of its own
		s.local = !s.local && l.settings.LocalAlways
		return
	}
	s.noteRate(&l.progress, l.at.Spent.Passes)
	s.localLast, s.local = s.local, (l.settings.LocalAlways || last.Diagonal && l.localPays()) && !l.settings.Without.DSA
}

// needsExact reports whether the other steps have stopped making progress.
func (l *Loop) needsExact(last step.Direction, line step.Length) bool {
	const (
		tighter = 0.9 // of the least gap so far, which counts as progress
		// The cycles with no progress that are too many. The gaps of first-order steps go up and down.
		secondOrder, firstOrder = 3, 30
	)
	o, p, tol := l.at, &l.progress, l.settings.Tol
	progressed := p.noteFall(o) > max(step.Negligible*tol, objective.Rounding)*o.Value+o.RoundingError ||
		o.Gap < tighter*p.leastGap && o.Gap > tol*o.Value ||
		l.damping > 0 && line.T > 0 // which will free the next step
	if p.idle++; progressed {
		p.idle = 0
	}
	p.leastGap = min(p.leastGap, o.Gap)
	patience := float64(firstOrder)
	if last.Kind == work.Newton || o.L1 > 0 {
		patience = secondOrder
	}
	if o.Unpenalised() { // there is no gap to wait for, and perhaps no optimum
		return p.idle >= patience/secondOrder || o.Value <= tol*o.Constant.Objective || o.Spent.Passes > l.PassesLeft()
	}
	return p.idle >= patience
}

func (s *schedule) noteRate(p *progress, passes float64) {
	const exploration = 1.05 // by which the other kind is thought better each cycle, until it is tried again
	used, other := &s.plainRate, &s.localRate
	if s.local {
		used, other = other, used
	}
	if s.local == s.localLast && p.gain > 0 && p.lastGain > 0 {
		window := 1.5 + passes/16 // cycles; a slow fit's gains go up and down
		*used = max(0, *used+(math.Log(p.lastGain/p.gain)-*used)/window)
		*other = min(*other*exploration, max(*other, hopedRate))
	}
}

func (l *Loop) localPays() bool {
	const trial = 3 // cycles that it takes to measure a rate; they are not begun with fewer left
	s, cost := &l.schedule, 1+l.local.Cost()/l.at.Data.Cost.Cycle
	return s.localRate > cost*s.plainRate && (s.local || l.at.DistanceLeft(l.settings.Tol) > trial*cost*s.plainRate)
}
