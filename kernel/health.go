package kernel

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/dsa/dsa/internal/collective"
)

// blownUp is a size that no sane iterate has, though its square is still finite.
const blownUp = 1e150

// checkHealth looks for overflow and, if there is more to do, for the end of
// the context. All ranks get the same verdict.
func (s *Solver) checkHealth(ctx context.Context, more bool) (Status, error) {
	const cancelled, overflowed = 1, 1 << 26 // more than there are ranks
	var flags float64
	if more && ctx.Err() != nil {
		flags += cancelled
	}
	// Overflow spreads to neighbours, so until the end a sample of nodes will do.
	nodes := s.nodes
	if more {
		nodes = min(nodes, 64)
	}
	if slices.ContainsFunc(s.x[:nodes*s.stride], func(v float64) bool { return !(math.Abs(v) < blownUp) }) {
		flags += overflowed
	}
	switch flags, err := s.total(flags); {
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
// bounded slope makes the iterates thrash about, far from the optimum.
func (s *Solver) checkProgress() (Status, error) {
	if s.linear == nil || s.Alpha() <= s.SafeAlpha() {
		return Done, nil
	}
	mean, start := make([]float64, s.dim), slices.Clone(s.origin)
	if err := errors.Join(s.Mean(mean), collective.Sum(s.options.Transport, start)); err != nil {
		return Failed, err
	}
	var values [3]float64
	for k, x := range [][]float64{mean, start, make([]float64, s.dim)} {
		var err error
		if values[k], err = s.Objective(x); err != nil {
			return Failed, err
		}
	}
	own, err := s.ownObjective()
	// Near the optimum noise alone can lose to the start, but hardly to zero too.
	switch before := max(values[1], values[2]); {
	case err != nil:
		return Failed, err
	case !(values[0] <= 1.01*before):
		return Diverged, s.divergence(fmt.Sprintf("the objective rose from %.4g to %.4g", values[1], values[0]))
	case s.iteration >= settling && !(own <= 2*before): // the mean can hide nodes that swing apart
		return Diverged, s.divergence(fmt.Sprintf("the nodes' own objectives rose from %.4g to %.4g", values[1], own))
	}
	return Done, nil
}

// settling is how many iterations nodes get to recover from their first steps.
const settling = 100

func (s *Solver) divergence(how string) error {
	smaller := s.Alpha() / 10
	if safe := s.SafeAlpha(); safe > 0 && safe < s.Alpha() {
		smaller = safe
	}
	return fmt.Errorf("%w by iteration %d (%s) with step size %.3g; try %.3g", ErrDiverged, s.iteration, how, s.Alpha(), smaller)
}
