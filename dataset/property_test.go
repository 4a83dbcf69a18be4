package dataset

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/dsa/dsa/internal/testenv"
)

func TestMain(m *testing.M) { testenv.Seeded(m) }

// drawMatrix has a nonzero in its last feature, so that LIBSVM keeps its width.
func drawMatrix(t *rapid.T) matrix {
	width := rapid.IntRange(2, 7).Draw(t, "width")
	zeros := rapid.IntRange(0, 9).Draw(t, "zeros")
	cell := rapid.Custom(func(t *rapid.T) float64 {
		if rapid.IntRange(0, 9).Draw(t, "kind") < zeros {
			return 0
		}
		return rapid.Float64().Draw(t, "value")
	})
	m := rapid.SliceOfN(rapid.SliceOfN(cell, width, width), 1, 12).Draw(t, "rows")
	m[len(m)-1][width-2] = 1
	return m
}

var (
	lineEnd = rapid.SampledFrom([]string{"\n", "\r\n", "\r", " \n\n"})
	writers = map[string]func(*rapid.T, matrix) string{"libsvm": writeLIBSVM, "csv": writeCSV, "npy": writeNPY}
)

func writeLIBSVM(t *rapid.T, m matrix) string {
	var text strings.Builder
	for _, row := range m {
		var pairs []string
		for j, v := range row[:len(row)-1] {
			if v != 0 {
				pairs = append(pairs, fmt.Sprintf(" %d:%v", j+1, v))
			}
		}
		fmt.Fprint(&text, row[len(row)-1], strings.Join(rapid.Permutation(pairs).Draw(t, "order"), ""), lineEnd.Draw(t, "end"))
	}
	return text.String()
}

func writeCSV(t *rapid.T, m matrix) string {
	delimiter := rapid.SampledFrom([]string{",", ";", "\t", ", "}).Draw(t, "delimiter")
	form := rapid.SampledFrom([]string{"%v", `"%v"`, "%.16E"})
	lines := []string{strings.Join(strings.Split("abcdefg"[:len(m[0])], ""), delimiter)}
	for _, row := range m {
		var texts []string
		for _, v := range row {
			texts = append(texts, fmt.Sprintf(form.Draw(t, "form"), v))
		}
		lines = append(lines, strings.Join(texts, delimiter))
	}
	return strings.Join(lines, lineEnd.Draw(t, "end"))
}

func writeNPY(_ *rapid.T, m matrix) string {
	return npyFile("<f8", "False", fmt.Sprintf("%d, %d", len(m), len(m[0])), slices.Concat(m...)...)
}

func TestRoundTripAndSelect(t *testing.T) {
	for format, write := range writers {
		t.Run(format, rapid.MakeCheck(func(t *rapid.T) {
			m := drawMatrix(t)
			text := write(t, m)
			full := mustParse(t, text, Options{})
			wantCells(t, full, m)

			rows := rapid.SliceOf(rapid.IntRange(0, len(m)-1)).Draw(t, "selected")
			want, err := full.Take(rows)
			got := mustParse(t, text, Options{Select: func(int) ([]int, error) { return rows, nil }})
			if err != nil || !reflect.DeepEqual(got, want) {
				t.Fatalf("selected %+v, but took %+v, %v", got, want, err)
			}
			var picked matrix
			for _, row := range rows {
				picked = append(picked, m[row])
			}
			wantCells(t, got, picked)
		}))
	}
}

var likeWords = &Schema{
	Features: 4, Columns: []string{"a=", "a=p", "one", "one is missing"}, LabelColumn: "y", Means: make([]float64, 4),
	Variables: []Variable{{Name: "a", Kind: kindCategory, Levels: []string{"", "p"}}, {Name: "one", Kind: kindNumber, Marked: true}},
}

// fuzz checks that any input gives a valid set or a one-line error, whatever the
// chunk size.
func fuzz(f *testing.F, format string, good []reading, bad []refusal) {
	for _, c := range good {
		f.Add(c.text, uint8(0))
		f.Add(c.text, uint8(6))
	}
	for i, c := range bad {
		f.Add(c.text, uint8(i))
	}
	options := []Options{
		{}, {Format: format}, {Format: format, Like: likeAB}, {Format: format, Label: noLabel, IndexBase: "1", Header: "no"},
		{Header: "yes", Decimal: "comma", Ignore: []string{"1"}}, {Delimiter: "space", Like: likeTwo},
		mixed, {Format: format, Mixed: true, Categorical: []string{"1"}, DateOrder: "ymd"}, {Like: likeWords},
	}
	f.Fuzz(func(t *testing.T, text string, choice uint8) {
		o := options[int(choice)%len(options)]
		s, err := consistent(t, text, o)
		if err == nil && o.Like != nil && s.Schema().Features != o.Like.Features {
			t.Fatalf("%d features for a model of %d", s.Schema().Features, o.Like.Features)
		}
	})
}

func FuzzLIBSVM(f *testing.F) { fuzz(f, formatLIBSVM, libsvmReadings, libsvmRefusals) }
func FuzzCSV(f *testing.F)    { fuzz(f, formatCSV, csvReadings, csvRefusals) }
func FuzzNPY(f *testing.F)    { fuzz(f, formatNPY, npyReadings, npyRefusals) }
