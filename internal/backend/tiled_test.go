package backend

import (
	"fmt"
	"slices"
	"testing"
)

// madeUp returns back ends for CPUs that do not exist, so that the choice of kernels and
// the stand-ins are tested on every machine. Their kernels are Plain's, held to what a
// real one could do.
func madeUp() (list []Backend) {
	for lanes, strides := range map[int][]int{2: nil, 4: {2}, 8: {2, 4, 8, 12}} {
		t := tiled{long: plainKernels(lanes, false)}
		for _, stride := range strides {
			t.short = append(t.short, plainKernels(stride, true))
		}
		t.sigmoid = func(v []float64) { Plain{}.Sigmoid(v[:len(v)/lanes*lanes]) }
		list = append(list, Backend{Name: fmt.Sprintf("%d-lanes", lanes), New: func() Ops { own := t; return &own }})
	}
	return list
}

func plainKernels(values int, short bool) rowKernels {
	update := func(table, then bool) func(*Update) {
		return func(u *Update) {
			if u.Stride%values != 0 || short && u.Stride != values || table != (u.Gradients != nil) || then != (u.Then != nil) {
				panic(fmt.Sprintf("the wrong kernel of %d values for rows %d apart", values, u.Stride))
			}
			Plain{}.Update(u)
		}
	}
	return rowKernels{values, update(false, false), update(true, false), update(false, true), Plain{}.Dots, Plain{}.Descend, roundKernels{Plain{}.Ranges, Plain{}.Round}}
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
