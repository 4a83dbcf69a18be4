package backend

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// fixture makes random arrays between guard bands.
type fixture struct {
	*testing.T
	Ops
	rng   *rand.Rand
	width int
	fused bool
}

func newFixture(t *testing.T, b Backend, width int) fixture {
	return fixture{t, b.New(), rand.New(rand.NewPCG(1, uint64(width))), width, b.Fused}
}

const (
	band      = 16
	guardBits = 0x7ff8dead0000beef // a NaN, so that reading it shows as well
)

// conform runs check on every back end, for every short width and some long.
func conform(t *testing.T, check func(f fixture)) {
	widths := []int{127, 128, 129, 300, 1024, 1031}
	for p := 1; p <= 70; p++ {
		widths = append(widths, p)
	}
	eachBackend(t, func(t *testing.T, b Backend) {
		for _, p := range widths {
			check(newFixture(t, b, p))
		}
	})
}

func eachBackend(t *testing.T, f func(t *testing.T, b Backend)) {
	for _, b := range append(All(), madeUp()...) {
		t.Run(b.Name, func(t *testing.T) {
			if b.Absent != "" {
				t.Skip(b.Absent)
			}
			f(t, b)
		})
	}
}

func (f fixture) vector(n int) []float64 {
	all := slices.Repeat([]float64{math.Float64frombits(guardBits)}, n+2*band+f.rng.IntN(8))
	before, v, after := all[:len(all)-n-band], all[len(all)-n-band:][:n:n], all[len(all)-band:]
	for k := range v {
		v[k] = f.rng.NormFloat64()
	}
	f.Cleanup(func() {
		if slices.ContainsFunc(slices.Concat(before, after), func(g float64) bool { return math.Float64bits(g) != guardBits }) {
			f.Errorf("width %d: a guard band was overwritten", f.width)
		}
	})
	return v
}

// state is rows as the kernel pads them.
func (f fixture) state(rows int) []float64 {
	stride := Stride(f.width)
	v := f.vector(rows * stride)
	for n := range rows {
		clear(v[n*stride+f.width : (n+1)*stride])
	}
	return v
}

// samples is rows as a user may hold them: NaN between, and nothing after.
func (f fixture) samples(rows int) ([]float64, int) {
	stride := f.width + 1
	v := f.vector(rows*stride - 1)
	for k := f.width; k < len(v); k += stride {
		v[k] = math.NaN()
	}
	return atPageEnd(f.T, v), stride
}

func (f fixture) same(what string, got, want []float64) {
	f.Helper()
	for k := range want {
		if !(math.Abs(got[k]-want[k]) <= 1e-12*max(1, math.Abs(want[k]))) {
			f.Fatalf("width %d: %s[%d] = %v, want %v", f.width, what, k, got[k], want[k])
		}
	}
}

func product(a, b []float64, n int) (sum float64) {
	for j := range n {
		sum += a[j] * b[j]
	}
	return sum
}

func TestDots(t *testing.T) {
	conform(t, func(f fixture) {
		rows, stride := f.samples(5)
		for _, d := range []Dots{
			{X: f.state(4), Stride: Stride(f.width), Drawn: []int{4, 0, 4, 2}},
			{X: atPageEnd(f.T, f.vector(f.width)), Drawn: []int{2, 3, 4}, InOrder: true},
			{X: f.state(2), Stride: Stride(f.width), Drawn: []int{1, 4}, Panel: MaxLanes * (1 + f.width%5)},
		} {
			d.Z, d.Rows, d.RowStride, d.Width = f.vector(len(d.Drawn)), rows, stride, f.width
			var want []float64
			for k, i := range d.Drawn {
				want = append(want, product(d.X[k*d.Stride:], rows[i*stride:], d.Width))
			}
			f.Dots(&d)
			f.same("Z", d.Z, want)
		}
	})
}

func TestCombine(t *testing.T) {
	conform(t, func(f fixture) {
		dst, coef := f.vector(f.width), f.vector(3)
		rows, stride := f.samples(3)
		want := slices.Clone(dst)
		for i, c := range coef {
			for j := range want {
				want[j] += c * rows[i*stride+j]
			}
		}
		f.Combine(dst, rows, stride, coef)
		f.same("dst", dst, want)
	})
}

func TestAxpby(t *testing.T) {
	conform(t, func(f fixture) {
		x, y, want := atPageEnd(f.T, f.vector(2*f.width)), f.vector(2*f.width), []float64{}
		for j := range x {
			want = append(want, 0.3*x[j]-1.7*y[j])
		}
		whole := f.vector(len(x))
		f.Axpby(whole, x, y, 0.3, -1.7)
		f.same("dst", whole, want)
		f.Axpby(x[:2], x, y, 0.3, -1.7)
		f.Axpby(x[2:], x[2:], y[2:], 0.3, -1.7)
		f.identical("dst in two parts, and in place", x, whole)
	})
}

func TestRounding(t *testing.T) {
	conform(t, func(f fixture) {
		stride := Stride(f.width)
		r := Rounding{X: f.state(3), Copy: f.state(4), Stride: stride, Width: f.width, Cell: f.vector(3), Levels: f.state(3), LevelStride: stride}
		ranges, copies, levels := make([]float64, 3), slices.Clone(r.Copy), make([]float64, 3*f.width)
		cells, inverses := []float64{0.375, 0, 0x1p-9}, []float64{1 / 0.375, 0, 0x1p9}
		for at := range levels {
			k := at / f.width
			j := k*stride + at%f.width
			ranges[k] = max(ranges[k], math.Abs(r.X[j]-copies[j]))
			levels[at] = math.Floor((r.X[j] - copies[j]) * inverses[k])
			copies[j] += (levels[at] + 0.5) * cells[k]
		}
		f.Ranges(&r)
		f.identical("Cell", r.Cell, ranges)
		r.Cell, r.Inverse = cells, inverses
		f.Round(&r)
		f.identical("Copy", r.Copy, copies)
		for k := range cells {
			f.identical("Levels", r.Levels[k*stride:][:f.width], levels[k*f.width:][:f.width])
		}
	})
}

func TestOuter(t *testing.T) {
	conform(t, func(f fixture) {
		o := Outer{Depth: 1 + f.rng.IntN(2*32+2), Width: Band * (1 + f.width%5)}
		o.SumStride, o.LeftStride, o.RightStride = o.Width+f.rng.IntN(3), Band+f.rng.IntN(3), o.Width+f.rng.IntN(3)
		o.Sum = atPageEnd(f.T, f.vector((Band-1)*o.SumStride+o.Width))
		o.Left = atPageEnd(f.T, f.vector((o.Depth-1)*o.LeftStride+Band))
		o.Right = atPageEnd(f.T, f.vector((o.Depth-1)*o.RightStride+o.Width))
		want := slices.Clone(o.Sum)
		for k := range o.Depth {
			for i := range Band {
				for j := range o.Width {
					want[i*o.SumStride+j] += o.Left[k*o.LeftStride+i] * o.Right[k*o.RightStride+j]
				}
			}
		}
		f.Outer(&o)
		f.same("Sum", o.Sum, want)
	})
}

func TestDescend(t *testing.T) {
	conform(t, func(f fixture) {
		d := Descent{X: f.state(1), Memory: f.state(1), Scale: f.state(1), Alpha: 0.3, Ridge: 0.2, Shrink: 0.5, Fresh: 1.1, Store: -0.6}
		d.Row, _ = f.samples(1)
		d.Then, _ = f.samples(1)
		d.Ahead = d.Row
		x, memory := slices.Clone(d.X), slices.Clone(d.Memory)
		for j, a := range d.Row {
			d.Scale[j] = math.Abs(d.Scale[j])
			y := x[j] - d.Alpha*(memory[j]+d.Scale[j]*(d.Ridge*x[j]+d.Fresh*a))
			x[j] = math.Copysign(max(0, math.Abs(y)-d.Shrink*d.Scale[j]), y)
			memory[j] += d.Store * d.Scale[j] * a
		}
		f.same("product", []float64{f.Descend(&d)}, []float64{product(x, d.Then, f.width)})
		f.same("X", d.X, x)
		f.same("Memory", d.Memory, memory)
		for j := range x {
			if x[j] == 0 && d.X[j] != 0 {
				f.Fatalf("width %d: X[%d] = %g, want an exact zero", f.width, j, d.X[j])
			}
		}
	})
}

func TestPairs(t *testing.T) {
	conform(t, func(f fixture) {
		pairs, value := f.vector(4*f.width), atPageEnd(f.T, f.vector(f.width))[1:]
		index, want, sums := make([]int32, len(value)), slices.Clone(pairs), make([]float64, 2)
		for k, v := range value {
			index[k] = int32(2*k + f.rng.IntN(2))
			for half, factor := range []float64{0.5, -3} {
				sums[half] += v * pairs[2*int(index[k])+half]
				want[2*int(index[k])+half] += factor * v
			}
		}
		first, second := f.PairDot(pairs, index, value, nil, nil)
		f.same("sums", []float64{first, second}, sums)
		f.PairAxpy(pairs, index, value, 0.5, -3)
		f.same("pairs", pairs, want)
	})
}

func TestSparse(t *testing.T) {
	conform(t, func(f fixture) {
		for _, values := range [][]float64{atPageEnd(f.T, f.vector(f.width+2)), nil} {
			s := Sparse{Vector: f.vector(f.width), Scalars: f.vector(3), Ptr: []int{1, 2, 2, f.width + 2}, Index: []int32{-1, 0}, Value: values}
			for _, j := range f.rng.Perm(f.width) {
				s.Index = append(s.Index, int32(j))
			}
			z, combined := make([]float64, 3), slices.Clone(s.Vector)
			for k := range z {
				for e := s.Ptr[k]; e < s.Ptr[k+1]; e++ {
					combined[s.Index[e]] += s.Scalars[k] * s.value(e)
				}
			}
			f.SparseCombine(&s)
			f.same("Vector", s.Vector, combined)
			for k := range z {
				for e := s.Ptr[k]; e < s.Ptr[k+1]; e++ {
					z[k] += s.value(e) * combined[s.Index[e]]
				}
			}
			f.SparseDots(&s)
			f.same("Scalars", s.Scalars, z)
		}
	})
}

func TestPick(t *testing.T) {
	for _, b := range All() {
		got, _, err := Pick(b.Name, 8, 0)
		if b.Absent == "" && (err != nil || got.Name != b.Name) {
			t.Errorf("%s: got %q, %v", b.Name, got.Name, err)
		}
		if b.Absent != "" && (!errors.Is(err, ErrUnavailable) || !strings.Contains(err.Error(), b.Absent)) {
			t.Errorf("%s is absent, but the error is %v", b.Name, err)
		}
	}
	if _, _, err := Pick("avx521", 8, 0); err == nil || !strings.Contains(err.Error(), `"avx512"`) {
		t.Errorf("a mistyped name gave %v", err)
	}
	if got, _ := auto([]Backend{{Name: AVX2, Fused: true}, {Name: Netlib}}, 256, 0.99); got.Name != Netlib {
		t.Errorf("a complete graph picks %s", got.Name)
	}
	blasOnly := []Backend{{Name: Netlib}, {Name: Gonum}}
	for dim, want := range map[int]string{8: Gonum, 1024: Netlib} {
		if got, _ := auto(blasOnly, dim, 0); got.Name != want {
			t.Errorf("without assembly, p = %d picks %s", dim, got.Name)
		}
	}
}

func TestBurnCountsItsFlops(t *testing.T) {
	lanes := map[string]float64{AVX512: 8, AVX2: 4, NEON: 2, Netlib: 1, Gonum: 1}[Available()[0].Name]
	if got, want := Burn(10), 10*2*peakChains*lanes; got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}
