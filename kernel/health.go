package kernel

import (
	"cmp"
	"context"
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
	case flags > 0:
		return Interrupted, interruption(ctx)
	}
	return Done, nil
}

// interruption is the error of a run whose context has ended on some rank.
func interruption(ctx context.Context) error {
	return cmp.Or(ctx.Err(), errElsewhere)
}

var errElsewhere = fmt.Errorf("%w on another rank", context.Canceled)

func (s *Solver) dualMayRunAway() bool { return s.method.dual && s.failures != nil }

func (s *Solver) divergence(how string) error {
	return fmt.Errorf("%w by iteration %d (%s)%s", ErrDiverged, s.step.iteration, how, s.remedy())
}

// remedy ends the message of a run that diverged or did not settle.
func (s *Solver) remedy() string {
	smaller := s.Alpha() / 10
	if safe := s.SafeAlpha(); safe > 0 && safe < s.Alpha() {
		smaller = safe
	} else if s.dualMayRunAway() && safe > 0 {
		return fmt.Sprintf(": links drop too often for %s on this graph, which no shorter step mends; use %s, or a graph with more edges", s.method.Name, GTSAGA)
	} else if s.options.ConsensusStep > 0 {
		return fmt.Sprintf(" with the consensus step %.3g; try a smaller one", s.ConsensusStep())
	}
	return fmt.Sprintf(" with step size %.3g; try %.3g", s.Alpha(), smaller)
}
