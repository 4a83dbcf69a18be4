package dataset

// place is a line of a piece.
type place struct {
	piece *piece
	line  int
}

// fileLine is valid once the lines are counted.
func (p place) fileLine() int { return p.piece.above + p.line }

// sighting is how often something occurs, and where first.
type sighting struct {
	place
	count int
	raw   string // the start of its text
}

func (s *sighting) see(p *piece, line int, text []byte) {
	if s.count == 0 {
		s.place, s.raw = place{p, line}, string(text[:min(len(text), quotedBytes)])
	}
	s.count++
}

// isBefore puts a sighting of nothing last.
func (s *sighting) isBefore(other sighting) bool {
	switch {
	case s.count == 0 || other.count == 0:
		return s.count > 0
	case s.piece != other.piece:
		return s.piece.span.Lo < other.piece.span.Lo
	}
	return s.line < other.line
}

func (s *sighting) add(other sighting) {
	if other.isBefore(*s) {
		s.place, s.raw = other.place, other.raw
	}
	s.count += other.count
}
