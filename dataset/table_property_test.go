package dataset

import (
	"fmt"
	"math/big"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/kernel"
)

// madeColumn is a column's cells, empty where they are missing, and their values unless they are words.
type madeColumn struct {
	cells  []string
	values []float64
}

// drawColumn fills the first row, so that the column has a kind.
func drawColumn(t *rapid.T, rows int) (c madeColumn) {
	kind, gaps := rapid.IntRange(0, 3).Draw(t, "kind"), rapid.IntRange(0, 5).Draw(t, "gaps")
	for i := range rows {
		n := rapid.IntRange(-2, 1).Draw(t, "cell")
		v, text := float64(n), ""
		switch kind {
		case 0:
			v *= rapid.Float64Range(0, 1e30).Draw(t, "size")
			text = fmt.Sprint(v)
		case 1:
			v, text = float64(n&1), []string{"false", "TRUE"}[n&1]
		case 2:
			text = time.Unix(int64(n)*86400, 0).UTC().Format(time.DateOnly)
		default:
			text = []string{"north", "a much longer word than the rest", "p, q", "é"}[n+2]
		}
		if i > 0 && rapid.IntRange(0, 9).Draw(t, "gap") < gaps {
			text = ""
		}
		if c.cells = append(c.cells, text); kind != 3 {
			c.values = append(c.values, v)
		}
	}
	return c
}

// appendFeatures is the plain reference for the encoding of these rows.
func (c madeColumn) appendFeatures(m matrix, rows []int) {
	var levels []string
	sum, filled := new(big.Rat), int64(0)
	for _, i := range rows {
		if levels = append(levels, c.cells[i]); c.values != nil && c.cells[i] != "" {
			sum.Add(sum, new(big.Rat).SetFloat64(c.values[i]))
			filled++
		}
	}
	slices.Sort(levels)
	levels = slices.Compact(levels)
	is := map[bool]float64{true: 1}
	for k, i := range rows {
		switch {
		case c.values == nil:
			for _, level := range levels {
				m[k] = append(m[k], is[c.cells[i] == level])
			}
		case c.cells[i] == "":
			mean, _ := new(big.Rat).Quo(sum, big.NewRat(filled, 1)).Float64()
			m[k] = append(m[k], mean, 1)
		case levels[0] == "":
			m[k] = append(m[k], c.values[i], 0)
		default:
			m[k] = append(m[k], c.values[i])
		}
	}
}

// madeTable has its labels last. Its first row and its last have one.
type madeTable []madeColumn

func drawTable(t *rapid.T) (table madeTable, want matrix) {
	rows := rapid.IntRange(2, 14).Draw(t, "rows")
	var labels madeColumn
	var kept []int
	for i := range rows {
		if labels.cells = append(labels.cells, ""); i == 0 || i == rows-1 || rapid.IntRange(0, 5).Draw(t, "labelled") > 0 {
			labels.cells[i], kept = fmt.Sprint(i), append(kept, i)
		}
	}
	want = make(matrix, len(kept))
	for range rapid.IntRange(1, 4).Draw(t, "columns") {
		table = append(table, drawColumn(t, rows))
		table[len(table)-1].appendFeatures(want, kept)
	}
	for k, i := range kept {
		want[k] = append(want[k], float64(i))
	}
	return append(table, labels), want
}

// write gives the rows from lo up to hi.
func (table madeTable) write(format string, lo, hi int) string {
	var header, text strings.Builder
	for c := range table {
		fmt.Fprintf(&header, map[string]string{formatCSV: "c%d,", formatARFF: "@attribute c%d string\n"}[format], c)
	}
	text.WriteString(strings.TrimSuffix(header.String(), ",") + map[string]string{formatCSV: "\n", formatARFF: "@data\n"}[format])
	for i := lo; i < hi; i++ {
		var row []string
		for _, c := range table {
			if row = append(row, `"`+c.cells[i]+`"`); c.cells[i] == "" {
				row[len(row)-1] = "?"
			}
		}
		text.WriteString(strings.Join(row, ",") + "\n")
	}
	return text.String()
}

func TestMixedTablesMatchTheReference(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		table, want := drawTable(t)
		o := Options{Mixed: true, Decimal: "point"}
		text := table.write(rapid.SampledFrom([]string{formatCSV, formatARFF}).Draw(t, "format"), 0, len(table[0].cells))
		full := mustParse(t, text, o)
		wantCells(t, full, want)

		rows := rapid.SliceOf(rapid.IntRange(0, len(want)-1)).Draw(t, "selected")
		taken, err := full.Take(rows)
		o.Select = func(int) ([]int, error) { return rows, nil }
		if got := mustParse(t, text, o); err != nil || !reflect.DeepEqual(got, taken) {
			t.Fatalf("selected %+v, but took %+v, %v", got, taken, err)
		}

		schema := full.Schema()
		schema.Means = make([]float64, schema.Features)
		again, err := parse(text, Options{Like: &schema, Mixed: true}, 9)
		if err != nil {
			t.Fatal(err)
		}
		var labelled []int
		for _, row := range want {
			labelled = append(labelled, int(row[len(row)-1]))
		}
		if again, err = again.Take(labelled); err != nil {
			t.Fatal(err)
		}
		wantCells(t, again, want)
	})
}

func onRanks(o Options, texts ...string) ([]*Set, []error) {
	sets := make([]*Set, len(texts))
	return sets, cluster.InProcess(len(texts), func(transport kernel.Transport) (err error) {
		own := o
		own.Transport = transport
		sets[transport.Rank()], err = parse(texts[transport.Rank()], own, 16)
		return err
	})
}

func TestRanksReadAsOne(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		table, want := drawTable(t)
		rows := len(table[0].cells)
		cut := rapid.IntRange(1, rows-1).Draw(t, "cut")
		sets, errs := onRanks(Options{Mixed: true, Decimal: "point", Header: "yes"}, table.write(formatCSV, 0, cut), table.write(formatCSV, cut, rows))
		if errs[0] != nil || errs[1] != nil || !reflect.DeepEqual(sets[0].Schema(), sets[1].Schema()) {
			t.Fatalf("%+v\n%+v\n%v", sets[0], sets[1], errs)
		}
		wantCells(t, sets[0], want[:sets[0].Total])
		wantCells(t, sets[1], want[sets[0].Total:])
	})
}

func TestRanksDecideTogether(t *testing.T) {
	for _, c := range []struct{ first, second, says string }{
		{column(counted("w%d", 9)), column(counted("w%d", 9)), "9 levels"},
		{column(counted("v%d", 3)), column(counted("w%d", 3)), "left out"},
		{column("02/01/1970"), column("01/13/1970"), "as mdy"},
		{column("1|2|3"), column("4|x"), `rank 1: f:3: column 1 ("a") has "x"`},
		{column("13/01/1970"), column("01/13/1970"), "another rank"},
		{column("p|q"), column("p|q") + "1\n", "rank 1: f:4: the row has 1 cell"},
		{column("$1,200|$3"), column("$0.5"), `"a" in "$"`},
		{column("$1|$3"), column("5 €|5,5 €"), "another rank has another unit"},
		{column("01|02|01"), column("10|10|10"), "as codes"},
		{column("1/13/60"), column("1/13/80"), "--first-year"},
		{"x,y\n1,0\n2,1\n", "x,y\n1,2\n2,3+\n", "each is a class"},
		{shops("Total,%d,%d\n"), shops("Summe,%d,%d\n"), "totals"},
		{column("Drug|Drug"), column("drug|drug|drug"), `"Drug" as "drug"`},
		{labelled("Ill|Ill|well"), labelled("ill|ill|ill"), `"Ill" as "ill"`},
		{column("AA"), column("aa"), "--keep-case a"},
		{labelled("AA"), labelled("aa"), "--keep-case y"},
		{column("p|q"), "", "rank 1: f: "},
		{column("p|q"), "b;one;y\n1;2;3\n", "rank 1 has other columns"},
		{column("p|q"), "1 1:2\n", "rank 1 has other columns"},
	} {
		sets, errs := onRanks(mixed, c.first, c.second)
		for rank := range sets {
			got := fmt.Sprint(errs[rank])
			if sets[rank] != nil {
				got = strings.Join(sets[rank].Notes, "\n")
			}
			if !strings.Contains(got, c.says) {
				t.Errorf("rank %d: got %q, want %q", rank, got, c.says)
			}
		}
	}
}
