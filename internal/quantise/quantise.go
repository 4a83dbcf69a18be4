// Package quantise rounds the change in a vector to a few bits a number, and packs it.
//
// With B bits, the interval from −s to s is cut into 2^B equal cells, and a number becomes the middle
// of its cell. The scale s is just above the vector's greatest magnitude, so the error is at most s/2^B.
//
// A message is the scale in 2 bytes, and then each cell's number in two's complement, lowest bits
// first. The scale has 6 significant bits, so decoding multiplies exactly, and all CPUs agree on the result.
package quantise

import (
	"encoding/binary"
	"math"
)

// Bits is how many a number takes.
type Bits uint

// The range of Bits.
const (
	MinBits = 2
	MaxBits = 16
)

const (
	scaleBytes = 2
	scaleShift = 63 - 8*scaleBytes // a scale is that many bytes of a float64, after the sign
	infinite   = 0x7ff << 52
	// A smaller change counts as none, so that a copy of zero does not decay into subnormals.
	negligible = 0x1p-900
)

// Size is the length of a message of dim numbers.
func (b Bits) Size(dim int) int { return scaleBytes + int((int64(dim)*int64(b)+7)/8) }

// Error bounds that of any number, as a share of the scale.
func (b Bits) Error() float64 { return 1 / float64(uint(1)<<b) }

// cellAbove is the width of a cell, for a scale above the magnitude most.
func (b Bits) cellAbove(most float64) float64 {
	const margin = 16 // ulps, so that no quotient rounds up into a cell that is not there
	if most < negligible {
		return 0
	}
	scale := ((math.Float64bits(most)+margin)>>scaleShift + 1) << scaleShift
	return math.Float64frombits(min(scale, infinite)) * (2 * b.Error())
}

// Cells turns each row's greatest change into the width of its cells, in place, and sets the inverses. It
// comes between a back end's Ranges and its Round.
func (b Bits) Cells(cells, inverses []float64) {
	inverses = inverses[:len(cells)]
	for k, most := range cells {
		cell := b.cellAbove(most)
		if cells[k], inverses[k] = cell, 1/cell; cell == 0 {
			inverses[k] = 0
		}
	}
}

// Pack writes the message for one row of a backend.Rounding.
func (b Bits) Pack(message []byte, cell float64, levels []float64) {
	binary.LittleEndian.PutUint16(message, uint16(math.Float64bits(cell/(2*b.Error()))>>scaleShift))
	message = message[scaleBytes:]
	var word uint64
	var filled Bits
	for _, level := range levels {
		word |= (uint64(int64(level)) & (1<<(b&63) - 1)) << (filled & 63)
		if filled += b; filled >= 32 {
			binary.LittleEndian.PutUint32(message, uint32(word))
			message, word, filled = message[4:], word>>32, filled-32
		}
	}
	for k := range int(filled+7) / 8 {
		message[k] = byte(word >> (8 * k))
	}
}

// Unpack adds the change in a message to dst, to the same bits as Round did for its sender.
func (b Bits) Unpack(dst []float64, message []byte) {
	cell := math.Float64frombits(uint64(binary.LittleEndian.Uint16(message))<<scaleShift) * (2 * b.Error())
	message = message[scaleBytes:]
	var word uint64
	var filled Bits
	for j := range dst {
		switch {
		case filled >= b:
		case len(message) >= 4:
			word |= uint64(binary.LittleEndian.Uint32(message)) << (filled & 63)
			message, filled = message[4:], filled+32
		default:
			for _, v := range message {
				word, filled = word|uint64(v)<<filled, filled+8
			}
			message = nil
		}
		level := int64(word<<(-b&63)) >> (-b & 63)
		dst[j] += (float64(level) + 0.5) * cell
		word, filled = word>>(b&63), filled-b
	}
}
