package design

import (
	"cmp"
	"runtime"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/par"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/layout"
)

// Machine is what a fit runs on.
type Machine struct {
	Ranks   exchange.Group // nil where the samples are all that there are
	Team    *par.Team
	Backend backend.Backend // for work on samples
	// Replicated is for work that every rank repeats. They must round alike, or they would
	// come to different decisions.
	Replicated backend.Backend
	Ops        backend.Ops // of Replicated. Threads may share it for Dots and Combine, which keep no state
	Arena      *mem.Arena
	// MayDrift is for ranks that may round differently even so, as builds for amd64 and arm64 do. Their
	// copies of the point would then part, and a proof is of one point only.
	MayDrift bool
	drifted  bool
}

// NewMachine takes whether all ranks have the back end b. 0 threads means all cores.
func NewMachine(ranks exchange.Group, b backend.Backend, alike bool, threads int) Machine {
	m := Machine{Ranks: ranks, Team: par.NewTeam(cmp.Or(threads, runtime.GOMAXPROCS(0))), Backend: b, Replicated: b, Arena: new(mem.Arena)}
	if _, size := exchange.Place(ranks); size > 1 && (!alike || b.Name == backend.Netlib) { // OpenBLAS picks kernels by the CPU
		all := backend.All()
		m.Replicated = all[len(all)-1]
	}
	m.Ops = m.Replicated.New()
	return m
}

// Alone calls f with every sum taken over this rank's samples only.
func (m *Machine) Alone(f func() error) error {
	ranks := m.Ranks
	m.Ranks = nil
	defer func() { m.Ranks = ranks }()
	return f()
}

// Vector returns n zeros.
func (m *Machine) Vector(n int) []float64 { return mem.Cut[float64](m.Arena, n) }

// Slab returns rows of zeros, padded for the back ends.
func (m *Machine) Slab(count, cols int) layout.Slab {
	stride := backend.Stride(cols)
	return layout.Slab{Rows: count, Cols: cols, Stride: stride, Data: m.Vector(count * stride)}
}

// SumRanks replaces v by its sum over the ranks.
func (m *Machine) SumRanks(v []float64) error { return exchange.Sum(m.Ranks, v) }

// SumPieces adds up what f finds for each piece, over ranks too.
func (m *Machine) SumPieces(split *rows.Splitter, dst []float64, f func(p *rows.Piece)) error {
	split.Sum(dst, f)
	return m.SumRanks(dst)
}

// Strip is how many values of a vector are worked on at a time. A few strips stay in L1.
const Strip = 2048

// OverRange shares out the strips of n values, if there are enough to repay waking a thread.
func (m *Machine) OverRange(n int, f func(k, lo, hi int)) {
	const leastShared = 4
	strips := par.Pieces(n, Strip)
	body := func(k int) { f(k, k*Strip, min((k+1)*Strip, n)) }
	if strips >= leastShared {
		m.Team.Each(strips, body)
		return
	}
	for k := range strips {
		body(k)
	}
}

// SumStrips adds up the width sums that f finds for each strip of n values.
func (m *Machine) SumStrips(n, width int, f func(lo, hi int, sums []float64)) []float64 {
	all := make([]float64, par.Pieces(n, Strip)*width)
	m.OverRange(n, func(k, lo, hi int) { f(lo, hi, all[k*width:][:width]) })
	for k := width; k < len(all); k += width {
		floats.Add(all[:width], all[k:][:width])
	}
	return all[:width]
}
