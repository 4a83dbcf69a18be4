package main

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/kernel"
)

// trail is where some nodes were, at even intervals of a run. It tells iterates
// that thrash from those that converge, however slowly: they move as far late as
// early, and get nowhere. A nil trail watches nothing.
type trail struct {
	interval, next int // iterations
	places         [][]float64
}

const (
	trailLegs  = 16
	trailNodes = 16
	leastLeg   = 7 // iterations; a shorter run is all start-up
)

// newTrail is nil if the step is a safe one, or the method never settles anyway.
func newTrail(s *kernel.Solver, method kernel.Method, end int) *trail {
	interval := (end - s.Stats().Iterations) / trailLegs
	if s.Alpha() <= s.SafeAlpha() || method == kernel.StochasticEXTRA || interval < leastLeg {
		return nil
	}
	interval -= 1 - interval%2 // odd, to see a swing between two points
	return &trail{interval: interval, next: end - trailLegs*interval}
}

// visit notes the place if it is time, and returns the iteration of the next.
func (t *trail) visit(s *kernel.Solver) int {
	if x := s.X(); s.Stats().Iterations == t.next {
		var place []float64
		for n := range min(x.Rows, trailNodes) {
			place = append(place, x.Row(n)...)
		}
		t.places, t.next = append(t.places, place), t.next+t.interval
	}
	return t.next
}

func (t *trail) thrashes() bool {
	if t == nil || len(t.places) <= trailLegs {
		return false
	}
	const (
		quarter   = trailLegs / 4
		fall      = 0.25 // legs that shrink this much in half a run are converging
		straight  = 0.5  // and so is a path that gets this share of its length away
		roundings = 1e-9
	)
	legs := make([]float64, trailLegs)
	for k := range legs {
		legs[k] = floats.Distance(t.places[k], t.places[k+1], 2)
	}
	early, late, end := legs[quarter:2*quarter], legs[3*quarter:], t.places[trailLegs]
	return slices.Max(late) > roundings*floats.Norm(end, 2) && floats.Sum(late) > fall*floats.Sum(early) &&
		floats.Distance(t.places[2*quarter], end, 2) < straight*floats.Sum(legs[2*quarter:])
}
