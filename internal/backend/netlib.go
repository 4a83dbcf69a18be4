//go:build netlib && cgo

package backend

import "github.com/dsa/dsa/internal/backend/openblas"

func netlib() Backend {
	return Backend{Name: Netlib, Gemm: netlibGemm, New: func() Ops {
		ops := &blasOps{blas: openblas.New(), dotFrom: netlibDotFrom, axpyFrom: netlibAxpyFrom}
		if openblas.OpenMP() {
			return openMPOps{ops}
		}
		return ops
	}}
}

// openMPOps pins each operation that calls BLAS.
type openMPOps struct{ *blasOps }

func (o openMPOps) Dots(d *Dots) {
	defer openblas.Pin().Unpin()
	o.blasOps.Dots(d)
}

func (o openMPOps) Update(u *Update) {
	defer openblas.Pin().Unpin()
	o.blasOps.Update(u)
}

func (o openMPOps) Combine(dst, rows []float64, stride int, coef []float64) {
	defer openblas.Pin().Unpin()
	o.blasOps.Combine(dst, rows, stride, coef)
}

func (o openMPOps) Descend(d *Descent) float64 {
	defer openblas.Pin().Unpin()
	return o.blasOps.Descend(d)
}
