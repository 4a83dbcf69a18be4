package main

import (
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestCasesOfFormatsAreRefused(t *testing.T) {
	withTestdata(t, "cases")
	for line, says := range map[string][]string{
		"cyrillic.csv --loss squared":        {"cyrillic.csv:2:", "--encoding windows-1252"},
		"lz4-corrupt.parquet":                {`page 1 of column "instant_ns"`, "damaged"},
		"badindex.xlsx --loss squared":       {"cell A4", `shared string "2"`},
		"manual-formula.xlsx --loss squared": {"cell A2", "formula that was never worked out"},
		"cost.svm":                           {"cost.svm:2:", `"cost:50"`},
	} {
		dsabench(t, "train "+line).want(t, exitFailed, says...)
	}
	put(t, "plain.svm", "-1 1:-1\n+1 cost:1 1:1\n")
	trained(t, "plain.svm")
	dsabench(t, "predict cost.svm --model m").want(t, exitDone, "accuracy")
}

func TestAModelRemembersItsEncoding(t *testing.T) {
	withTestdata(t, "cases")
	trained(t, "cyrillic.csv --loss squared --encoding windows-1251")
	dsabench(t, "predict cyrillic.csv --model m").want(t, exitDone, "windows-1251, as in training")
}

func TestCasesOfWorkbooks(t *testing.T) {
	withTestdata(t, "cases")
	const se = " --loss squared --standard-errors model"
	if got, want := trained(t, "merged.xlsx"+se, "merged cells"), trained(t, "merged.clean.csv"+se); !reflect.DeepEqual(got.Weights, want.Weights) ||
		!slices.Equal(got.Intercepts, want.Intercepts) || !reflect.DeepEqual(got.Inference, want.Inference) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	for _, c := range []struct {
		name    string
		columns []string
		means   []float64
	}{
		{"sstname.xlsx", []string{"arm=a", "arm=b", "x"}, []float64{0.5, 0.5, 2}},
		{"strict-duration.xlsx", []string{"x", "t"}, []float64{1, 37.25 * 3600}},
		{"hidden-column.xlsx", []string{"x"}, []float64{2.85}},
	} {
		if s := trained(t, c.name+" --loss squared").Schema; s.LabelColumn != "y" || !slices.Equal(s.Columns, c.columns) || !floats.EqualApprox(s.Means, c.means, 1e-12) {
			t.Errorf("%s gives %+v", c.name, s)
		}
	}
}
