package main

import (
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

const withErrors = " --loss squared --standard-errors model"

func TestTablesGiveTheErrorsOfTheirCleanFile(t *testing.T) {
	withTestdata(t, "cases")
	table := func(line string, says ...string) (names []string, values []float64) {
		trained(t, line+withErrors, says...)
		for _, row := range strings.Split(strings.TrimSpace(dsabench(t, "show m --csv").want(t, exitDone).stdout), "\n")[1:] {
			cells := strings.Split(row, ",")
			names, values = append(names, cells[1]), append(values, numbersIn(t, strings.Join(cells[2:], " "))...)
		}
		return names, values
	}
	for _, c := range []struct{ name, flags, says string }{
		{name: "dot", says: "24 left out"},
		{name: "letter-case", says: `"Drug" as "drug"`},
		{name: "zero-weight", flags: " --weight w", says: "30 rows of weight 0"},
		{name: "running-id", says: `left out "id"`},
		{name: "subtotals", says: "left out lines 32, 63"},
	} {
		t.Run(c.name, func(t *testing.T) {
			names, got := table(c.name+".csv"+c.flags, c.says)
			if clean, want := table(c.name + ".clean.csv" + c.flags); !slices.Equal(names, clean) || !floats.EqualApprox(got, want, 1e-6) {
				t.Errorf("got %q, %v\nwant %q, %v", names, got, clean, want)
			}
		})
	}
	if m := trained(t, "running-id.csv --loss squared --numeric id"); !slices.Contains(m.Schema.Columns, "id") {
		t.Errorf("--numeric leaves %q", m.Schema.Columns)
	}
}

func TestTablesInDoubtAreRefused(t *testing.T) {
	withTestdata(t, "cases")
	dsabench(t, "train date-typo.csv --loss squared --date-order dmy").want(t, exitFailed, ":38:", `"01/13/2024"`)
	dsabench(t, "train date-typo.csv --loss squared").want(t, exitFailed, `"01/13/2024"`, "--date-order")
	put(t, "days", strings.Replace(get(t, "date-typo.csv"), "01/13", "13/01", 1))
	trained(t, "days --loss squared --date-order dmy")
	dsabench(t, "predict date-typo.csv --model m").want(t, exitFailed, `"01/13/2024"`)

	dsabench(t, "train future-births.csv --loss squared").want(t, exitFailed, "--first-year")
	trained(t, "future-births.csv --loss squared --first-year 1930")

	trained(t, "percent.csv"+withErrors)
	dsabench(t, "predict percent-new.csv --model m").want(t, exitFailed, `"%" in training`)

	trained(t, "arms.csv"+withErrors)
	dsabench(t, "predict arms-new.csv --model m").want(t, exitFailed, ":3:", `"arm"`, `"herbal"`)
	trained(t, "arms.csv --loss squared")
	dsabench(t, "predict arms-new.csv --model m").want(t, exitDone, "all zeros")
}

func TestAModelKeepsTheCaseOfGenotypes(t *testing.T) {
	inScratch(t)
	put(t, "data", "gene,y\nAA,1\nAa,2\naa,4\nAA,1\n")
	dsabench(t, "train data --loss squared").want(t, exitFailed, "--keep-case gene")
	trained(t, "data --loss squared --lambda 1e-9 --keep-case gene")
	if got := numbersIn(t, dsabench(t, "predict data --model m --out -").want(t, exitDone).stdout); !floats.EqualApprox(got, []float64{1, 2, 4, 1}, 1e-3) {
		t.Errorf("got %v", got)
	}
}
