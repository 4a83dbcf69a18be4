package kernel

import (
	"context"
	"errors"
	"fmt"
	"math"
)

// blownUp is a size that no sane iterate has, though its square is still finite.
const blownUp = 1e150

// checkHealth looks for overflow and, if there is more to do, for the end of
// the context. All ranks get the same status.
func (s *Solver) checkHealth(ctx context.Context, more bool) (Status, error) {
	const (
		cancelled, overflowed = 1, 1 << 26 // more than there are ranks
		sampledNodes          = 64         // overflow spreads to neighbours, so until the end some nodes will do
	)
	var flags float64
	if more && ctx.Err() != nil {
		flags += cancelled
	}
	nodes := s.state.nodes
	if more {
		nodes = min(nodes, sampledNodes)
	}
	if s.state.x.contains(nodes, func(v float64) bool { return !(math.Abs(v) < blownUp) }) {
		flags += overflowed
	}
	if err := s.agreeOnDelivered(); err != nil {
		return Failed, err
	}
	switch flags, err := s.network.total(flags); {
	case err != nil:
		return Failed, err
	case flags >= overflowed:
		return Diverged, s.divergence("they overflowed")
	case flags > 0 && ctx.Err() != nil:
		return Interrupted, ctx.Err()
	case flags > 0:
		return Interrupted, fmt.Errorf("%w on another rank", context.Canceled)
	}
	return Done, nil
}

// checkProgress catches the divergence that never overflows: a loss with a
// bounded slope makes the iterates oscillate far from the optimum.
func (s *Solver) checkProgress() (Status, error) {
	m := s.linear()
	unproven := s.Alpha() > s.SafeAlpha() || s.options.Rule != nil || s.options.ConsensusStep > 0
	if m == nil || !m.bounded || !unproven && !s.dualMayRunAway() {
		return Done, nil
	}
	mean := make([]float64, s.state.dim)
	start, err := s.meanStart()
	if err = errors.Join(err, s.Mean(mean)); err != nil {
		return Failed, err
	}
	var values [3]float64
	for k, x := range [][]float64{mean, s.prox.project(start), s.prox.project(make([]float64, s.state.dim))} {
		if values[k], err = s.Objective(x); err != nil {
			return Failed, err
		}
	}
	own, err := s.ownObjective(m)
	// Near the optimum noise alone can lose to the start, but hardly to zero too.
	switch before := max(values[1], values[2]); {
	case err != nil:
		return Failed, err
	case before <= 0: // a custom loss may be, and then a ratio says nothing
	case s.Alpha() > s.SafeAlpha() && !(values[0] <= meanRise*before):
		return Diverged, s.divergence(fmt.Sprintf("the objective rose from %.4g to %.4g", values[1], values[0]))
	case s.step.iteration >= settling && !(own <= ownRise*before): // the mean can hide nodes that swing apart
		return Diverged, s.divergence(fmt.Sprintf("the nodes' own objectives rose from %.4g to %.4g", values[1], own))
	}
	return Done, nil
}

const (
	meanRise = 1.01 // the objective at the mean may lose this much to noise
	ownRise  = 2    // and that of the nodes, whose noise does not average out, this much
	settling = 100  // iterations that nodes get to recover from their first steps
)

func (s *Solver) dualMayRunAway() bool { return s.method.dual && s.failures != nil }

func (s *Solver) divergence(how string) error {
	smaller := s.Alpha() / 10
	if safe := s.SafeAlpha(); safe > 0 && safe < s.Alpha() {
		smaller = safe
	} else if s.dualMayRunAway() && safe > 0 {
		return fmt.Errorf("%w by iteration %d (%s): links drop too often for %s on this graph, which no shorter step mends; use %s, or a graph with more edges",
			ErrDiverged, s.step.iteration, how, s.method.Name, GTSAGA)
	} else if s.options.ConsensusStep > 0 {
		return fmt.Errorf("%w by iteration %d (%s) with the consensus step %.3g; try a smaller one", ErrDiverged, s.step.iteration, how, s.ConsensusStep())
	}
	return fmt.Errorf("%w by iteration %d (%s) with step size %.3g; try %.3g", ErrDiverged, s.step.iteration, how, s.Alpha(), smaller)
}
