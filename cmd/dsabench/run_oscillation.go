package main

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/kernel"
)

// trajectory is where some nodes were, at even intervals of a run. It tells iterates
// that oscillate from those that converge, however slowly: they move as far late as
// early, and get nowhere. A nil trajectory watches nothing.
type trajectory struct {
	interval, next int // iterations
	places         [][]float64
}

const (
	trajectorySegments = 16
	trajectoryNodes    = 16
	leastSegment       = 7 // iterations; a shorter run is all start-up
)

// newTrajectory is nil if the step is a safe one, or the method never settles anyway.
func newTrajectory(s *kernel.Solver, method kernel.Method, end int) *trajectory {
	interval := (end - s.Stats().Iterations) / trajectorySegments
	if s.Alpha() <= s.SafeAlpha() || method == kernel.StochasticEXTRA || interval < leastSegment {
		return nil
	}
	interval -= 1 - interval%2 // odd, to see a swing between two points
	return &trajectory{interval: interval, next: end - trajectorySegments*interval}
}

// visit notes the place if it is time, and returns the iteration of the next.
func (t *trajectory) visit(s *kernel.Solver) int {
	if s.Stats().Iterations == t.next {
		x := s.X()
		var place []float64
		for n := range min(x.Rows, trajectoryNodes) {
			place = append(place, x.Row(n)...)
		}
		t.places, t.next = append(t.places, place), t.next+t.interval
	}
	return t.next
}

func (t *trajectory) oscillates() bool {
	if t == nil || len(t.places) <= trajectorySegments {
		return false
	}
	const (
		quarter   = trajectorySegments / 4
		fall      = 0.25 // segments that shrink this much in half a run are converging
		straight  = 0.5  // and so is a path that gets this share of its length away
		roundings = 1e-9
	)
	segments := make([]float64, trajectorySegments)
	for k := range segments {
		segments[k] = floats.Distance(t.places[k], t.places[k+1], 2)
	}
	early, late, end := segments[quarter:2*quarter], segments[3*quarter:], t.places[trajectorySegments]
	return slices.Max(late) > roundings*floats.Norm(end, 2) && floats.Sum(late) > fall*floats.Sum(early) &&
		floats.Distance(t.places[2*quarter], end, 2) < straight*floats.Sum(segments[2*quarter:])
}
