package design

import (
	"hash/crc32"
	"slices"

	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/rows"
)

// SumSamplesAt is SumSamples for terms that the ranks must all take at one point, x. Where they MayDrift, it also
// compares their copies of x. If those differ, it replaces x by that of rank 0, and reports so.
func (d *Design) SumSamplesAt(x, dst []float64, f func(p *rows.Piece)) (replaced bool, err error) {
	d.narrow.Sum(dst, f)
	return d.SumRanksAt(x, dst)
}

// SumWideAt is the same for SumWide.
func (d *Design) SumWideAt(x, dst []float64, f func(p *rows.Piece)) (replaced bool, err error) {
	d.wide.Sum(dst, f)
	return d.SumRanksAt(x, dst)
}

// SumRanksAt is the same for SumRanks. It adds a term to the sum: checksums of x, which cancel if all are the same. So all ranks get one answer.
func (m *Machine) SumRanksAt(x, v []float64) (replaced bool, err error) {
	rank, size := exchange.Place(m.Ranks)
	if !m.MayDrift || size == 1 {
		return false, m.SumRanks(v)
	}
	checksum := float64(crc32.ChecksumIEEE(exchange.AppendFloats(nil, x)))
	if rank == 0 {
		checksum *= float64(1 - size)
	}
	sums := slices.Concat(v, []float64{checksum})
	if err = m.SumRanks(sums); err != nil {
		return false, err
	}
	if copy(v, sums); sums[len(v)] == 0 {
		return false, nil
	}
	m.drifted = true
	return true, m.Unify(x)
}

// Unify is collective. Once the ranks have been seen to drift, it replaces v by that of rank 0.
func (m *Machine) Unify(v []float64) error {
	if !m.drifted {
		return nil
	}
	if rank, _ := exchange.Place(m.Ranks); rank != 0 {
		clear(v)
	}
	return m.SumRanks(v)
}
