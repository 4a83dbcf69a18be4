package kernel

import "github.com/dsa/dsa/internal/mixing"

// stage is a Stage as the solver runs it.
type stage struct {
	Stage
	sends vectorSet
	// doubled is the vectors that neighbours read during the stage. It writes their next slabs, which
	// then change places with the present ones.
	doubled vectorSet
	flips   []*variable // those, and any scalars
	sent    []*variable // what neighbours read: the same, or the copies
	copies  []*variable // public ones, by Vector; nil without compression

	matrix        *mixing.Matrix
	consensusStep float64 // multiplies every Mix of a copy
	cuts          bool    // links fail here, for the whole iteration

	// Its tasks are bound once, so that a step allocates nothing. Boundary nodes need another rank's vectors.
	compress, interior, boundary func(part int)
}

// declareStages marks what the stages send, and declares any public copies of that.
func declareStages(list []Stage, st *state, net *network) (stages []*stage) {
	c := net.compression
	if net.matrices == nil {
		net.declare(times(1, net.weights.W()))
	}
	for _, declared := range list {
		s := &stage{Stage: declared, matrix: net.matrices[0], cuts: net.sent == nil && len(declared.Send) > 0}
		if c != nil && len(s.Send) > 0 {
			s.copies, s.consensusStep = make([]*variable, len(st.vectors)), c.consensusStep
		}
		for _, v := range s.Send {
			if s.sends.add(v); c == nil {
				s.doubled.add(v)
				s.send(st.vectors[v], net)
				continue
			}
			s.copies[v] = st.declare(variable{sent: true, public: true})
			s.sent, net.sent = append(s.sent, s.copies[v]), append(net.sent, s.copies[v])
		}
		stages = append(stages, s)
	}
	return stages
}

// send has neighbours read v itself.
func (s *stage) send(v *variable, net *network) {
	v.sent, v.doubled = true, true
	s.flips, s.sent, net.sent = append(s.flips, v), append(s.sent, v), append(net.sent, v)
}
