package exchange

// Protocol is a Group whose collectives each take round trips of a network, and that has cheaper ways than a sum.
type Protocol interface {
	// Gather returns every rank's bytes, by rank.
	Gather(mine []byte) ([][]byte, error)
	// Blame names this rank in an error. The protocol tells the others of it, so they need not ask.
	Blame(err error) error
}

// Wrapper is a Group that passes its sums on to another, which may be nil.
type Wrapper interface{ Unwrap() Group }

func protocolOf(g Group) (Protocol, bool) {
	if w, ok := g.(Wrapper); ok {
		return protocolOf(w.Unwrap())
	}
	p, ok := g.(Protocol)
	return p, ok
}
