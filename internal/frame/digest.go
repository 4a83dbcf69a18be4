package frame

import (
	"fmt"
	"math"
	"math/bits"
)

// Digest tells data sets apart. It guards against mistakes, not forgery, and is
// part of the checkpoint format.
type Digest struct {
	// Narrow drops the high half of each float, as 32-bit builds of the first
	// release did. It serves only to recognise their checkpoints.
	Narrow bool
	sum    uint64
}

// Int adds a value.
func (d *Digest) Int(v int) { d.add(uint64(v)) }

func (d *Digest) add(v uint64) {
	hi, lo := bits.Mul64(d.sum^v^0x2545f4914f6cdd1d, 0x9e3779b97f4a7c15)
	d.sum = hi ^ lo
}

// Ints adds a list of values.
func (d *Digest) Ints(list []int) {
	d.Int(len(list))
	for _, v := range list {
		d.Int(v)
	}
}

// Pattern adds the places of a CSR matrix's nonzeros.
func (d *Digest) Pattern(ptr []int, index []int32) {
	d.Ints(ptr)
	for _, j := range index {
		d.Int(int(j))
	}
}

// Row adds the nonzeros of a vector, which is dense if index is nil.
func (d *Digest) Row(index []int32, value []float64) {
	for k, v := range value {
		if v == 0 {
			continue
		}
		if index != nil {
			k = int(index[k])
		}
		d.Int(k)
		if word := math.Float64bits(v); d.Narrow {
			d.Int(int(int32(word)))
		} else {
			d.add(word)
		}
	}
	d.Int(-1)
}

func (d *Digest) String() string { return fmt.Sprintf("%016x", d.sum) }
