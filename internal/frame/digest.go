package frame

import (
	"fmt"
	"math"
	"math/bits"
)

// Digest tells data sets apart. It guards against mistakes, not forgery, and is
// part of the checkpoint format.
type Digest uint64

// Int adds a value.
func (d *Digest) Int(v int) {
	hi, lo := bits.Mul64(uint64(*d)^uint64(v)^0x2545f4914f6cdd1d, 0x9e3779b97f4a7c15)
	*d = Digest(hi ^ lo)
}

// Ints adds a list of values.
func (d *Digest) Ints(list []int) {
	d.Int(len(list))
	for _, v := range list {
		d.Int(v)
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
		d.Int(int(math.Float64bits(v)))
	}
	d.Int(-1)
}

func (d *Digest) String() string { return fmt.Sprintf("%016x", uint64(*d)) }
