package dataset

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/dsa/dsa/internal/testenv"
)

// Cells and rows that mean more than they spell.

func with(change func(*Options)) Options {
	o := mixed
	change(&o)
	return o
}

func missing(words ...string) Options {
	return Options{Mixed: true, Missing: append([]string{}, words...)}
}

var (
	regression = Options{Mixed: true, Regression: true}
	asLevels   = Options{Mixed: true, Categorical: []string{"a"}}
	asNumbers  = Options{Mixed: true, Numeric: []string{"a"}}
	oneGap     = matrix{{1, 0, 1, 0}, {2, 1, 1, 0}, {3, 0, 1, 0}}
)

// oneHot is what column must give if its cells have these levels, of so many.
func oneHot(levels int, places ...int) (m matrix) {
	for _, k := range places {
		row := make([]float64, levels+2)
		row[k], row[levels] = 1, 1
		m = append(m, row)
	}
	return m
}

// labelled is a table of ones and these labels, apart by |.
func labelled(cells string) string { return "a;y\n1;" + strings.ReplaceAll(cells, "|", "\n1;") + "\n" }

func labelsAre(values ...float64) (m matrix) {
	for _, v := range values {
		m = append(m, []float64{1, v})
	}
	return m
}

var meantReadings = []reading{
	{name: "own marker", text: column("1|.|3"), options: missing("-", "."), want: oneGap},
	{name: "a point", text: column("1|.|3"), options: mixed, want: oneGap},
	{name: "a point among levels", text: column("p|.|"), options: mixed, want: oneHot(2, 1, 0, 0)},
	{name: "a point and a letter", text: column("1|.b|3"), options: mixed, want: oneGap},
	{name: "those as words", text: column(".c|.h"), options: mixed, want: oneHot(2, 0, 1)},
	{name: "those among labels", text: labelled("1|._|.|.A|0"), options: mixed, want: labelsAre(1, 0), note: "left out 3 rows"},
	{name: "those as classes", text: labelled(".c|.h"), options: mixed, want: labelsAre(0, 1)},
	{name: "a marker in any case", text: column("1|NONE|3"), options: missing("None"), want: oneGap},
	{name: "a number as marker", text: column("1|-999.0|3"), options: missing("-999"), want: oneGap},
	{name: "a date as marker", text: column("1970-01-02|1900-01-01|1970-01-04"), options: missing("1900-01-01"), want: oneGap},
	{name: "a marker among levels", text: column("NA|-999|"), options: missing("-999"), want: oneHot(2, 1, 0, 0)},
	{name: "a marker for a label", text: labelled("1|-9|0"), options: missing("-9"), want: labelsAre(1, 0), note: "left out 1 row"},
	{name: "a marker on top", text: ".,1\n1,0\n3,1\n", options: missing("."), want: matrix{{2, 1, 1}, {1, 0, 0}, {3, 0, 1}}},
	{name: "a float32 as marker", text: npyFile[float32]("<f4", "False", "3, 2", 1, 0, -999.9, 0, 3, 0), options: missing("-999.9"), want: matrix{{1, 0, 0}, {2, 1, 0}, {3, 0, 0}}},
	{name: "no markers", text: labelled("NA|EU|NA|EU|"), options: missing(), want: labelsAre(1, 0, 1, 0)},

	{name: "dollars", text: column("$1,413.43|-$5|$-.5|($1,000)|$ (2.50)| $ -  "), options: mixed, want: single(1413.43, -5, -0.5, -1000, -2.5, 0), note: `"a" in "$"`},
	{name: "euros", text: column("1.413,43 €|1\u00a0000\u00a0€|\u22120,5€"), options: mixed, want: single(1413.43, 1000, -0.5)},
	{name: "codes of currencies", text: column("CHF 1'200.50|CHF 3|CHF 4|CHF 5|6 CHF"), options: mixed, want: single(1200.5, 3, 4, 5, 6)},
	{name: "a few prices after a code", text: column("R$ 1,50|R$ 1,50|R$ 2,00"), options: mixed, want: single(1.5, 1.5, 2)},
	{name: "lakhs", text: column("₹1,23,456|₹7"), options: mixed, want: single(123456, 7)},
	{name: "whole dollars", text: column("$1,413|$7"), options: mixed, want: single(1413, 7)},
	{name: "the mark of other numbers", text: "a;b;y\n1.413 €;0,5;0\n7 €;1;0\n", options: mixed, want: matrix{{1413, 0.5, 0}, {7, 1, 0}}},
	{name: "percent", text: column("12%|12.3 %|-7%|0%"), options: mixed, want: single(0.12, 0.123, -0.07, 0)},
	{name: "units with a gap", text: column("1.0kg||3 kg"), options: mixed, want: oneGap},
	{name: "plurals", text: column("1 day|2 days|3 days|5 days|8 days"), options: mixed, want: single(1, 2, 3, 5, 8)},
	{name: "a few terms", text: column("36 months|60 months|36 months"), options: mixed, want: oneHot(2, 0, 1, 0)},
	{name: "those as numbers", text: column("36 months|60 months|36 months"), options: asNumbers, want: single(36, 60, 36)},
	{name: "amounts as levels", text: column("$5|$6"), options: asLevels, want: oneHot(2, 0, 1)},
	{name: "amounts with no header", text: "$1,5%\n$2,6%\n", options: regression, want: matrix{{1, 0.05}, {2, 0.06}}, note: "no header"},
	{name: "amounts as labels", text: labelled("$1,200.5|$3"), options: regression, want: labelsAre(1200.5, 3)},
	{name: "amounts as classes", text: labelled("10%|5%"), options: mixed, want: labelsAre(0, 1)},

	{name: "times", text: column("12:46|0:00:01.5|1:05 PM|12:00 am|24:00"), options: mixed, want: single(45960, 1.5, 47100, 0, 86400), note: "as seconds"},
	{name: "durations", text: column("36:15:00|-0:05:00|2 days 00:00:01|-1 days +23:59:00|1 day, 0:00:00"), options: mixed, want: single(130500, -300, 172801, -60, 86400)},
	{name: "months", text: column("1970-02|1970/03|Feb-70|February 1970|2/1970|1970M02"), options: mixed, want: single(31, 59, 31, 31, 31, 31), note: "first day"},
	{name: "quarters and weeks", text: column("1970Q2|1970-Q3|Q4 1969|1970-W02|1970-01-05/1970-01-11"), options: mixed, want: single(90, 181, -92, 4, 4)},
	{name: "seasons", text: column("2011-12|2012-13|2011-12"), options: mixed, want: oneHot(2, 0, 1, 0)},
	{name: "compact dates", text: column("19700201|19700102.0"), options: with(func(o *Options) { o.DateOrder = "ymd" }), want: single(31, 1), note: "as dates"},
	{name: "compact, day first", text: column("01021970|2011970"), options: with(func(o *Options) { o.DateOrder = "dmy" }), want: single(31, 1)},
	{name: "compact, unasked", text: column("19700201|19700102|19700101"), options: mixed, want: single(31, 1, 0), note: "as dates"},
	{name: "compact, denied", text: column("19700201"), options: with(func(o *Options) { o.DateOrder, o.Numeric = "ymd", []string{"a"} }), want: single(19700201)},
	{name: "a century", text: column("12/31/68|12/31/69"), options: with(func(o *Options) { o.FirstYear = 1930 }), want: single(-366, -1)},

	{name: "codes", text: column("02134|10001|02134|NA"), options: mixed, want: oneHot(3, 1, 2, 1, 0), note: "--numeric"},
	{name: "codes, late", text: column(strings.Repeat("10|", 9) + "01"), options: mixed, want: oneHot(2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 0)},
	{name: "codes as numbers", text: column("02|10"), options: asNumbers, want: single(2, 10)},
	{name: "codes that are ids", text: column(counted("%03d", 5)), options: mixed, want: slices.Repeat(matrix{{1, 0}}, 5), note: `left out "a"`},
	{name: "zeros among fractions", text: column("007|1.5"), options: mixed, want: single(7, 1.5), note: "leading zeros"},
	{name: "codes, strictly", text: column("02|10"), want: single(2, 10), note: "leading zeros"},
	{name: "spellings of a number", text: column("1e-05|0.00001|1.50"), options: asLevels, want: oneHot(2, 0, 0, 1)},
	{name: "versions", text: column("1.1|1.10"), options: asLevels, want: oneHot(2, 0, 1), note: "different levels"},
	{name: "dates as levels", text: column("13/01/1970|02/01/1970|1970-01-02"), options: asLevels, want: oneHot(2, 1, 0, 0)},

	{name: "ranges", text: labelled("0|1.0|3+|1|0|3+|1-2|1-2"), options: mixed, want: labelsAre(0, 1, 3, 1, 0, 3, 2, 2), note: "each is a class"},
	{name: "grades", text: labelled("1|2|U|1|U|2|U"), options: mixed, want: labelsAre(0, 1, 2, 0, 2, 1, 2), note: "--missing"},
	{name: "a rare grade", text: labelled("1|1|1|U"), options: with(func(o *Options) { o.Categorical = []string{"y"} }), want: labelsAre(0, 0, 0, 1)},

	{name: "indexes", text: ",Unnamed: 1,,a,y\n0,0,p,5,1\n0,1,q,6,0\n", options: mixed, want: matrix{{5, 1}, {6, 0}}, note: "column 3 has no name"},
	{name: "an index beside words", text: ",t,y\n0,p,no\n1,p,yes\n", options: mixed, want: matrix{{1, 0}, {1, 1}}, note: "column 1 has no name"},
	{name: "indexes beside words", text: ",,t,y\n0,0,p,no\n0,1,p,yes\n", options: mixed, want: matrix{{1, 0}, {1, 1}}, note: "column 2 has no name"},
	{name: "an index in use", text: ",,a,y\n0,7,5,1\n0,9,6,0\n", options: with(func(o *Options) { o.Numeric = []string{"2"} }), want: matrix{{7, 5, 1}, {9, 6, 0}}, note: "column 1"},
	{name: "row names, sorted", text: "\"a\",\"y\"\n\"9\",5,1\n\"3.1\",6,0\n", want: matrix{{5, 1}, {6, 0}}, note: "row numbers"},
	{name: "row names from Windows", text: "\"a\" \"y\"\r\n\"9\" 5 1\r\n\"3\" 6 0\r\n", want: matrix{{5, 1}, {6, 0}}, note: "row numbers"},
	{name: "a later column with no name", text: "a,,y\n5,6,1\n", want: matrix{{5, 6, 1}}, note: "--ignore 2"},
	{name: "row names, bare", text: "a\ty\n3\t5\t1\n8\t6\t0\n", want: matrix{{5, 1}, {6, 0}}, note: "row numbers"},
}

var meantRefusals = []refusal{
	{name: "an unnamed marker", text: column("1|-|3"), options: mixed, line: 3, says: "--missing"},
	{name: "the list is replaced", text: column("1|NA|3"), options: missing("."), line: 3, says: `"NA"`},
	{name: "a marker, strictly", text: column("1|-9"), options: Options{Missing: []string{"-9"}}, line: 3, says: "missing value"},
	{name: "amounts, strictly", text: column("$1|$2"), line: 2, says: "not a plain"},
	{name: "times, strictly", text: column("1:00|2:00"), options: Options{Numeric: []string{"a"}}, line: 2, says: "not a plain"},
	{name: "amounts and numbers", text: column("12%|0.5|13%"), options: mixed, line: 3, says: `"0.5"`},
	{name: "those as numbers", text: column("0.5|12%"), options: asNumbers, line: 3, says: "among plain numbers"},
	{name: "two units as numbers", text: column("5kg|12lb"), options: asNumbers, line: 3, says: "one kind and unit"},
	{name: "a word as a number", text: column("1|one"), options: asNumbers, line: 3, says: `"one"`},
	{name: "euros in doubt", text: column("1.413 €|7 €"), options: mixed, line: 2, says: "--decimal"},
	{name: "both marks", text: column("$1.5|$1,5"), options: mixed, line: 3, says: "decimal points too"},
	{name: "the wrong mark", text: column("$1.5"), options: with(func(o *Options) { o.Decimal = "comma" }), line: 2, says: "--decimal point"},
	{name: "labels in two currencies", text: labelled("$1|€2"), options: regression, line: 3, says: "one kind and unit"},
	{name: "a slip among times", text: column(counted("1:%02d", 30) + "|noon"), options: mixed, line: 32, says: `"noon"`},
	{name: "a slip among compact dates", text: column(counted("1970010%d", 10) + "|19700111"), options: with(func(o *Options) { o.DateOrder = "ymd" }), line: 2, says: "not a date"},
	{name: "the future", text: column("12/31/68"), options: mixed, line: 2, says: "--first-year"},
	{name: "compact, in doubt", text: column("01021970|02031970|03041970"), options: mixed, line: 2, says: "--date-order"},
	{name: "several widths", text: column("12|130|007"), options: mixed, line: 4, says: "--numeric a"},
	{name: "two centuries", text: column("12/31/68|12/31/69"), options: mixed, line: 2, says: "--first-year"},
	{name: "a slip among ranges", text: labelled("0|1|3+|3+|x|1|0"), options: mixed, line: 6, says: "--categorical y"},
	{name: "a marker among labels", text: labelled("0|1|-|-|-|1|0"), options: mixed, line: 4, says: "among numeric labels"},
	{name: "ranges for a regression", text: labelled("0|1|3+"), options: regression, line: 4, says: "among numeric labels"},
	{name: "ranges, strictly", text: labelled("0|1|3+"), line: 4, says: "among numeric labels"},
	{name: "both kinds", text: column("1"), options: Options{Numeric: []string{"a"}, Categorical: []string{"1"}}, says: "both"},
	{name: "a sheet of text", text: column("1"), options: Options{Sheet: "s"}, says: "--sheet is for a workbook"},
	{name: "markers in LIBSVM", text: "1 1:2\n", options: missing("."), says: "are for a table"},
	{name: "units under indexes", text: ",,x,y\n,,m,kg\n0,0,5,1\n0,1,6,0\n1,0,7,0\n", options: mixed, line: 2, says: `"m"`},
	{name: "bare decimal commas", text: "a,y\n7,5,1\n3,5,0\n7,25,1\n", line: 1, says: "2 names"},
}

func TestMeant(t *testing.T)         { checkReadings(t, meantReadings) }
func TestMeantRefusals(t *testing.T) { checkRefusals(t, meantRefusals) }

// shops ends with a row, from a format that takes the two sums.
func shops(last string) string {
	text, staff, sales := "shop,staff,sales\n", 0, 0
	for i := range 12 {
		a, b := 20+i*7%11, 100+i*i
		text, staff, sales = text+fmt.Sprintf("%c,%d,%d\n", 'p'+i%3, a, b), staff+a, sales+b
	}
	return text + fmt.Sprintf(last, staff, sales)
}

func TestTotals(t *testing.T) {
	clean, _, _ := strings.Cut(shops("|%d%d"), "|")
	want := mustParse(t, clean, mixed)
	for _, last := range []string{"Total,%d,%d\n", "合計,%d,%d\n,,\n", ",%d,%d", "Σ,,%[2]d\n", "Sum,24.6,%[2]d\n", "Total,%d,%d\nSource: made up,,\n", "Total,%d,%d\nAgain,590,3412\n"} {
		s := mustParse(t, shops(last), mixed)
		if wantCells(t, s, rowsOf(want)); s.Unlabelled[0] != 12 || !strings.Contains(strings.Join(s.Notes, "\n"), "--keep-totals") {
			t.Errorf("%q: %v, %q", last, s.Unlabelled, s.Notes)
		}
	}
	schema := want.Schema()
	for _, c := range []struct {
		last       string
		o          Options
		rows, left int
	}{
		{"Subtotal,%d,%d\np,30,90\nSubtotal,30,90\nTotal,325,1796\n", mixed, 13, 3},
		{"p,%d,%d\n", with(func(o *Options) { o.KeepTotals = true }), 13, 0},
		{"p,%d,%d\n", Options{Ignore: []string{"shop"}}, 12, 1},
		{"p,%d,%d\n", Options{Like: &schema}, 13, 1},
		{"p,,%[2]d\n", Options{Mixed: true, Weight: "staff"}, 12, 1},
		{"p,,%[2]d\n", Options{Mixed: true, Exposure: "staff", Complete: true}, 12, 1},
		{"p,%[1]d,\n", mixed, 12, 1},
	} {
		if s := mustParse(t, shops(c.last), c.o); s.Total != c.rows || len(s.Unlabelled) != c.left {
			t.Errorf("%q: %+v", c.last, s)
		}
	}
	checkRefusals(t, []refusal{{name: "of only some rows", text: shops("p,%d,%d\nq,21,130\n"), options: mixed, line: 14, says: "--keep-totals"}})
	checkReadings(t, []reading{{
		name: "under dates and amounts", options: regression, note: "totals", want: matrix{{0, 10, 11}, {1, 12, 13}, {2, 14, 17}, {3, 15, 19}, {4, 16, 12}},
		text: "d,a,y\n1970-01-01,$10,$11\n1970-01-02,$12,$13\n1970-01-03,$14,$17\n1970-01-04,$15,$19\n1970-01-05,$16,$12\n1970-01-06,$9,\nAll,$76,$72\n",
	}})
}

func TestTotalsPastTheFirstRows(t *testing.T) {
	const rows = 24_000
	for _, group := range []int{5, rows / 2, rows} {
		for _, above := range []bool{false, true} {
			var lines []string
			a, y, rng := 0, 0, rand.New(rand.NewPCG(1, 2))
			for i := 1; i <= rows; i++ {
				u, v := rng.IntN(100), rng.IntN(1000)
				if lines, a, y = append(lines, fmt.Sprint(u, ",", v)), a+u, y+v; i%group == 0 {
					lines, a, y = append(lines, fmt.Sprint(a, ",", y)), 0, 0
				}
			}
			if above {
				slices.Reverse(lines)
			}
			if s := testenv.Must(parse("a,y\n"+strings.Join(lines, "\n"), mixed, 1<<12))(t); s.Total != rows {
				t.Errorf("groups of %d leave %d rows", group, s.Total)
			}
		}
	}
}

// Small whole numbers and scaled signs hit a sum most often.
func TestOrdinaryRowsAreSeldomTakenForTotals(t *testing.T) {
	const tables = 3000
	rng, taken := rand.New(rand.NewPCG(5, 6)), 0
	for range tables {
		values := [][]float64{{0, 1}, {-1, 1}, {0, 0, 0, 1, 2, 3}, {-0.7071, 0.7071, 1.4142}, {1, 2, 3, 10}}[rng.IntN(5)]
		width := 2 + rng.IntN(3)
		text := "a,b,c,y"[8-2*width:] + "\n"
		for k := range width * (4 + rng.IntN(40)) {
			text += fmt.Sprint(values[rng.IntN(len(values))], map[bool]string{false: ",", true: "\n"}[(k+1)%width == 0])
		}
		taken += len(testenv.Must(parse(text, mixed, 1<<17))(t).Unlabelled)
	}
	if taken > tables/1000 {
		t.Errorf("%d of %d tables lost a row", taken, tables)
	}
}

func TestLabelsKeepTheirZeros(t *testing.T) {
	for cells, digits := range map[string]int{"007|120": 3, "07|120": 0, "17|12": 0} {
		if s := mustParse(t, labelled(cells), mixed); s.LabelDigits != digits {
			t.Errorf("%s: %d digits", cells, s.LabelDigits)
		}
	}
	if s := mustParse(t, labelled("01|02|03+"), mixed); !slices.Equal(s.Classes, []string{"01", "02", "03+"}) {
		t.Errorf("%q", s.Classes)
	}
}

func TestAModelRemembers(t *testing.T) {
	like := func(text string, o Options) Options {
		schema := mustParse(t, text, o).Schema()
		schema.Means = make([]float64, schema.Features)
		return Options{Like: &schema, Mixed: true}
	}
	commas := like(column("3.131,8"), with(func(o *Options) { o.Decimal = "comma" }))
	dollars, percent, plain := like(column("$1|$2"), mixed), like(column("1%|2%"), mixed), like(column("1|2"), mixed)
	percent.Like.Means[0], percent.Like.Deviations = 0.015, []float64{0.005, 0}
	fractions := percent
	fractions.Numeric = []string{"a"}
	stored := like(column(".|Drug|drug"), Options{Mixed: true, Missing: []string{}, KeepCase: []string{"a"}})
	stored.Like.Variables[0].KeepCase, stored.Like.Reading.Missing = false, nil
	genotypes := like(labelled("Aa|aa|wild"), keepCase("y"))
	genotypes.Like.Classes = []string{"Aa", "aa", "wild"}
	overruled := like(column("1|.|3"), missing("."))
	overruled.Missing = []string{"-"}
	checkReadings(t, []reading{
		{name: "markers", text: column("1|-9|3"), options: like(column("1|-9|3"), missing("-9")), want: oneGap},
		{name: "letter case", text: column("DRUG|aa"), options: like(column("drug|AA"), mixed), want: matrix{{0, 1, 1, 0}, {0, 0, 1, 0}}, note: "1 cell with levels unseen"},
		{name: "the case was kept", text: column("DRUG"), options: like(column("drug"), keepCase("a")), want: single(0), note: "unseen"},
		{name: "both spellings, and a point", text: column("drug|Drug|."), options: stored, want: oneHot(3, 2, 1, 0)},
		{name: "the classes", text: labelled("aa|Aa|Wild.|wild"), options: genotypes, want: labelsAre(1, 0, 2, 2)},
		{name: "a flag overrules", text: column("1|-|3"), options: overruled, want: oneGap},
		{name: "the mark", text: column("1.250|2,5"), options: commas, want: single(1250, 2.5), note: "as in training"},
		{name: "an inferred mark", text: column("1,250"), options: like(column("0,5"), mixed), want: single(1.25), note: "as in training"},
		{name: "a file overrules the mark", text: column("1.250|2.5"), options: commas, want: single(1.25, 2.5)},
		{name: "another program", text: "a,one,y\n1.250,1,0\n", options: commas, want: single(1.25), note: "--decimal comma"},
		{name: "the mark of amounts", text: column("1.250 €"), options: like(column("1.250,5 €"), mixed), want: single(1250)},
		{name: "the century", text: column("12/31/68"), options: like(column("12/31/69"), with(func(o *Options) { o.FirstYear = 1930 })), want: single(-366)},
		{name: "the delimiter", text: "a:y\n5:1\n", options: like("a:y\n6:1\n", Options{Delimiter: ":"}), want: matrix{{5, 1}}},
		{name: "a delimiter that no flag gives", text: "a,y\n5,1\n", options: like("sep=+\na+y\n6+1\n", mixed), want: matrix{{5, 1}}},
		{name: "the header", text: "1,2,3\n4,5,6\n", options: like("1,2,3\n4,5,6\n", Options{Header: "no"}), want: matrix{{1, 2, 3}, {4, 5, 6}}},
		{name: "the encoding", text: "\xe4\xe0,y\n5,1\n", options: like("\xe4\xe0,y\n5,1\n", Options{Encoding: "windows-1251"}), want: matrix{{5, 1}}, note: "windows-1251"},
		{name: "UTF-8 overrules it", text: "да,y\n5,1\n", options: like("\xe4\xe0,y\n5,1\n", Options{Encoding: "windows-1251"}), want: matrix{{5, 1}}},
		{name: "a unit", text: column("$7"), options: dollars, want: single(7)},
		{name: "no unit", text: column("7"), options: dollars, want: single(7)},
		{name: "fractions for percent", text: column("0.07"), options: fractions, want: single(0.07)},
		{name: "stored fractions", text: npyFile("<f8", "False", "1, 2", 0.07, 1), options: percent, want: matrix{{0.07, 1}}, note: "order"},
		{name: "a new unit", text: column("$7"), options: plain, want: single(7), note: "had plain numbers"},
		{name: "other dates", text: column("1970-02|19700102"), options: like(column("1970-01-01"), mixed), want: single(31, 1)},
		{name: "codes that lost their zeros", text: column("501|2134.0"), options: like(column("00501|02134"), mixed), want: oneHot(2, 0, 1)},
		{name: "the order of levels", text: column("02/01/1970"), options: like(column("13/01/1970|02/01/1970"), asLevels), want: oneHot(2, 0)},
		{name: "a rare class", text: labelled("1|1|1|U"), options: like(labelled("1|U|1|U|1|U"), mixed), want: labelsAre(0, 0, 0, 1)},
		{name: "two indexes", text: ",,a,,y\n0,0,5,6,1\n", options: like(",a,,y\n0,5,6,1\n", mixed), want: matrix{{5, 6, 1}}},
	})
	checkRefusals(t, []refusal{
		{name: "another unit", text: column("€7"), options: dollars, line: 2, says: `in training was "$"`},
		{name: "no percent sign", text: column("7"), options: percent, says: `"%" in training`},
		{name: "stored percentages", text: npyFile("<f8", "False", "1, 2", 7.0, 1), options: percent, says: `"%" in training`},
		{name: "a new percent sign", text: column("7%"), options: plain, line: 2, says: "--numeric a"},
		{name: "another order", text: column("02/01/1970|01/13/1970"), options: like(column("13/01/1970"), mixed), line: 3, says: "dmy of training"},
		{name: "neither mark", text: column("1.250|x"), options: commas, line: 3, says: `"x"`},
	})
	want := Reading{Missing: []string{}, FirstYear: 1930, Decimal: "point", Delimiter: ";"}
	if got := mustParse(t, column("1"), Options{Missing: []string{}, FirstYear: 1930, Decimal: "."}).Schema().Reading; !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
}
