//go:build netlib && cgo

package backend

import "github.com/dsa/dsa/internal/backend/openblas"

func netlib() Backend {
	return Backend{Name: Netlib, New: func() Ops { return &blasOps{blas: openblas.New(), gemmCols: 256} }}
}
