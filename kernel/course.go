package kernel

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/frame"
)

// course is where some nodes were, at even intervals since the problem or the step last changed. It tells
// iterates that oscillate from those that converge, however slowly: they move as far late as early, and
// get nowhere. It is kept only for a step that is not known to be safe.
type course struct {
	kept     bool
	since    int     // the iteration of that change
	ownStart float64 // this rank's part of Σ_n f_n(x_n) at the start, if the nodes started apart

	next, interval, count int
	places                [mostPlaces * placeSize]float64
}

const (
	// When the places are full, every third is kept. So intervals stay odd, and show a swing between two points.
	mostPlaces, leastPlaces, thinning = 96, 16, 3
	// A place is the iterates of up to courseNodes nodes, end to end, folded into placeSize sums.
	placeSize, courseNodes = 16, 16
)

// beginCourse forgets the iterations so far.
func (s *Solver) beginCourse() {
	c := &s.course
	c.kept, c.since = s.unproven(), s.step.iteration
	c.next, c.interval, c.count = c.since+1, 1, 0
	if c.kept {
		clear(c.places[:])
	}
}

func (s *Solver) notePlace() {
	c := &s.course
	if c.count == mostPlaces {
		for k := range mostPlaces / thinning {
			copy(c.places[k*placeSize:], c.places[(thinning*k+thinning-1)*placeSize:][:placeSize])
		}
		c.next, c.count = c.next+(thinning-1)*c.interval, mostPlaces/thinning
		c.interval *= thinning
		return
	}
	place, all := c.places[c.count*placeSize:][:placeSize], s.network.weights.Nodes()
	clear(place)
	for k := range min(all, courseNodes) {
		n, _ := span(all, k, min(all, courseNodes))
		if ids, own := s.network.IDs, true; ids != nil {
			if n, own = slices.BinarySearch(ids[:s.state.nodes], int32(n)); !own {
				continue
			}
		}
		at := uint(k * s.state.dim)
		for _, panel := range s.state.x.panels {
			for _, v := range panel.row(n) {
				place[at%placeSize] += v
				at++
			}
		}
	}
	c.next, c.count = c.next+c.interval, c.count+1
}

// oscillates needs a course that is long enough to tell. Movement far below stride, the length of a
// node's gradient step, is rounding error.
func (s *Solver) oscillates(stride float64) (bool, error) {
	const (
		fall      = 0.5  // segments that shrink this much in half a run are converging
		straight  = 0.5  // and so is a path that gets this share of its length away
		zigzag    = 1.4  // of a segment: two of a random walk get this far, and two of a smooth path 2
		roundings = 1e-9 // of the iterates
	)
	c := &s.course
	covered := c.count * c.interval
	if c.count < leastPlaces || 2*covered < s.step.iteration-c.since || float64(covered)*s.passesPerIteration() < settlingPasses {
		return false, nil
	}
	sums := slices.Clone(c.places[:c.count*placeSize])
	if err := exchange.Sum(s.options.Transport, sums); err != nil {
		return false, err
	}
	places, segments := slices.Collect(slices.Chunk(sums, placeSize)), make([]float64, c.count-1)
	for k := range segments {
		segments[k] = floats.Distance(places[k], places[k+1], 2)
	}
	quarter, end := c.count/4, len(segments)
	early, late := floats.Sum(segments[end-3*quarter:end-2*quarter]), floats.Sum(segments[end-quarter:])
	if covered < settling { // the first steps set off slow waves, so only a zigzag counts
		var shortCuts float64
		for k := end - quarter; k < end; k++ {
			shortCuts += floats.Distance(places[k-1], places[k+1], 2)
		}
		if shortCuts > zigzag*late {
			return false, nil
		}
	}
	return late > roundings*float64(quarter)*max(floats.Norm(places[end], 2), stride) && late > fall*early &&
		floats.Distance(places[end-2*quarter], places[end], 2) < straight*floats.Sum(segments[end-2*quarter:]), nil
}

// addTo puts the course in a checkpoint, and returns the names of its fields.
func (c *course) addTo(fields frame.Fields) []string {
	fields.Add("", frame.Fields{
		"since": frame.Number(&c.since), "own start": frame.Number(&c.ownStart), "next": frame.Number(&c.next),
		"interval": frame.Number(&c.interval), "places noted": frame.Number(&c.count), "places": frame.Array(c.places[:]),
	})
	return []string{"since", "own start", "next", "interval", "places noted", "places"}
}
