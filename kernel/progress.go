package kernel

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// The verdict on a run whose iterations are done and whose iterates are finite. docs/method.md states it.

// What nodes get to recover from their first steps, and the noise of a gradient table to fade.
const settling, settlingPasses = 100, 10

// How far above its start an objective may be. An oscillation is far from overflow, and is Unsettled
// wherever in its swing the run stops, so it has wider limits.
const (
	noisyRise = 1.01 // at the nodes' mean, from noise alone
	rise      = 2    // at their own iterates, whose noise does not average out; or at the mean, in an oscillation
	wideRise  = 10   // at their own iterates, in an oscillation
)

// unproven reports whether the run might fail to converge. A bound on the curvature of the
// caller's own functions may be wrong, and no theorem covers compression, push-sum's step or local steps.
func (s *Solver) unproven() bool {
	return s.Alpha() > s.SafeAlpha() || s.options.Rule != nil || s.dualMayRunAway() || s.callersOwn() ||
		s.options.compresses() || s.push != nil || s.local != nil
}

func (s *Solver) callersOwn() bool { return s.linear() == nil || s.linear().Custom != nil }

// origins is what progress is measured from.
type origins struct {
	start           []float64 // the nodes' mean, made feasible
	atStart, atZero float64
	// before is the greatest objective that the run could have begun with. Near the optimum
	// noise alone can lose to the start, but hardly to zero too.
	before float64
	// squares is Σ_n mean_i ‖∇f_ni‖² at the start or at zero, for the caller's own functions.
	squares float64
}

func (s *Solver) origins() (*origins, error) {
	if s.knownOrigins != nil {
		return s.knownOrigins, nil
	}
	start, err := s.meanStart()
	if err != nil {
		return nil, err
	}
	o, points := &origins{start: s.prox.project(start)}, [][]float64{start}
	if zero := s.prox.project(make([]float64, len(start))); !slices.Equal(zero, start) {
		points = append(points, zero)
	}
	for k, x := range points {
		if o.atZero, err = s.Objective(x); err != nil {
			return nil, err
		} else if k == 0 {
			o.atStart, o.before = o.atZero, o.atZero
		} else if finite(o.atZero) {
			o.before = max(o.before, o.atZero)
		}
		if s.callersOwn() {
			sizes, err := s.gradientSizes(x)
			if err != nil {
				return nil, err
			}
			o.squares = max(o.squares, floats.Dot(sizes, sizes)/float64(s.network.weights.Nodes()))
		}
	}
	if own, err := s.network.total(s.course.ownStart); err != nil {
		return nil, err
	} else if own != 0 {
		o.before = max(o.before, own)
	}
	s.knownOrigins = o
	return o, nil
}

// standing is where a run has got to.
type standing struct {
	*origins
	mean, gradient []float64
	lengths        float64 // Σ_n ‖∇f_n(mean)‖
	value, own     float64 // the objective at the mean, and Σ_n f_n(x_n)
}

// checkProgress returns Done, Diverged, Unsettled or Failed.
func (s *Solver) checkProgress() (Status, error) {
	if !s.course.kept || s.step.iteration == s.step.restarted || s.passedLately() {
		return Done, nil
	}
	at := standing{mean: make([]float64, s.state.dim)}
	var errs [5]error
	at.origins, errs[0] = s.origins()
	errs[1] = s.Mean(at.mean)
	at.value, errs[2] = s.Objective(at.mean)
	at.own, errs[3] = s.network.total(s.ownObjective())
	at.gradient, at.lengths, errs[4] = s.gradient(at.mean)
	if err := cmp.Or(errs[:]...); err != nil {
		return Failed, err
	}
	s.course.passed = 0
	if err := s.checkRise(at); err != nil {
		return Diverged, err
	}
	how, err := s.howUnsettled(at)
	switch {
	case err != nil:
		return Failed, err
	case how != "":
		return Unsettled, unsettledError(fmt.Sprintf("the iterates had not settled by iteration %d (%s)%s", s.step.iteration, how, s.remedy()))
	}
	s.course.passed = s.step.iteration - s.course.since
	return Done, nil
}

// passedLately spares a caller who runs a few iterations at a time, since a verdict takes several passes.
func (s *Solver) passedLately() bool {
	const growth, passes = 8, 100 // the run has grown by under one part in so many, and by fewer passes
	more := s.step.iteration - s.course.since - s.course.passed
	return growth*more < s.course.passed && float64(more)*s.passesPerIteration() < passes
}

// unsettledError is an ErrBudget that more iterations would not mend.
type unsettledError string

func (e unsettledError) Error() string { return string(e) }
func (unsettledError) Unwrap() error   { return ErrBudget }

// checkRise catches the divergence that has not overflowed, or never will: a loss with a bounded
// slope makes the iterates swing far from the optimum.
func (s *Solver) checkRise(at standing) error {
	const (
		swing    = 4 // times N steps' worth: how far a dual variable may carry the nodes on a line
		rounding = 1e-9
	)
	var meanRose, ownRose bool
	if s.callersOwn() { // they may have any constant added, so a ratio says nothing
		allowed := swing*float64(s.network.weights.Nodes())*s.Alpha()*at.squares + rounding*math.Abs(at.before)
		meanRose, ownRose = !finite(at.value), !(at.own <= at.before+allowed)
	}
	if s.swingsWithoutOverflow(at) {
		meanRose = !(at.value <= rise*at.before)
	}
	if !s.callersOwn() {
		ownRose = s.ownRose(at, wideRise) || s.ownRose(at, rise) && !s.swingsWithoutOverflow(at)
	}
	// A convex function cannot be steeper at the end of a fall than it was on average.
	fall := at.atStart - s.nonsmooth(at.start) - at.value + s.nonsmooth(at.mean)
	slope := floats.Dot(at.gradient, floats.SubTo(make([]float64, len(at.mean)), at.start, at.mean))
	switch {
	case meanRose:
		return s.divergence(fmt.Sprintf("the objective rose from %.4g to %.4g", at.atStart, at.value))
	case ownRose: // the mean can hide nodes that swing apart
		return s.divergence(fmt.Sprintf("the nodes' own objectives rose from %.4g to %.4g", at.atStart, at.own))
	case s.callersOwn() && fall > rounding*max(math.Abs(at.before), math.Abs(at.value), s.Alpha()*at.squares) && slope > 1.1*fall:
		return fmt.Errorf("%w by iteration %d: the objective falls ever faster, from %.4g to %.4g, so it is not convex or its gradient is wrong",
			ErrDiverged, s.step.iteration, at.atStart, at.value)
	}
	return nil
}

func (s *Solver) ownRose(at standing, factor float64) bool {
	return at.before > 0 && s.step.iteration-s.step.restarted >= settling && !(at.own <= factor*at.before)
}

// swingsWithoutOverflow reports whether the step may be too long for a positive loss with a bounded slope.
func (s *Solver) swingsWithoutOverflow(at standing) bool {
	return s.linear() != nil && s.linear().bounded && at.before > 0 && s.Alpha() > s.SafeAlpha()
}

// howUnsettled is empty if the run is converging, or has levelled off near the optimum as its method must.
func (s *Solver) howUnsettled(at standing) (string, error) {
	switch {
	case !s.swingsWithoutOverflow(at):
	case at.value > noisyRise*at.before:
		return fmt.Sprintf("the objective rose from %.4g to %.4g", at.atStart, at.value), nil
	case s.ownRose(at, rise):
		return fmt.Sprintf("the nodes' own objectives rose from %.4g to %.4g", at.atStart, at.own), nil
	}
	if lower, err := s.lowerPoint(at); err != nil || lower < at.value {
		return fmt.Sprintf("the objective stays at %.4g, though a shorter step leads to %.4g", at.value, lower), err
	}
	if s.noisy() {
		return "", nil
	}
	if swings, err := s.oscillates(s.meanStep() * at.lengths); err != nil || !swings {
		return "", err
	}
	return "they oscillate", nil
}

// noisy reports whether the iterates keep moving at any constant step.
func (s *Solver) noisy() bool {
	return s.method.Estimate == StochasticGradient || s.failures != nil && (!s.method.exact || s.options.Rule != nil)
}

// lowerPoint returns a much lower objective, along the gradient from the mean, that a converging
// run would have reached long ago. Otherwise it returns the mean's own.
//
// Gradient descent slows down as it goes, so what it can gain in an iteration, times the iterations so
// far, is less than it has gained. A gradient table adds noise that takes a pass or so to fade.
func (s *Solver) lowerPoint(at standing) (float64, error) {
	const exactShare, inexactShare = 0.01, 0.05 // of the objective
	iterations, fall := float64(s.step.iteration-s.course.since), max(0, at.before-at.value)
	// A step that should be safe is doubted only in a method that should converge, and has had the time.
	passes := iterations * min(1, s.passesPerIteration())
	if s.Alpha() <= s.SafeAlpha() && (!s.method.exact || s.noisy() || iterations < settling || passes < settlingPasses) {
		return at.value, nil
	}
	share, pace := inexactShare, s.pace(at.mean, at.gradient)
	if iterations*pace > fall && s.method.exact && !s.noisy() {
		// While the nodes are still coming to agree, their mean follows their own gradients.
		own, _, err := s.gradient(nil)
		if err != nil {
			return 0, err
		}
		share, pace = exactShare, min(pace, s.pace(at.mean, own))
	}
	if !(iterations*pace > fall) {
		return at.value, nil
	}
	x := s.prox.project(slices.Clone(at.mean))
	if err := s.descent(func() error { return nil }).Descend(x); err != nil {
		return 0, err
	}
	lower, err := s.Objective(s.prox.project(x))
	level := math.Abs(at.value)
	if s.callersOwn() {
		level = max(level, fall, s.Alpha()*at.squares)
	}
	if gain := at.value - lower; gain > share*level && 2*iterations*pace > gain && gain*(1+4*passes) > fall {
		return lower, err
	}
	return at.value, err
}

// pace is how much the objective falls in an iteration, to first order, as the mean x follows that gradient.
func (s *Solver) pace(x, gradient []float64) float64 {
	var squares float64
	for j, g := range s.mapping(x, gradient) {
		if d := s.options.Preconditioner; d != nil {
			g *= math.Sqrt(d[j])
		}
		squares += g * g
	}
	return squares * s.decayed() / float64(s.network.weights.Nodes())
}
