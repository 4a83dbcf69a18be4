package kernel

import (
	"math"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/quantise"
)

// panelRounding is compression by panels. A row's scale needs all its columns, so it is found as the products
// with samples are: each panel leaves its part for the next iteration, which puts the parts together.
type panelRounding struct {
	bits         quantise.Bits
	vectors      []roundedVector
	scratch      []*compressionScratch // by worker
	nodes, block int
}

type roundedVector struct {
	own, public     *variable
	ranges          [][]float64 // for each panel and node: the greatest change
	cells, inverses []float64
}

func newPanelRounding(bits quantise.Bits, p *byPanels, arena *mem.Arena) *panelRounding {
	r := &panelRounding{bits: bits, nodes: p.state.nodes, block: p.plan.Block}
	forNodes := func() []float64 { return mem.Cut[float64](arena, r.nodes) }
	for k, sent := range p.stage.Send {
		v := roundedVector{own: p.state.vectors[sent], public: p.stage.sent[k], cells: forNodes(), inverses: forNodes()}
		for range p.held {
			v.ranges = append(v.ranges, forNodes())
		}
		r.vectors = append(r.vectors, v)
	}
	for range p.workers {
		r.scratch = append(r.scratch, &compressionScratch{Rounding: backend.Rounding{Levels: mem.Make[float64](p.held[0].stride)}})
	}
	return r
}

// rows points the worker's arguments at a block of a panel.
func (r *panelRounding) rows(w *worker, v *roundedVector, panel int, b block, cells []float64) *backend.Rounding {
	args, own := &r.scratch[w.part].Rounding, v.own.panels[panel]
	args.X, args.Copy, args.Stride, args.Width = own.rows(b), v.public.panels[panel].rows(b), own.stride, own.dim
	args.Cell, args.Inverse = cells[b.lo:b.hi], v.inverses[b.lo:b.hi]
	return args
}

// measure takes a block's part of the next changes.
func (r *panelRounding) measure(w *worker, panel int, b block) {
	for k := range r.vectors {
		v := &r.vectors[k]
		w.ops.Ranges(r.rows(w, v, panel, b, v.ranges[panel]))
	}
}

func (r *panelRounding) findCells(b block) {
	for k := range r.vectors {
		v := &r.vectors[k]
		cells := v.cells[b.lo:b.hi]
		copy(cells, v.ranges[0][b.lo:])
		for _, ranges := range v.ranges[1:] {
			for n, most := range ranges[b.lo:b.hi] { // magnitudes are in the order of their bits
				cells[n] = math.Float64frombits(max(math.Float64bits(cells[n]), math.Float64bits(most)))
			}
		}
		r.bits.Cells(cells, v.inverses[b.lo:])
	}
}

// round brings a whole panel of the public copies up to date.
func (r *panelRounding) round(w *worker, panel int) {
	for k := range r.vectors {
		for v, lo := &r.vectors[k], 0; lo < r.nodes; lo += r.block {
			w.ops.Round(r.rows(w, v, panel, block{lo, min(lo+r.block, r.nodes)}, v.cells))
		}
	}
}
