package main

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"encoding/csv"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"
	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/testenv"
)

// madeColumn holds numbers, or NaN where they are missing, and knows how each format has them.
type madeColumn struct {
	name   string
	values []float64
	madeKind
}

type madeKind struct {
	draw   func(*rand.Rand) float64
	text   func(v float64) string
	arff   string
	node   parquet.Node
	stored func(v float64) parquet.Value
	cell   func(f *excelize.File, at string, v float64) error
	levels bool
}

func madeKinds() []madeKind {
	plain := func(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
	number := func(f *excelize.File, at string, v float64) error { return f.SetCellDefault("Sheet1", at, plain(v)) } // SetCellFloat rounds
	int32s := func(v float64) parquet.Value { return parquet.Int32Value(int32(v)) }
	among := func(values ...float64) func(*rand.Rand) float64 {
		return func(rng *rand.Rand) float64 { return values[rng.IntN(len(values))] }
	}
	day := func(v float64) time.Time { return time.Unix(int64(v*86400), 0).UTC() }
	date := func(f *excelize.File, at string, v float64) error { return f.SetCellValue("Sheet1", at, day(v)) }
	word := func(v float64) string { return []string{"north", "p, q", "é"}[int(v)] }
	return []madeKind{
		{(*rand.Rand).NormFloat64, plain, "real", parquet.Leaf(parquet.DoubleType), parquet.DoubleValue, number, false},
		{among(-128, -3, 0, 0, 127), plain, "integer", parquet.Int(8), int32s, number, false},
		{
			among(-19.9, 0, 0.05, 3), func(v float64) string { return fmt.Sprintf("%.2f", v) }, "real", parquet.Decimal(2, 9, parquet.Int32Type),
			func(v float64) parquet.Value { return int32s(math.Round(100 * v)) }, number, false,
		},
		// The formats of matrices have only those above.
		{
			among(0, 1), func(v float64) string { return fmt.Sprint(v == 1) }, "{false,true}", parquet.Leaf(parquet.BooleanType),
			func(v float64) parquet.Value { return parquet.BooleanValue(v == 1) },
			func(f *excelize.File, at string, v float64) error { return f.SetCellBool("Sheet1", at, v == 1) }, false,
		},
		{among(-300, -1, 0, 45), func(v float64) string { return day(v).Format(time.DateOnly) }, "date yyyy-MM-dd", parquet.Date(), int32s, date, false},
		{
			among(-0.25, 0, 19000.5), func(v float64) string { return day(v).Format(time.DateTime) }, "date", parquet.Timestamp(parquet.Millisecond),
			func(v float64) parquet.Value { return parquet.Int64Value(day(v).UnixMilli()) }, date, true,
		},
		{
			among(0, 45960, 86399), func(v float64) string { return time.Unix(int64(v), 0).UTC().Format(time.TimeOnly) }, "string", parquet.Time(parquet.Millisecond),
			func(v float64) parquet.Value { return int32s(1000 * v) },
			func(f *excelize.File, at string, v float64) error {
				style, _ := f.NewStyle(&excelize.Style{NumFmt: 21}) // h:mm:ss; the next call fails without it
				if err := f.SetCellStyle("Sheet1", at, at, style); err != nil {
					return err
				}
				return number(f, at, v/86400)
			}, false,
		},
		{
			among(0, 1, 2), word, "{north,'p, q',é}", parquet.String(), func(v float64) parquet.Value { return parquet.ByteArrayValue([]byte(word(v))) },
			func(f *excelize.File, at string, v float64) error { return f.SetCellStr("Sheet1", at, word(v)) }, false,
		},
		{among(1e-5, 0.1, -2.7, 3), plain, "real", parquet.Leaf(parquet.FloatType), func(v float64) parquet.Value { return parquet.FloatValue(float32(v)) }, number, true},
	}
}

type madeTable []madeColumn

// drawTable ends with labels of −1 and 1. Its first row has no gap and no zero, so each column shows.
func drawTable(rng *rand.Rand, numeric bool) (table madeTable) {
	kinds, rows := madeKinds(), 12+rng.IntN(20)
	if numeric {
		kinds = kinds[:3]
	}
	for c := range 1 + rng.IntN(6) {
		column, gaps := madeColumn{fmt.Sprint("c", c), make([]float64, rows), kinds[rng.IntN(len(kinds))]}, !numeric && rng.IntN(2) == 0
		for i := range rows {
			for column.values[i] = column.draw(rng); column.values[0] == 0; {
				column.values[0] = column.draw(rng)
			}
			if i > 0 && gaps && rng.IntN(4) == 0 {
				column.values[i] = math.NaN()
			}
		}
		table = append(table, column)
	}
	labels := madeColumn{"y", []float64{-1, 1}, kinds[1]}
	for range rows - 2 {
		labels.values = append(labels.values, float64(2*rng.IntN(2)-1))
	}
	return append(table, labels)
}

func (table madeTable) rows() int { return len(table[0].values) }

func (table madeTable) texts(i int, missing string) (cells []string) {
	for _, c := range table {
		if cells = append(cells, missing); !math.IsNaN(c.values[i]) {
			cells[len(cells)-1] = c.text(c.values[i])
		}
	}
	return cells
}

func (table madeTable) csv(t *testing.T, delimiter rune) string {
	var out strings.Builder
	w, names := csv.NewWriter(&out), []string{}
	for _, c := range table {
		names = append(names, c.name)
	}
	records := [][]string{names}
	for i := range table.rows() {
		records = append(records, table.texts(i, "NA"))
	}
	w.Comma = delimiter
	testenv.OK(t, w.WriteAll(records))
	return out.String()
}

func (table madeTable) arff(sparse bool) (text string) {
	for _, c := range table {
		text += fmt.Sprintf("@attribute %s %s\n", c.name, c.arff)
	}
	text += "@data\n"
	for i := range table.rows() {
		var cells []string
		for k, cell := range table.texts(i, "?") {
			if cell != "?" {
				cell = "'" + cell + "'"
			}
			if c := table[k]; !sparse {
				cells = append(cells, cell)
			} else if c.values[i] != 0 || c.arff == "string" || strings.HasPrefix(c.arff, "date") {
				cells = append(cells, fmt.Sprint(k, " ", cell))
			}
		}
		text += fmt.Sprintf(map[bool]string{false: "%s\n", true: "{%s}\n"}[sparse], strings.Join(cells, ","))
	}
	return text
}

func (table madeTable) parquet(t *testing.T, lo, hi int, groupRows int64, dictionary bool) string {
	group := parquet.Group{} // which sorts them by name, as they are
	for _, c := range table {
		if group[c.name] = parquet.Optional(c.node); dictionary && c.node.Type().Kind() != parquet.Boolean {
			group[c.name] = parquet.Encoded(group[c.name], &parquet.RLEDictionary)
		}
	}
	var out bytes.Buffer
	w := parquet.NewWriter(&out, parquet.NewSchema("table", group), parquet.MaxRowsPerRowGroup(groupRows))
	for i := lo; i < hi; i++ {
		var row parquet.Row
		for k, c := range table {
			if row = append(row, parquet.NullValue().Level(0, 0, k)); !math.IsNaN(c.values[i]) {
				row[k] = c.stored(c.values[i]).Level(0, 1, k)
			}
		}
		testenv.Must(w.WriteRows([]parquet.Row{row}))(t)
	}
	testenv.OK(t, w.Close())
	return out.String()
}

func (table madeTable) workbook(t *testing.T, from1904 bool) string {
	f := excelize.NewFile()
	testenv.OK(t, f.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}))
	for k, c := range table {
		testenv.OK(t, f.SetCellStr("Sheet1", fmt.Sprintf("%c1", 'A'+k), c.name))
		for i, v := range c.values {
			if !math.IsNaN(v) {
				testenv.OK(t, c.cell(f, fmt.Sprintf("%c%d", 'A'+k, i+2), v))
			}
		}
	}
	return testenv.Must(f.WriteToBuffer())(t).String()
}

func (table madeTable) libsvm() (text string) {
	for i := range table.rows() {
		text += fmt.Sprint(table[len(table)-1].values[i])
		for k, c := range table[:len(table)-1] {
			if c.values[i] != 0 {
				text += fmt.Sprintf(" %d:%v", k+1, c.values[i])
			}
		}
		text += "\n"
	}
	return text
}

func npy[T float64 | int32 | byte](t *testing.T, dtype, shape string, data []T) string {
	dict := fmt.Sprintf("{'descr': '%s', 'fortran_order': True, 'shape': (%s)}\n", dtype, shape)
	b := append(binary.LittleEndian.AppendUint16([]byte("\x93NUMPY\x01\x00"), uint16(len(dict))), dict...)
	return string(testenv.Must(binary.Append(b, binary.LittleEndian, data))(t))
}

// arrays are the table as .npy and as .npz.
func (table madeTable) arrays(t *testing.T) (dense, sparse string) {
	var values []float64
	var rows, columns []int32
	for k, c := range table {
		for i, v := range c.values {
			values, rows, columns = append(values, v), append(rows, int32(i)), append(columns, int32(k))
		}
	}
	var out strings.Builder
	z, n := zip.NewWriter(&out), fmt.Sprint(len(values), ",")
	for name, array := range map[string]string{
		"format": npy(t, "|S3", "", []byte("coo")), "shape": npy(t, "<i4", "2,", []int32{int32(table.rows()), int32(len(table))}),
		"row": npy(t, "<i4", n, rows), "col": npy(t, "<i4", n, columns), "data": npy(t, "<f8", n, values),
	} {
		testenv.Must(testenv.Must(z.Create(name + ".npy"))(t).Write([]byte(array)))(t)
	}
	testenv.OK(t, z.Close())
	return npy(t, "<f8", fmt.Sprint(table.rows(), ",", len(table)), values), out.String()
}

func TestOneTableInEveryFormatGivesOneModel(t *testing.T) {
	inScratch(t)
	testenv.OK(t, os.Mkdir("folder", 0o700))
	for seed := range uint64(40) {
		numeric := seed%4 == 0
		table, flags := drawTable(rand.New(rand.NewPCG(seed, 26)), numeric), " --tol 1e-12"
		for _, c := range table {
			if c.levels {
				flags += " --categorical " + c.name
			}
		}
		n := table.rows()
		files := map[string]string{
			"csv": table.csv(t, ','), "tsv": table.csv(t, '\t'), "arff": table.arff(false), "sparse.arff": table.arff(true),
			"parquet": table.parquet(t, 0, n, 7, false), "dictionary.parquet": table.parquet(t, 0, n, 7, true),
			"folder/0": table.parquet(t, 0, 5, 7, true), "folder/1": table.parquet(t, 5, n, 7, false),
			"xlsx": table.workbook(t, false), "1904.xlsx": table.workbook(t, true),
		}
		if numeric {
			files["libsvm"] = table.libsvm()
			files["npy"], files["npz"] = table.arrays(t)
		}
		for name, content := range files {
			put(t, name, content)
		}
		want := trained(t, "csv"+flags)
		testenv.OK(t, os.Rename("m", "first"))
		scores := dsabench(t, "predict csv --model first --probabilities").want(t, exitDone).stdout
		for name := range files {
			if filepath.Dir(name) != "." {
				name = "folder"
			} else if name == "npz" {
				name += fmt.Sprint(" --label ", len(table))
			}
			got := trained(t, name+flags)
			if !slices.Equal(got.Labels, want.Labels) || got.Schema.Columns != nil && !slices.Equal(got.Schema.Columns, want.Schema.Columns) ||
				!floats.Equal(got.Weights[0], want.Weights[0]) || got.Intercepts[0] != want.Intercepts[0] {
				t.Fatalf("seed %d, %s: got %+v\nwant %+v", seed, name, got, want)
			}
			if o := dsabench(t, "predict --model first --probabilities "+name).want(t, exitDone); o.stdout != scores {
				t.Fatalf("seed %d: %s scores otherwise: %s", seed, name, o.stderr)
			}
		}
	}
}

func TestRolesInEveryFormatGiveOneTable(t *testing.T) {
	inScratch(t)
	rng, kinds := rand.New(rand.NewPCG(32, 26)), madeKinds()
	var table madeTable
	for c, values := range [][]float64{{-1.5, 0, 2, 0.3}, {0.25, 1, 3}, {0, 1, 2}, {0, -3, 7, 8, 100}, {0, 1, 2, 5}} {
		column := madeColumn{fmt.Sprint("c", c), make([]float64, 60), kinds[[]int{0, 2, 1, 1, 1}[c]]}
		for i := range column.values {
			column.values[i] = values[rng.IntN(len(values))]
		}
		table = append(table, column)
	}
	files := map[string]string{
		"csv": table.csv(t, ','), "arff": table.arff(false), "sparse.arff": table.arff(true), "parquet": table.parquet(t, 0, 60, 7, true), "xlsx": table.workbook(t, false),
	}
	files["npy"], files["npz"] = table.arrays(t)
	var first []float64
	for _, name := range slices.Sorted(maps.Keys(files)) {
		put(t, name, files[name])
		const flags = " --loss poisson --label 5 --standard-errors robust "
		in := trained(t, name+flags+"--exposure 2 --weight 3 --groups 4").Inference
		got := []float64{float64(in.Groups), float64(len(in.Coefficients)), in.Coefficients[1].Estimate, in.Coefficients[1].StandardError}
		if first == nil {
			first = got
		}
		if !floats.EqualApprox(got, first, 1e-12) || got[0] != 5 || got[1] != 2 {
			t.Errorf("%s: got %v, and first %v", name, got, first)
		}
		dsabench(t, "predict --model m "+name).want(t, exitDone, "mean deviance")
		dsabench(t, "train "+name+flags+"--exposure 3").want(t, exitFailed, "must be a number above 0")
	}
}
