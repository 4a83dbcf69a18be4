package kernel

// Script makes iteration t draw sample script[t][n] of node n.
func (s *Solver) Script(script [][]int) { s.script = script }

// Draws returns the sample that each node draws next, counted from its first.
func (s *Solver) Draws() []int {
	drawn := make([]int, s.nodes)
	s.draw(drawn, s.iteration, 0)
	for n := range drawn {
		drawn[n] -= s.shards[n]
	}
	return drawn
}

// SkipTo pretends that so many iterations are done.
func (s *Solver) SkipTo(iteration int) { s.iteration = iteration }

// Span cuts work into parts.
var Span = span
