package quantise

import (
	"bytes"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/testenv"
)

func TestMain(m *testing.M) { testenv.Seeded(m) }

// send returns the sender's new copy of x, and its message.
func send(b Bits, ops backend.Ops, x, copied []float64) ([]float64, []byte) {
	stride := backend.Stride(len(x))
	padded := func(v []float64) []float64 { return append(slices.Clone(v), make([]float64, stride-len(v))...) }
	r := backend.Rounding{X: padded(x), Copy: padded(copied), Stride: stride, Width: len(x), Cell: []float64{0}, Inverse: []float64{0}, Levels: padded(nil)}
	ops.Ranges(&r)
	b.Cells(r.Cell, r.Inverse)
	ops.Round(&r)
	message := make([]byte, b.Size(len(x)))
	b.Pack(message, r.Cell[0], r.Levels[:len(x)])
	return r.Copy[:len(x)], message
}

func TestTheBytesOfAMessage(t *testing.T) {
	// The scale is 1 + 1/32, so a cell is 33/128, and the levels are 3, −4, 0, −1 and 1.
	got, message := send(3, backend.Plain{}, []float64{1, -0.9, 0, -0.1, 0.5}, make([]float64, 5))
	if want := []byte{0xe1, 0x7f, 0b00_100_011, 0b0_001_111_0}; !bytes.Equal(message, want) {
		t.Errorf("got %08b, want %08b", message, want)
	}
	if want := []float64{231. / 256, -231. / 256, 33. / 256, -33. / 256, 99. / 256}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAReceiverGetsTheSendersCopyWithinTheErrorBound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b, dim := Bits(rapid.IntRange(MinBits, MaxBits).Draw(t, "bits")), rapid.IntRange(1, 70).Draw(t, "dim")
		size := math.Ldexp(1, rapid.IntRange(-800, 800).Draw(t, "exponent"))
		value := rapid.OneOf(rapid.Float64Range(-size, size), rapid.SampledFrom([]float64{0, size, -size, math.Nextafter(size, 0), -math.Nextafter(size, 0)}))
		x, before := rapid.SliceOfN(value, dim, dim).Draw(t, "x"), make([]float64, dim)
		if rapid.Bool().Draw(t, "later") {
			before = rapid.SliceOfN(value, dim, dim).Draw(t, "copy")
		}
		var most float64
		for j := range x {
			most = max(most, math.Abs(x[j]-before[j]))
		}
		for _, back := range backend.Available() {
			want, message := send(b, back.New(), x, before)
			got := slices.Clone(before)
			if b.Unpack(got, message); !slices.Equal(got, want) {
				t.Fatalf("%s: the receiver has %v, and the sender %v", back.Name, got, want)
			}
			for j := range x {
				if bound := 1.032*most*b.Error() + 0x1p-50*size + negligible; !(math.Abs(got[j]-x[j]) <= bound) {
					t.Fatalf("%s: %v stands for %v, and not within %v", back.Name, got[j], x[j], bound)
				}
			}
		}
	})
}

func TestACopyOfZeroNeverBecomesSubnormal(t *testing.T) {
	copied := []float64{1, -3}
	for range 1000 {
		copied, _ = send(4, backend.Plain{}, []float64{0, 0}, copied)
	}
	if size := math.Abs(copied[0]) + math.Abs(copied[1]); size > 2*negligible || size < 0x1p-1000 {
		t.Error(copied)
	}
}

func TestAnOverflowReachesTheReceiver(t *testing.T) {
	for _, v := range []float64{math.Inf(-1), math.MaxFloat64, math.NaN()} {
		_, message := send(4, backend.Plain{}, []float64{1, v}, []float64{0, 0})
		got := []float64{0, 0}
		if Bits(4).Unpack(got, message); got[1]*0 == 0 {
			t.Errorf("%v arrives as %v", v, got[1])
		}
	}
}
