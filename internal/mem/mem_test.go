package mem

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"unsafe"
)

func TestCheck(t *testing.T) {
	if err := Check("a page", 4096); err != nil {
		t.Error(err)
	}
	for _, bytes := range []float64{1 << 60, 1e300, math.Inf(1), math.NaN()} {
		if err := Check("the table", bytes); !errors.Is(err, ErrTooLarge) || !strings.Contains(err.Error(), "the table") {
			t.Errorf("%v bytes: got %v", bytes, err)
		}
	}
}

func TestFormat(t *testing.T) {
	for bytes, want := range map[float64]string{0: "0 B", 999: "999 B", 1536: "1.5 KiB", 3 << 30: "3 GiB", 1 << 62: "4 EiB"} {
		if got := Format(bytes); got != want {
			t.Errorf("%v: got %s, want %s", bytes, got, want)
		}
	}
}

func checkMake[T float64 | int | int32](t *testing.T) {
	t.Helper()
	for _, n := range []int{0, 1, 7, 100, 4097, hugePage / 4} {
		s := Make[T](n)
		if len(s) != n || cap(s) != n || slices.ContainsFunc(s, func(v T) bool { return v != 0 }) {
			t.Errorf("%T of %d: length %d, capacity %d, or not zero", s, n, len(s), cap(s))
		}
		if n > 0 && uintptr(unsafe.Pointer(&s[0]))%cacheLine != 0 {
			t.Errorf("%T of %d starts at %p", s, n, &s[0])
		}
	}
}

func TestMakeIsAlignedAndZero(t *testing.T) {
	checkMake[float64](t)
	checkMake[int](t)
	checkMake[int32](t)
}
