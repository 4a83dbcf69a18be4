package gossip

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/dsa/dsa/internal/exchange"
)

// ReadFloats reads numbers that came from a node. They must be finite, and as many as dst.
func (p *Port) ReadFloats(dst []float64, data []byte, from int) error {
	if !exchange.ReadFloats(dst, data) {
		return fmt.Errorf("%w: %d bytes came from %s where %d numbers were due", ErrOutOfStep, len(data), p.Name(from), len(dst))
	}
	if !exchange.Finite(dst) {
		return fmt.Errorf("%w from %s: it has a number that is not finite", ErrMessage, p.Name(from))
	}
	return nil
}

const placeBytes = 4

// packVector is for terms of which some may have no bound: the gap of an infeasible dual point, or a loss that
// overflows in a line search. Such a term is sent as 0, and its place follows the numbers.
func packVector(v []float64) []byte {
	data := exchange.AppendFloats(nil, v)
	for k, x := range v {
		if x*0 != 0 {
			clear(data[8*k:][:8])
			data = binary.LittleEndian.AppendUint32(data, uint32(k))
		}
	}
	return data
}

// readVector is the reverse, with +Inf for those terms. So nothing that a node sends is read as NaN or −Inf.
func (p *Port) readVector(dst []float64, data []byte, from int) error {
	end := min(8*len(dst), len(data))
	if err := p.ReadFloats(dst, data[:end], from); err != nil {
		return err
	}
	for place := range slices.Chunk(data[end:], placeBytes) {
		if len(place) < placeBytes || binary.LittleEndian.Uint32(place) >= uint32(len(dst)) {
			return fmt.Errorf("%w: %d bytes came from %s where %d numbers were due", ErrOutOfStep, len(data), p.Name(from), len(dst))
		}
		dst[binary.LittleEndian.Uint32(place)] = math.Inf(1)
	}
	return nil
}
