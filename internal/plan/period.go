package plan

import "math"

// TestPeriod is the iterations between stopping tests, each of which may take a pass over the
// samples and a few over the iterates. The shape is that of all ranks together, and the machine
// has no say, or a run would stop elsewhere on another.
func TestPeriod(s Shape) int {
	const (
		share                            = 1.0 / 30 // of the time, by the model
		valueNanos, nodeNanos, testNanos = 5, 50, 2000
		iterationNanos                   = 50
		sparseCost                       = 6   // of a nonzero, in dense values
		round                            = 100 // which also spaces out the test's sums over ranks
	)
	if s.RowLength < float64(s.Dim) {
		s.RowLength *= sparseCost
	}
	test := float64(s.Samples)*s.sampleNanos() + float64(s.Nodes)*(valueNanos*float64(s.Dim)+nodeNanos) + testNanos
	iterations := test / (s.stepNanos() + iterationNanos)
	if s.Callback { // which may take so long that nothing else counts
		iterations = max(iterations, float64(s.Samples)/float64(s.Nodes)/s.Gradients)
	}
	return round * int(min(math.Ceil(iterations/share/round), math.MaxInt32/round))
}
