// Package exact adds float64 values without rounding, so that a mean is the same to
// the bit however threads and ranks divide the rows.
package exact

import (
	"math"
	"math/big"
)

const (
	limbBits      = 32
	leastExponent = -1074 // of the last place of a subnormal
	limbs         = (1024-leastExponent)/limbBits + 3
)

// Sum is a fixed-point number that spans all of float64. Each limb has room for
// the carries of 2³⁰ additions. Its fields are exported to travel between ranks.
type Sum struct {
	Limbs [limbs]int64
	Count int64
}

// Add takes a finite value.
func (s *Sum) Add(v float64) {
	const fractionBits, mask = 52, 1<<limbBits - 1
	bits := math.Float64bits(v)
	mantissa, place := bits&(1<<fractionBits-1), bits<<1>>(fractionBits+1)
	if place > 0 {
		mantissa, place = mantissa|1<<fractionBits, place-1
	}
	sign, shift, limb := 1|int64(bits)>>63, place%limbBits, s.Limbs[place/limbBits:][:3]
	high := mantissa >> (limbBits - shift)
	limb[0] += sign * int64(mantissa<<shift&mask)
	limb[1] += sign * int64(high&mask)
	limb[2] += sign * int64(high>>limbBits)
	if s.Count++; s.Count%(1<<30) == 0 {
		s.carry()
	}
}

// Merge adds the values that other has.
func (s *Sum) Merge(other *Sum) {
	for k, limb := range other.Limbs {
		s.Limbs[k] += limb
	}
	s.Count += other.Count
	s.carry()
}

func (s *Sum) carry() {
	for k := range limbs - 1 {
		over := s.Limbs[k] >> limbBits
		s.Limbs[k], s.Limbs[k+1] = s.Limbs[k]-over<<limbBits, s.Limbs[k+1]+over
	}
}

// Mean is correctly rounded, and 0 for no values.
func (s *Sum) Mean() float64 {
	total := new(big.Int)
	for k := limbs - 1; k >= 0; k-- {
		total.Add(total.Lsh(total, limbBits), big.NewInt(s.Limbs[k]))
	}
	count := big.NewInt(max(s.Count, 1))
	mean, _ := new(big.Rat).SetFrac(total, count.Lsh(count, -leastExponent)).Float64()
	return mean
}
