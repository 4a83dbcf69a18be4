// Package exchange is all that passes between ranks: sums, typed messages, shared errors and
// the vectors of neighbouring nodes. It needs only the methods of kernel.Transport, and uses
// the optional interfaces here where a transport has them. A nil transport is a single process.
package exchange

// Group is the collective part of a Transport.
type Group interface {
	Rank() int
	Size() int
	Sum(v []float64) error
}

// Transport is kernel.Transport, which states the contract. M is kernel.Message, which this
// package cannot import.
type Transport[M ~message] interface {
	Group
	Start(messages []M) error
	Wait() error
}

// message is what two ranks swap.
type message = struct {
	Peer          int
	Send, Receive []float64
}

// Place returns this process's rank and the number of ranks.
func Place(g Group) (rank, size int) {
	if g == nil {
		return 0, 1
	}
	return g.Rank(), g.Size()
}
