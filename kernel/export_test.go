package kernel

import (
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/draw"
	"github.com/dsa/dsa/internal/plan"
)

// OnMachine has solvers planned for m until the test ends.
func OnMachine(t interface{ Cleanup(func()) }, m backend.Machine) {
	machine = func() backend.Machine { return m }
	t.Cleanup(func() { machine = backend.ThisMachine })
}

// WholePlan is what Plan sums up.
func (s *Solver) WholePlan() plan.Plan { return s.plan }

// Alone has the caller do the other threads' work, as a trial may.
func (s *Solver) Alone(alone bool) { s.schedule.pool.Trial.Alone = alone }

// Script makes iteration t draw sample script[t][n] of node n.
func (s *Solver) Script(script [][]int) { s.schedule.workers[0].source.Script = script }

// Draws returns the sample that each node draws next, counted from its first.
func (s *Solver) Draws() []int {
	drawn, source := make([]int, s.state.nodes), s.schedule.workers[0].source
	source.Uniform(drawn, s.step.iteration, 0)
	for n := range drawn {
		drawn[n] -= source.Shards[n]
	}
	return drawn
}

// SkipTo pretends that so many iterations are done.
func (s *Solver) SkipTo(iteration int) { s.step.iteration = iteration }

// Span cuts work into parts.
var Span = span

// ScriptDrops makes the edges down[t] fail in iteration t.
func (s *Solver) ScriptDrops(down [][][2]int32) {
	s.failures.Script = make([][]draw.Link, len(down))
	for t, edges := range down {
		for _, e := range edges {
			s.failures.Script[t] = append(s.failures.Script[t], draw.LinkOf(e[0], e[1]))
		}
	}
}

// Down reports whether the edge between two nodes fails in the next iteration.
func (s *Solver) Down(a, b int) bool {
	return s.failures != nil && s.failures.Cut([]float64{0}, []float64{1}, []draw.Link{draw.LinkOf(int32(a), int32(b))}, s.step.iteration) == 0
}
