// Package draw picks samples. A draw is a function of the seed, the iteration and
// the node, and of nothing else. So it can be made ahead of time, on any thread or
// rank, and a checkpoint needs no generator state.
package draw

import (
	"math/bits"

	"github.com/dsa/dsa/layout"
)

// golden is the step of a counter: 2⁶⁴ over the golden ratio, as in SplitMix.
const golden = 0x9e3779b97f4a7c15

// scramble is a quick hash of a counter that advances by golden.
func scramble(counter uint64) uint64 {
	hi, lo := bits.Mul64(counter, counter^0xd1342543de82ef95)
	return hi ^ lo
}

// below maps a hash to [0, n).
func below(hash uint64, n int) int {
	hi, _ := bits.Mul64(hash, uint64(n))
	return int(hi)
}

// Source makes the draws of one rank's nodes.
type Source struct {
	Seed   uint64
	Shards layout.Partition
	IDs    []int32 // the graph's number for each node; nil if they are the same
	Script [][]int // for tests: by iteration and node, in place of Uniform's draws
}

// Apart returns a source whose streams have nothing in common with the draws of samples or of failures.
func Apart(seed uint64, ids []int32) Source {
	return Source{Seed: scramble(scramble(^seed) + golden), IDs: ids}
}

// key starts the counters of an iteration.
func (s *Source) key(iteration int) uint64 {
	return scramble(scramble((s.Seed+1)*golden) + uint64(iteration+1)*golden)
}

// Uniform picks one of its samples for each node from first on.
func (s *Source) Uniform(dst []int, iteration, first int) {
	starts, ends := s.Shards[first:][:len(dst)], s.Shards[first+1:][:len(dst)]
	key := s.key(iteration)
	switch {
	case s.Script != nil:
		for k := range dst {
			dst[k] = starts[k] + s.Script[iteration%len(s.Script)][first+k]
		}
	case s.IDs != nil:
		for k, id := range s.IDs[first:][:len(dst)] {
			dst[k] = starts[k] + below(scramble(key+uint64(id)*golden), ends[k]-starts[k])
		}
	default:
		counter, start := key+uint64(first)*golden, s.Shards[first]
		for k, end := range ends {
			dst[k] = start + below(scramble(counter), end-start)
			counter, start = counter+golden, end
		}
	}
}

// Stream is any number of draws, for one node in one iteration.
type Stream uint64

// Stream starts a node's draws.
func (s *Source) Stream(iteration, node int) Stream {
	if s.IDs != nil {
		node = int(s.IDs[node])
	}
	return Stream(scramble(s.key(iteration) + uint64(node)*golden))
}

// Below returns the next draw from [0, n).
func (s *Stream) Below(n int) int {
	*s += golden
	return below(scramble(uint64(*s)), n)
}

// At returns all 64 bits of the kth draw.
func (s Stream) At(k int) uint64 { return scramble(uint64(s) + uint64(k)*golden) }
