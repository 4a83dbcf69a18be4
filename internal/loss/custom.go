package loss

import "github.com/dsa/dsa/internal/backend"

// Custom returns a caller's own loss, which takes any label and may be negative. A
// maxCurvature of 0 stands for no bound.
func Custom(name string, value, slope func(z, l float64) float64, maxCurvature float64) Smooth {
	return &custom{name, value, slope, maxCurvature}
}

type custom struct {
	name         string
	value, slope func(z, l float64) float64
	maxCurvature float64
}

func (f *custom) Name() string               { return f.name }
func (*custom) Labels() Labels               { return Numbers }
func (f *custom) Value(z, l float64) float64 { return f.value(z, l) }
func (f *custom) Slope(z, l float64) float64 { return f.slope(z, l) }
func (f *custom) MaxCurvature() float64      { return f.maxCurvature }

// slopes makes one indirect call a sample, and not two.
func (f *custom) slopes(_ backend.Ops, z, labels []float64, drawn []int) {
	for k, i := range drawn[:len(z)] {
		z[k] = f.slope(z[k], labels[i])
	}
}
