package backend

import (
	"fmt"
	"slices"
	"testing"
)

// madeUp returns back ends for CPUs that do not exist, so that the tiling is tested
// on every machine. Their kernels are Plain's, held to what a real one could do.
func madeUp() []Backend {
	list := []Backend{{Name: "no-kernels", New: func() Ops { return new(tiled) }}}
	for _, lanes := range []int{2, 4, 8} {
		t := tiled{lanes: lanes}
		for vectors := range 3 {
			t.update = append(t.update, func(u *Update, col, tail int) {
				if tail < 1 || tail > lanes || col+(vectors+1)*lanes > u.Stride {
					panic(fmt.Sprintf("%d vectors from column %d with a tail of %d, in a row of %d", vectors+1, col, tail, u.Stride))
				}
				tile := *u
				tile.Col, tile.Width = col, vectors*lanes+tail
				Plain{}.Update(&tile)
			})
		}
		t.sigmoid = func(v []float64) { Plain{}.Sigmoid(v[:len(v)/lanes*lanes]) }
		list = append(list, Backend{Name: fmt.Sprintf("%d-lanes", lanes), New: func() Ops { own := t; return &own }})
	}
	return list
}

func TestFusedBackendsCombineToTheSameBits(t *testing.T) {
	for _, b := range Available() {
		if !b.Fused {
			continue
		}
		for width := 1; width < 70; width++ {
			f := newFixture(t, b, width)
			rows, stride := f.samples(9)
			got, want, coef := make([]float64, width), make([]float64, width), f.vector(9)
			f.Combine(got, rows, stride, coef)
			Plain{}.Combine(want, rows, stride, coef)
			if !slices.Equal(got, want) {
				t.Fatalf("%s, width %d: got %v, want %v", b.Name, width, got, want)
			}
		}
	}
}
