package dataset

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

var (
	twoRows  = matrix{{0.5, 0, 2, 1}, {0, -3, 0, -1}}
	likeFrom = func(base int) *Schema { return &Schema{Features: 3, Format: formatLIBSVM, IndexBase: base} }
)

var libsvmReadings = []reading{
	{name: "plain", text: "+1 1:0.5 3:2\n-1 2:-3\n", want: twoRows},
	{name: "from zero", text: "1 0:.5 2:2\n-1 1:-3\n", want: twoRows, note: "from 0"},
	{name: "qid", text: "1.0 qid:9223372036854775807 1:5e-1 3:2\n-1 qid:-4 2:-3\n", want: twoRows},
	{name: "comments", text: "# a, b: c\n1 1:0.5 3:2 # 4:1\n\n  # x\n-1 2:-3#y\n", want: twoRows},
	{name: "tabs and CRLF", text: "1\t1:0.5 \t3:2 \r\n\r\n-1\t2:-3", want: twoRows},
	{name: "CR", text: "1 1:0.5 3:2\r-1 2:-3\r", want: twoRows},
	{name: "joined with marks", text: "\ufeff1 1:0.5 3:2\n\ufeff-1 2:-3\n\x1a", want: twoRows},
	{name: "unsorted", text: "1 3:2 1:0.5\n-1 2:-3\n", want: twoRows},
	{name: "extremes in mid-row", text: "1 1:1 3:4 2:3\n2 1:1 0:7 2:3\n", want: matrix{{0, 1, 3, 4, 1}, {7, 1, 3, 0, 2}}},
	{name: "no features", text: "1\n2 \n3 2:1\n", want: matrix{{0, 0, 1}, {0, 0, 2}, {0, 1, 3}}},
	{name: "words", text: "Gem 1:1\nC# 1:2\ngem 1:3\n", want: matrix{{1, 1}, {2, 0}, {3, 1}}, note: `"gem" as "Gem"`},
	{name: "base given", text: "1 1:4\n", options: Options{IndexBase: "0"}, want: matrix{{0, 4, 1}}},
	{name: "cost", text: "1 cost:2.5 qid:1 1:0.5 3:2\n-1 sid:4 cost:1 2:-3\n", options: Options{Like: likeFrom(1)}, want: twoRows},
	{name: "cost of 1", text: "1 cost:1.0 1:0.5 3:2\n-1 2:-3\n", want: twoRows},
	{name: "label none", text: "1:4\nx 2:5\n", options: Options{Label: noLabel}, want: matrix{{4, 0}, {0, 5}}},
	{name: "like keeps the base", text: "1 1:4\n", options: Options{Like: likeFrom(0)}, want: matrix{{0, 4, 0, 1}}},
	{name: "like of unknown base", text: "1 1:4\n", options: Options{Like: &Schema{Features: 2}, IndexBase: "1"}, want: matrix{{4, 0, 1}}},
	{name: "like drops features", text: "1 9:1 3:4 4:1\n", options: Options{Like: likeFrom(1)}, want: matrix{{0, 0, 4, 1}}, note: "ignored 2 values"},
	{name: "like without labels", text: "1:4\n 3:5\n", options: Options{Like: likeFrom(1)}, want: matrix{{4, 0, 0}, {0, 0, 5}}},
	{name: "like with another base", text: "1 0:4\n", options: Options{Like: likeFrom(1), IndexBase: "0"}, want: matrix{{4, 0, 0, 1}}},
}

var libsvmRefusals = []refusal{
	{name: "empty", text: "\n# nothing\n", says: "no rows"},
	{name: "only labels", text: "1\n2\n", says: "no row has a feature"},
	{name: "repeated index", text: "1 1:1\n\n1 2:1 1:1 2:1\n", line: 3, says: "index 2 is repeated"},
	{name: "NaN", text: "1 1:1\n1 1:NaN\n", line: 2, says: "not a finite number"},
	{name: "overflow", text: "1 1:1e999\n", line: 1, says: "not a finite number"},
	{name: "infinite label", text: "1 1:1\n-inf 1:1\n", line: 2, says: "not a finite number"},
	{name: "NaN label", text: "nan 1:1\n1 1:1\n", line: 1, says: "missing"},
	{name: "multilabel", text: "1 1:1\n1,2 1:1\n", line: 2, says: "multilabel"},
	{name: "huge index", text: "1 4000000000:1\n", line: 1, says: "over the limit"},
	{name: "index that wraps 32 bits", text: "1 4294967298:1\n", line: 1, says: "over the limit"},
	{name: "wrapping index", text: "1 18446744073709551617:1\n", line: 1, says: "over the limit"},
	{name: "negative index", text: "1 -2:1\n", line: 1, says: "from 0 up"},
	{name: "cut short", text: "1 1:1\n1 1:1 2:", line: 2, says: "no value"},
	{name: "stray token", text: "1 1:1\n1 1:1 2\n", line: 2, says: "not an index:value pair"},
	{name: "decimal comma", text: "1 1:1\n1 1:0,5\n", line: 2, says: `"1:0,5"`},
	{name: "cost", text: "1 cost:1 1:1\n1 qid:3 cost:2.5 1:1\n", line: 2, says: `"cost:2.5"`},
	{name: "like of unknown base", text: "1 1:4\n", options: Options{Like: &Schema{Features: 2}}, says: "--index-base"},
	{name: "late qid", text: "1 1:1 qid:2\n", line: 1, says: "straight after the label"},
	{name: "word among numbers", text: "1 1:1\nx 1:1\n2 1:1\n", line: 2, says: `word "x"`},
	{name: "label missing", text: "1 1:1\n1:1\n", options: Options{Like: likeFrom(1)}, line: 2, says: "missing"},
	{name: "zero for a model from one", text: "1 1:1\n1 0:1\n", options: Options{Like: likeFrom(1)}, line: 2, says: "--index-base 0"},
	{name: "columns", text: "1 1:1\n", options: Options{Ignore: []string{"1"}}, says: "LIBSVM"},
}

func TestLIBSVM(t *testing.T)         { checkReadings(t, libsvmReadings) }
func TestLIBSVMRefusals(t *testing.T) { checkRefusals(t, libsvmRefusals) }

func TestLongLine(t *testing.T) {
	const n = 40000
	var row strings.Builder
	want := make([]float64, n+1)
	for j := range n {
		fmt.Fprintf(&row, " %d:%d", j+1, j)
		want[j] = float64(j)
	}
	wantCells(t, mustParse(t, strings.Repeat("0"+row.String()+"\n", 2), Options{}), matrix{want, want})
}

func TestStorageFollowsDensity(t *testing.T) {
	for text, sparse := range map[string]bool{
		"1 1:1\n1 2:1\n":         false,
		"1 1:1\n1 3:1\n":         true,
		"1 1000000000:1\n":       true,
		"a,b,y\n5,0,1\n0,5,1\n":  false,
		"a,b,y\n5,0,1\n0,-0,1\n": true,
	} {
		if s := mustParse(t, text, Options{}); (s.Samples.Sparse != nil) != sparse {
			t.Errorf("%q: want sparse %v", text, sparse)
		}
	}
}

func TestClassNames(t *testing.T) {
	s := mustParse(t, "x,y\n5,yes\n7, Yes \n2,YES\n4,Yes\n1,cafe\u0301\n9,CAFÉ\n3,café\n", Options{})
	if want := []string{"Yes", "café"}; !slices.Equal(s.Classes, want) || !slices.Equal(s.Labels, []float64{0, 0, 0, 0, 1, 1, 1}) {
		t.Errorf("classes %q and labels %v", s.Classes, s.Labels)
	}
}
