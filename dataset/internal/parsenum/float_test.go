package parsenum

import (
	"math"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/dsa/dsa/internal/testenv"
)

// agrees reports whether Float matches strconv, bit for bit, on decimal text.
func agrees(text string) bool {
	want, err := strconv.ParseFloat(text, 64)
	valid := err == nil && strings.Trim(text, "0123456789+-.eE") == ""
	got, ok := Float([]byte(text))
	return ok == valid && (!ok || math.Float64bits(got) == math.Float64bits(want))
}

func TestMain(m *testing.M) { testenv.Seeded(m) }

func TestFloatMatchesStrconv(t *testing.T) {
	number := rapid.StringMatching(`[-+]?[0-9]{0,12}(\.[0-9]{0,22})?([eE][-+]?[0-3]?[0-9]{0,2})?`)
	rapid.Check(t, func(t *rapid.T) {
		for _, text := range rapid.SliceOfN(number, 100, 100).Draw(t, "numbers") {
			if !agrees(text) {
				t.Fatalf("%q", text)
			}
		}
	})
}

func FuzzFloat(f *testing.F) {
	for _, seed := range []string{
		"", "-", ".", "-0", "1.", "+.5", "1e", "1e22", "1e23", "9007199254740993", "18446744073709551616", "0.12:4", "0.12/4",
		"4.9e-324", "1e-999", "1e999", "1e99999999999999999999", "NaN", "-Inf", "0x10", "1_0", "9.86899159742946E-02",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if !agrees(text) {
			t.Fatalf("%q", text)
		}
		if v, ok := new(Local).Float([]byte(text)); ok && v*0 != 0 {
			t.Fatalf("%q is %v", text, v)
		}
	})
}

func TestLocal(t *testing.T) {
	for _, c := range []struct {
		text string
		mark byte
		want float64 // zero if it is no number
	}{
		{"1,5", 0, 1.5}, {"\u22121,5e1", 0, -15}, {"1\u202f234,5", 0, 1234.5}, {"1'234.5", 0, 1234.5},
		{"1,234", '.', 1234}, {"1.234.567,5", ',', 1234567.5},
		{"1,234.5", 0, 0}, {"1,5", '.', 0}, {"0.123", ',', 0}, {"1 2", 0, 0}, {"1_000", 0, 0}, {"1 234,567", '.', 0},
	} {
		if got, ok := (&Local{Mark: c.mark}).Float([]byte(c.text)); ok != (c.want != 0) || (ok && got != c.want) {
			t.Errorf("%q with mark %q: got %v, %v", c.text, c.mark, got, ok)
		}
	}
}

func TestMarkOf(t *testing.T) {
	for text, want := range map[string]bool{"1,234": true, "-999,000": true, "0,234": false, "1234,567": false, "1,23": false, "1,2e3": false, ",234": false} {
		if mark, got := MarkOf([]byte(text)); mark != ',' || got != want {
			t.Errorf("%q: mark %q, ambiguous %v", text, mark, got)
		}
	}
}
