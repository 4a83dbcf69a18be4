package kernel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/frame"
	"github.com/dsa/dsa/internal/par"
)

// course is where some nodes were, at even intervals since the problem or the step last changed. It tells
// iterates that oscillate from those that converge, however slowly: they move as far late as early, and
// get nowhere. It is kept only for a step that is not known to be safe.
type course struct {
	kept     bool
	since    int     // the iteration of that change
	passed   int     // iterations from then to the latest verdict, if that was Done
	ownStart float64 // this rank's part of Σ_n f_n(x_n) at the start, if the nodes started apart

	next, interval, count int
	places                [mostPlaces * placeSize]float64
	latest, move          [placeSize]float64 // a place, and the one iteration that led to the last of the places
}

const (
	// When the places are full, every third is kept. So intervals stay odd, and show a swing between two points.
	mostPlaces, leastPlaces, thinning = 96, 16, 3
	// A place is evenly spaced coordinates of evenly spaced nodes, folded into placeSize sums.
	placeSize, courseNodes, courseColumns = 16, 16, 128
)

// beginCourse forgets the iterations so far.
func (s *Solver) beginCourse() {
	c := &s.course
	c.kept, c.since, c.passed = s.unproven(), s.step.iteration, 0
	c.next, c.interval, c.count = c.since+1, 1, 0
	if c.kept {
		clear(c.places[:])
		c.latest, c.move = [placeSize]float64{}, [placeSize]float64{}
	}
}

// notePlace is called after the iteration of each place, and the one before.
func (s *Solver) notePlace() {
	c, place := &s.course, s.place()
	switch {
	case s.step.iteration < c.next:
	case c.count == mostPlaces:
		for k := range mostPlaces / thinning {
			copy(c.places[k*placeSize:], c.places[(thinning*k+thinning-1)*placeSize:][:placeSize])
		}
		c.next, c.count = c.next+(thinning-1)*c.interval, mostPlaces/thinning
		c.interval *= thinning
	default:
		for j, v := range place {
			c.places[c.count*placeSize+j], c.move[j] = v, v-c.latest[j]
		}
		c.next, c.count = c.next+c.interval, c.count+1
	}
	c.latest = place
}

// place is this rank's part of one.
func (s *Solver) place() (place [placeSize]float64) {
	all, spacing := s.network.weights.Nodes(), par.Pieces(s.state.dim, courseColumns)
	for k := range min(all, courseNodes) {
		n, _ := span(all, k, min(all, courseNodes))
		if ids := s.network.IDs; ids != nil {
			var own bool
			if n, own = slices.BinarySearch(ids[:s.state.nodes], int32(n)); !own {
				continue
			}
		}
		j, at := 0, uint(k*par.Pieces(s.state.dim, spacing))
		for _, panel := range s.state.x.panels {
			for row := panel.row(n); j < len(row); j, at = j+spacing, at+1 {
				place[at%placeSize] += row[j]
			}
			j -= panel.dim
		}
	}
	return place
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
	sums := slices.Concat(c.places[:c.count*placeSize], c.move[:])
	if err := exchange.Sum(s.options.Transport, sums); err != nil {
		return false, err
	}
	places, segments := slices.Collect(slices.Chunk(sums, placeSize)), make([]float64, c.count-1)
	for k := range segments {
		segments[k] = floats.Distance(places[k], places[k+1], 2)
	}
	quarter, end := c.count/4, len(segments)
	early, late := floats.Sum(segments[end-3*quarter:end-2*quarter]), floats.Sum(segments[end-quarter:])
	// The first steps set off waves across the graph, at any step size. Those that turn by ω in an
	// iteration fade in some 1/ω² of them, so what is left of them is smooth.
	var width float64
	for _, place := range places[end-2*quarter : end] {
		width = max(width, floats.Distance(place, places[end], 2))
	}
	if move := floats.Norm(places[c.count], 2); move < width/math.Sqrt(float64(covered)) {
		return false, nil
	}
	if covered < settling { // even quick ones are left, so only a zigzag counts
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
		"latest": frame.Array(c.latest[:]), "move": frame.Array(c.move[:]),
	})
	return []string{"since", "own start", "next", "interval", "places noted", "places", "latest", "move"}
}
