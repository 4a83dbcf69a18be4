package hessian

import (
	"github.com/dsa/dsa/linear/internal/design"
	"github.com/dsa/dsa/linear/internal/work"
)

// A whole Hessian has all columns, and still has the rows of the intercepts, so those of several sets of
// samples can be added. It is packed: its upper triangle, by rows.

// WholeSize is the number of its rows.
func WholeSize(d *design.Design) int {
	if !d.Intercept {
		return d.Cols
	}
	return d.Cols + interceptRows(d)
}

// BuildWhole sets one, with h as scratch.
func (h *Matrix) BuildWhole(d *design.Design, spent *work.Counts, whole, curvature []float64) error {
	if err := h.build(d, spent, d.Samples, nil, nil, curvature); err != nil {
		return err
	}
	h.N = WholeSize(d)
	for i := range h.N {
		whole = whole[copy(whole, h.Row(i)[i:]):]
	}
	return nil
}

// SetWhole makes h what Build makes of all columns.
func (h *Matrix) SetWhole(d *design.Design, whole []float64) {
	h.Arena = d.Arena
	h.Resize(WholeSize(d))
	for i := range h.N {
		whole = whole[copy(h.Row(i)[i:], whole):]
	}
	h.dropIntercepts(d, h.N-d.Cols)
}
