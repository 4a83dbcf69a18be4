package main

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/linear"
)

func withTestdata(t *testing.T, folder string) {
	testenv.OK(t, os.CopyFS(".", os.DirFS(filepath.Join(inScratch(t), "testdata", folder))))
}

// trained runs a line of train, which must say these texts.
func trained(t *testing.T, line string, says ...string) *linear.Model {
	t.Helper()
	dsabench(t, "train --model m "+line).want(t, exitDone, says...)
	return testenv.Must(linear.Load("m"))(t)
}

func numbersIn(t *testing.T, text string) (values []float64) {
	for _, field := range strings.Fields(text) {
		values = append(values, testenv.Must(strconv.ParseFloat(field, 64))(t))
	}
	return values
}

func TestCasesGiveTheModelOfTheirCleanFile(t *testing.T) {
	withTestdata(t, "cases")
	for _, c := range []struct{ line, says, clean string }{
		{line: "small-ints.parquet"},
		{line: "old-dates.parquet", says: "of dates"},
		{line: "durations.parquet", says: "in seconds"},
		{line: "date-pattern.arff", says: "of dates"},
		{line: "total-row.csv", says: "left out line 50"},
		{line: "padded-codes.csv", says: "as codes"},
		{line: "two-indexes.csv", says: "column 2 has no name"},
		{line: "r-row-names.txt", says: "row numbers"},
		{line: "own-missing.csv --missing .", says: "missing cells"},
		{line: "own-missing.csv", says: "missing cells"},
		{line: "periods.csv", says: "first day"},
		{line: "clock-times.csv", says: "as seconds"},
		{line: "amounts.csv", says: `"price" in "$"`},
		{line: "workbook.xlsx", says: "sheet"},
		{line: "two-digit-years.csv --first-year 1930", clean: "old-dates"},
	} {
		t.Run(c.line, func(t *testing.T) {
			if c.clean == "" {
				c.clean, _, _ = strings.Cut(c.line, ".")
			}
			got, want := trained(t, "--loss squared "+c.line, c.says), trained(t, "--loss squared "+c.clean+".clean.csv")
			if !reflect.DeepEqual(got.Weights, want.Weights) || !slices.Equal(got.Intercepts, want.Intercepts) {
				t.Errorf("got %v, want %v", got.Weights, want.Weights)
			}
		})
	}
}

func TestOtherCases(t *testing.T) {
	withTestdata(t, "cases")
	dsabench(t, "train two-digit-years.csv --loss squared").want(t, exitFailed, "century", "--first-year")
	for line, want := range map[string]string{"na-class.csv": "AS EU", "na-class.csv --missing=": "AS EU NA", "three-plus.csv": "0 1 2 3+"} {
		if got := strings.Join(trained(t, line).Labels, " "); got != want {
			t.Errorf("%s has the classes %s", line, got)
		}
	}
	dsabench(t, "train na-class.csv --model m --missing", "").want(t, exitDone)
	if o := dsabench(t, "predict na-class.csv --model m").want(t, exitDone, "accuracy"); strings.Contains(o.stderr, "no label") {
		t.Errorf("the model forgot --missing: %s", o.stderr)
	}
	trained(t, "decimal-train.csv --loss squared --decimal comma")
	if got := numbersIn(t, dsabench(t, "predict decimal-test.csv --model m --out -").want(t, exitDone).stdout); !floats.EqualApprox(got, []float64{1.25, 2.5}, 1e-6) {
		t.Errorf("got %v", got)
	}
	dsabench(t, "graph file:pandas-header-edges.csv").want(t, exitDone, "5 nodes, 5 edges", "header")
}

func TestMarkersMayStartWithAHyphen(t *testing.T) {
	inScratch(t)
	put(t, "data", "a,y\n1,1\n-999,0\n-,1\n--,0\n4,1\n")
	for _, flags := range []string{"--missing -999,-,--", "--missing - --missing -- --missing=-999"} {
		dsabench(t, "train data "+flags).want(t, exitDone, "3 missing cells")
	}
	dsabench(t, "train data --missing --json").want(t, exitUsage, "--missing")
}

func TestLabelsMatchInAnySpelling(t *testing.T) {
	inScratch(t)
	for _, c := range [][4]string{{"007", "120", "7", "120.0"}, {"0.1", "2.7", "0.10000000149011612", "2.700000047683716"}} {
		put(t, "train", "x,y\n-5,"+c[0]+"\n5,"+c[1]+"\n")
		put(t, "new", "x,y\n-5,"+c[2]+"\n5,"+c[3]+"\n")
		trained(t, "train")
		if got := result(t, "predict new --model m --out got"); got.Accuracy != 1 || get(t, "got") != c[0]+"\n"+c[1]+"\n" {
			t.Errorf("accuracy %v of %q", got.Accuracy, get(t, "got"))
		}
	}
}

func TestAnyNameMakesAValidPlot(t *testing.T) {
	inScratch(t)
	put(t, "data", "a\uffffb,c\ufffed,y\uffff\n1,5,1\n2,3,2\n4,4,5\n")
	dsabench(t, "train data --loss squared --path --path-points 3 --plot p.svg").want(t, exitDone)
	wantPictures(t, "p.svg")
}

func TestModelsWithNoReadingPredictAsTheyDid(t *testing.T) {
	withTestdata(t, "v2-tables")
	for _, name := range []string{"levels.parquet", "cells.csv", "dates.arff"} {
		model := strings.TrimSuffix(name, filepath.Ext(name)) + ".json"
		testenv.OK(t, testenv.Must(linear.Load(model))(t).Save("again"))
		for _, model := range []string{model, "again"} {
			got := dsabench(t, "predict --out - "+name+" --model "+model).want(t, exitDone).stdout
			if !floats.EqualApprox(numbersIn(t, got), numbersIn(t, get(t, name+".txt")), 1e-12) { // the order of a sum depends on the CPU
				t.Errorf("%s now gives\n%s", model, got)
			}
		}
	}
}
