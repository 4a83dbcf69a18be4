package kernel

import "math/bits"

// Draws are a function of the seed, the iteration and the node, and of nothing
// else. So they can be made ahead of time, on any thread or rank, and a
// checkpoint needs no generator state.

const golden = 0x9e3779b97f4a7c15

// scramble is a quick hash of a counter that advances by golden.
func scramble(counter uint64) uint64 {
	hi, lo := bits.Mul64(counter, counter^0xd1342543de82ef95)
	return hi ^ lo
}

// key starts the counters of iteration t.
func (s *Solver) key(t int) uint64 {
	return scramble(scramble((s.options.Seed+1)*golden) + uint64(t+1)*golden)
}

// below maps a hash to [0, n).
func below(hash uint64, n int) int {
	hi, _ := bits.Mul64(hash, uint64(n))
	return int(hi)
}

// draw picks a sample for each node from first on, at iteration t.
func (s *Solver) draw(dst []int, t, first int) {
	starts, ends := s.shards[first:][:len(dst)], s.shards[first+1:][:len(dst)]
	key := s.key(t)
	switch {
	case s.script != nil:
		for k := range dst {
			dst[k] = starts[k] + s.script[t%len(s.script)][first+k]
		}
	case s.halo.ids != nil:
		for k, id := range s.halo.ids[first:][:len(dst)] {
			dst[k] = starts[k] + below(scramble(key+uint64(id)*golden), ends[k]-starts[k])
		}
	default:
		counter := key + uint64(first)*golden
		for k := range dst {
			dst[k] = starts[k] + below(scramble(counter), ends[k]-starts[k])
			counter += golden
		}
	}
}
