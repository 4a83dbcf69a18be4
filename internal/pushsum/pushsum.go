// Package pushsum holds what push-sum needs to know of a whole network: its matrix, the
// masses that nodes end up with, and the step that it can bear.
package pushsum

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/links"
	"github.com/dsa/dsa/sparse"
)

// Split returns the column-stochastic B: each node splits equally between itself and those
// it sends to. It shares the pattern of m, which must have the whole diagonal.
func Split(m *sparse.CSR) *sparse.CSR {
	b, shares := *m, make([]float64, m.Cols)
	for _, from := range m.Index {
		shares[from]++
	}
	b.Value = make([]float64, len(m.Index))
	for e, from := range m.Index {
		b.Value[e] = 1 / shares[from]
	}
	return &b
}

// Limits is what the default step follows from.
type Limits struct {
	// LeastMass and MostMass are those that nodes settle at, from 1 each. A node's step is in
	// effect α over its mass.
	LeastMass, MostMass float64
	// Step is an α·L at which gradient tracking over B is stable, with room to spare.
	Step float64
}

// A probe takes as many iterations as make up this many products with an edge, within bounds.
const probeWork, leastProbe, mostProbe = 1e7, 60, 20_000

// Probe finds the limits by trial. No eigenvalue gives them, since B need not be normal: it runs
// the method on one coordinate of a quadratic, and shortens the step until nothing grows.
func Probe(b *sparse.CSR) Limits {
	p := probe{b: b, iterations: int(min(max(probeWork/float64(len(b.Index)), leastProbe), mostProbe))}
	p.settle()
	l := Limits{LeastMass: floats.Min(p.mass), MostMass: floats.Max(p.mass)}
	trusted, doubts := l.LeastMass*loopLimit(b), 0
	stable := func(step float64) bool {
		growth := p.growth(step)
		if growth > fading && !math.IsInf(growth, 1) {
			doubts++
		}
		return growth <= fading || growth < 1 && step <= trusted
	}
	step := l.LeastMass
	for step > hopeless && !stable(step) {
		if step /= 2; doubts > patience {
			step = min(step, trusted)
		}
	}
	if longer := math.Sqrt2 * step; longer < l.LeastMass && stable(longer) {
		step = longer
	}
	l.Step = margin * step
	return l
}

const (
	faded, grown = 1e-6, 1e3 // a disturbance of size 1 has done so for sure
	fading       = 0.1       // a growth that mere spreading out would not give
	patience     = 2         // probes that may be too slow to tell
	hopeless     = 1e-30
	margin       = 0.7
)

// loopLimit allows for disturbances that circle a long one-way loop, and grow too slowly to be
// seen. On a cycle of N nodes they grow from a step of about 15/N³ on.
func loopLimit(b *sparse.CSR) float64 {
	reversed := links.Reversed(b)
	if links.Same(reversed, b) {
		return 1
	}
	loop := float64(1 + max(links.Towards(b, 0).Depth, links.Towards(reversed, 0).Depth))
	return 15 / (loop * loop * loop)
}

type probe struct {
	b          *sparse.CSR
	iterations int
	mass       []float64
}

// push sets dst to B·v.
func (p *probe) push(dst, v []float64) {
	for n := range dst {
		var sum float64
		index, value := p.b.Row(n)
		for k, from := range index {
			sum += value[k] * v[from]
		}
		dst[n] = sum
	}
}

func (p *probe) settle() {
	const digits = 1e-9
	p.mass = slices.Repeat([]float64{1}, p.b.Rows)
	next, same := make([]float64, p.b.Rows), func(a, b float64) bool { return math.Abs(a-b) <= digits*b }
	for range p.iterations {
		p.push(next, p.mass)
		if p.mass, next = next, p.mass; slices.EqualFunc(p.mass, next, same) {
			return
		}
	}
}

// growth is the factor by which the nodes' disagreement changes in the last three quarters of
// the probe, when its first swing is over, unless it has faded or grown before.
func (p *probe) growth(step float64) float64 {
	vector := func() []float64 { return make([]float64, p.b.Rows) }
	u, y, x, last, next := vector(), vector(), vector(), vector(), vector()
	rng := rand.New(rand.NewPCG(1, 1))
	for n, m := range p.mass {
		x[n] = rng.Float64()
		u[n] = m * x[n]
	}
	spread := func() float64 { return floats.Max(x) - floats.Min(x) }
	early := spread()
	for t := range p.iterations {
		p.push(next, y)
		for n := range y {
			y[n], last[n] = next[n]+(x[n]-last[n]), x[n]
		}
		p.push(next, u)
		for n, m := range p.mass {
			u[n] = next[n] - step*y[n]
			x[n] = u[n] / m
		}
		switch now := spread(); {
		case now <= faded:
			return 0
		case !(now < grown):
			return math.Inf(1)
		case t == p.iterations/4:
			early = now
		}
	}
	return spread() / early
}
