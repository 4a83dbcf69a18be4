package kernel

import (
	"slices"

	"github.com/dsa/dsa/internal/draw"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/mixing"
)

// failures is Options.Drop. A link that is down weighs nothing for an iteration. Mixing is
// of differences, so its weight thereby goes to the diagonal.
type failures struct {
	*draw.Failures
	matrices []lossyMatrix // the first has each link once

	// The messages delivered, counted from both ends of a link. Workers count those since agreed.
	agreed    float64
	recounted tally
}

// lossyMatrix is what it takes to set a matrix's weights for an iteration.
type lossyMatrix struct {
	*mixing.Matrix
	links []draw.Link
	whole []float64 // the weights with every link up
}

type tally struct {
	iterations int
	delivered  float64
}

// failureBytes is about what newFailures takes: a name and two weights for each of this rank's edges.
func failureBytes(n *network, probability float64) float64 {
	if probability == 0 {
		return 0
	}
	return 3 * 8 * float64(len(n.weights.W().Index)) * float64(n.Nodes) / float64(n.weights.Nodes())
}

// newFailures is nil if links never fail. It comes after network.connect.
func newFailures(n *network, seed uint64, probability float64, arena *mem.Arena) *failures {
	if probability == 0 {
		return nil
	}
	f, matrices := &failures{Failures: draw.NewFailures(seed, probability)}, n.matrices
	if n.links != n.weights.W() { // a matrix just to count by
		all := &mixing.Matrix{Terms: []mixing.Term{times(1, n.links)}}
		all.Build(n.Boundary, arena)
		matrices = slices.Concat([]*mixing.Matrix{all}, matrices)
	}
	for _, m := range matrices {
		lossy := lossyMatrix{m, make([]draw.Link, 0, len(m.Index)), mem.Cut[float64](arena, len(m.Index))[:0]}
		m.Walk(n.Nodes, n.ID, func(row int, neighbour int32, weight float64) {
			lossy.links, lossy.whole = append(lossy.links, draw.LinkOf(int32(n.ID(row)), neighbour)), append(lossy.whole, weight)
		})
		if len(m.Weight) == 1 { // it needs one for each edge now
			m.Weight = mem.Cut[float64](arena, max(len(m.Index), 2))
		}
		f.matrices = append(f.matrices, lossy)
	}
	return f
}

// cut sets the weights of a block's rows, once in each iteration.
func (f *failures) cut(w *worker, b block) {
	for k := range f.matrices {
		m := &f.matrices[k]
		lo, hi := m.Ptr[b.lo], m.Ptr[b.hi]
		if up := f.Cut(m.Weight[lo:], m.whole[lo:], m.links[lo:hi], w.step.iteration); k == 0 {
			w.delivered += float64(up)
		}
	}
}

// touch reads the weights of a block's rows, which another core may have written.
func (f *failures) touch(b block) {
	for _, m := range f.matrices {
		mem.Touch(m.Weight[m.Ptr[b.lo]:m.Ptr[b.hi]])
	}
}

// delivered counts the messages of all nodes so far, with no word from other ranks. It draws
// their failures again for the iterations since all agreed, which Run leaves none of.
func (s *Solver) delivered() float64 {
	f, net := s.failures, s.network
	switch {
	case f == nil:
		return float64(s.step.iteration) * float64(net.allEdges())
	case !net.Shared():
		return f.agreed + s.ownDelivered()
	}
	var row []draw.Link
	var unused []float64
	for t := &f.recounted; t.iterations < s.step.iteration; t.iterations++ {
		for id := range net.links.Rows {
			row = row[:0]
			mixing.EachEdge(net.links, id, func(neighbour int32, _ float64) { row = append(row, draw.LinkOf(int32(id), neighbour)) })
			unused = slices.Grow(unused[:0], len(row))
			t.delivered += float64(f.Cut(unused, unused, row, t.iterations))
		}
	}
	return f.recounted.delivered
}

func (s *Solver) ownDelivered() (sum float64) {
	for _, w := range s.schedule.workers {
		sum += w.delivered
	}
	return sum
}

// agreeOnDelivered adds up the ranks' counts.
func (s *Solver) agreeOnDelivered() error {
	if s.failures == nil {
		return nil
	}
	since, err := s.network.total(s.ownDelivered())
	s.setDelivered(s.failures.agreed + since)
	return err
}

func (s *Solver) setDelivered(delivered float64) {
	s.failures.agreed, s.failures.recounted = delivered, tally{s.step.iteration, delivered}
	for _, w := range s.schedule.workers {
		w.delivered = 0
	}
}
