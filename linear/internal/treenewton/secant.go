package treenewton

import (
	"math"

	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/linear/internal/objective"
)

// secant keeps Newton's method from oscillating. A node cannot search along the other nodes' losses, so
// a step may carry a sample right across the scores where it has curvature, and the next would carry it back.
// The secant of its slope over that step then exceeds its second derivative at both ends, and stands for it.
type secant struct {
	slopes, seconds []float64 // at the last point
	raised          []float64
}

// curvatures follows each move of the objective.
func (s *secant) curvatures(o *objective.Objective) []float64 {
	const leastMove = 1 // a shorter one can cross little, and its secant may be mostly rounding
	d := o.Data
	if d.Joint() || o.Traits.Quadratic { // the curvature of joint classes is a matrix, which one secant cannot give
		return o.Curvatures
	}
	first := s.raised == nil
	if first {
		s.slopes, s.seconds, s.raised = d.Vector(d.Count), d.Vector(d.Count), d.Vector(d.Count)
	}
	for i, second := range o.Seconds {
		if move := o.Move[i]; !first && math.Abs(move) > leastMove {
			if chord := (o.Slopes[i] - s.slopes[i]) / move; chord > s.seconds[i] {
				second = max(second, chord)
			}
		}
		s.slopes[i], s.seconds[i], s.raised[i] = o.Slopes[i], o.Seconds[i], loss.Weight(d.Weights, i)*second
	}
	return s.raised
}
