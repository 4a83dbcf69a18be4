package writers

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/dsa/dsa/dataset"
	_ "github.com/dsa/dsa/dataset/parquet"
	_ "github.com/dsa/dsa/dataset/xlsx"
	"github.com/dsa/dsa/internal/rows"
	"github.com/dsa/dsa/internal/testenv"
)

var mixed = dataset.Options{Mixed: true}

func load(t *testing.T, name string, o dataset.Options) *dataset.Set {
	t.Helper()
	return testenv.Must(dataset.Load(t.Context(), filepath.Join("testdata", name), o))(t)
}

// byName gives the values of each feature, and those of the label.
func byName(s *dataset.Set) map[string][]float64 {
	count, _ := s.Samples.Dims()
	columns := map[string][]float64{s.LabelColumn: s.Labels}
	for _, name := range s.Columns {
		columns[name] = make([]float64, count)
	}
	for i := range count {
		index, value := s.Samples.Row(i)
		for k, v := range value {
			columns[s.Columns[rows.Column(index, k)]][i] = v
		}
	}
	return columns
}

func wantSame(t *testing.T, name string, got, want *dataset.Set) {
	t.Helper()
	if a, b := byName(got), byName(want); !reflect.DeepEqual(a, b) {
		t.Errorf("%s: got %v\nwant %v\nnotes %q", name, a, b, got.Notes)
	}
}

func wantRefusal(t *testing.T, path string, o dataset.Options, says string) {
	t.Helper()
	if _, err := dataset.Load(t.Context(), path, o); !errors.Is(err, dataset.ErrParse) || !strings.Contains(err.Error(), says) {
		t.Errorf("%s: got %v, want %q", path, err, says)
	}
}

func TestEveryTypeOfEveryWriter(t *testing.T) {
	var want map[string][]*float64
	testenv.OK(t, json.Unmarshal(testenv.Must(os.ReadFile("testdata/want.json"))(t), &want))
	unseen := map[string]bool{}
	for name := range want {
		unseen[name] = true
	}
	for _, path := range testenv.Must(filepath.Glob("testdata/types-*"))(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			s := load(t, filepath.Base(path), mixed)
			if !slices.Equal(s.Labels, []float64{-1, 1, -1, 1, 1}) || len(s.Variables) == 0 || strings.Count(strings.TrimLeft(s.Roles, "i"), "i") > 0 {
				t.Fatalf("labels %v, roles %s, notes %q", s.Labels, s.Roles, s.Notes)
			}
			got := byName(s)
			for _, v := range s.Variables {
				name := strings.TrimPrefix(v.Name, "struct.")
				if delete(unseen, name); want[name] == nil || !v.Marked {
					t.Fatalf("%+v", v)
				}
				for i, w := range want[name] {
					value, missing := got[v.Name][i], got[v.Name+" is missing"][i] == 1
					slack := 0.0
					if v.Kind == "date" { // a day and its fraction are rounded apart
						slack = 4e-16 * max(math.Abs(value), 1)
					} else if strings.HasPrefix(name, "duration") { // a count past 2⁵³ is rounded before it is divided
						slack = 4e-16 * math.Abs(value)
					}
					if missing != (w == nil) || w != nil && !(math.Abs(value-*w) <= slack) {
						t.Errorf("%s, row %d: got %v (missing: %t), want %s", name, i+1, value, missing, testenv.Must(json.Marshal(w))(t))
					}
				}
			}
		})
	}
	if len(unseen) > 0 {
		t.Errorf("no file has %v", unseen)
	}
}

func TestLevelsHaveOneSpelling(t *testing.T) {
	o := dataset.Options{Mixed: true, Categorical: strings.Fields("single half double decimal long instant zoned day time wait month uuid flag")}
	text, typed := load(t, "levels.csv", o), load(t, "levels.parquet", o)
	wantSame(t, "training", typed, text)
	for name, from := range map[string]*dataset.Set{"levels.parquet": text, "levels.csv": typed} {
		schema := from.Schema()
		wantSame(t, name, load(t, name, dataset.Options{Like: &schema}), from)
	}
	for _, name := range []string{"single=0.1", "half=2.7", "double=0.00001", "decimal=-0.1", "zoned=2024-01-01", "instant=2024-01-31T10:00:00.25Z", "wait=-60"} {
		if !slices.Contains(text.Columns, name) {
			t.Errorf("no %s in %q", name, text.Columns)
		}
	}
}

func TestValidParquetIsNotDamaged(t *testing.T) {
	want := load(t, "null-pages.csv", mixed)
	for _, name := range []string{"dictionary", "plain", "delta"} {
		wantSame(t, name, load(t, "null-pages-"+name+".parquet", mixed), want)
	}
	if got := byName(load(t, "bare-key.parquet", mixed))["x"]; !slices.Equal(got, []float64{1.5, -2, 3, 4, 5}) {
		t.Errorf("got %v", got)
	}
	wantRefusal(t, "testdata/old-lz4.parquet", mixed, "the old LZ4 codec")
}

func TestFoldersAreOneTable(t *testing.T) {
	whole := load(t, "folder.csv", mixed)
	for _, name := range []string{"folder-pandas", "folder-pyarrow", "folder-polars"} {
		s := load(t, name, mixed)
		order := make([]int, s.Total)
		for i, y := range s.Labels { // the labels rise in the whole
			order[slices.Index(whole.Labels, y)] = i
		}
		wantSame(t, name, testenv.Must(s.Take(order))(t), whole)
		if name != "folder-pyarrow" && !slices.Equal(s.Columns, whole.Columns) { // it does not note their order
			t.Errorf("%s has %q", name, s.Columns)
		}
	}
}

func TestFaultsInFolders(t *testing.T) {
	with := func(name string, content []byte) string {
		dir := t.TempDir()
		testenv.OK(t, os.CopyFS(dir, os.DirFS("testdata/folder-pyarrow")))
		testenv.OK(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o700))
		testenv.OK(t, os.WriteFile(filepath.Join(dir, name), content, 0o600))
		return dir
	}
	part := testenv.Must(os.ReadFile("testdata/folder-pyarrow/year=2023/part-0.parquet"))(t)
	for name, noted := range map[string]bool{"_SUCCESS": false, "year=2023/.part-0.parquet.crc": false, "_temporary/part-0.parquet": false, "notes.txt": true} {
		s := testenv.Must(dataset.Load(t.Context(), with(name, []byte("x")), mixed))(t)
		if s.Total != 12 || strings.Contains(strings.Join(s.Notes, "\n"), "passed over") != noted {
			t.Errorf("%s: %d rows, notes %q", name, s.Total, s.Notes)
		}
	}
	wantRefusal(t, with("year=2025/cut.parquet", part[:100]), mixed, `cut.parquet", this is not a whole Parquet file`)
	wantRefusal(t, with("year=%e9/z.parquet", part), mixed, `("year") holds bytes that are not UTF-8`)
	wantRefusal(t, with("z.parquet", part), mixed, `no column "year"`)
	wantRefusal(t, with("year=2025/k=1/z", part), mixed, `a column "k"`)
	if _, err := dataset.Load(t.Context(), with("_delta_log/0.json", nil), mixed); err == nil || !strings.Contains(err.Error(), "Delta Lake") {
		t.Errorf("got %v", err)
	}
}

func TestFormulas(t *testing.T) {
	wantRefusal(t, "testdata/formulas.xlsx", mixed, "cell A2 has a formula that was never worked out")
	wantRefusal(t, "testdata/formulas-polars.xlsx", mixed, "cell A4 has a formula that was never worked out")
	want := map[string][]float64{
		"x": {3, -0.5, -4}, "x is missing": {0, 1, 0}, "word is missing": {0, 0, 1}, "word=a": {1, 0, 0}, "word=two\nlines": {0, 1, 0}, "y": {1, 0, 1},
	}
	if got := byName(load(t, "formulas-libreoffice.xlsx", dataset.Options{Mixed: true, Missing: []string{}})); !reflect.DeepEqual(got, want) {
		t.Errorf("got %v", got)
	}
}

func TestRepeatedBooleansAreTrue(t *testing.T) {
	s := load(t, "booleans.npz", dataset.Options{Label: "none"})
	if got := s.Samples.Dense.Data; !slices.Equal(got, []float64{0, 1, 1, 0}) {
		t.Errorf("got %v", got)
	}
}

func TestIDsOfAnyTypeMayBeGroups(t *testing.T) {
	for _, column := range strings.Fields("decimal long instant zoned day time wait month uuid") {
		o := dataset.Options{Mixed: true, Groups: column, Categorical: slices.DeleteFunc([]string{"long", "uuid"}, func(name string) bool { return name == column })}
		text, typed := load(t, "levels.csv", o).Groups, load(t, "levels.parquet", o).Groups
		spelledAlike := column == "long" || column == "day" || column == "uuid"
		if spelledAlike && !slices.Equal(text, typed) || len(slices.Compact(text)) != 3 || len(slices.Compact(typed)) != 3 {
			t.Errorf("%s: %q and %q", column, text, typed)
		}
	}
}

func TestStataSASAndSPSSAreRefusedByName(t *testing.T) {
	paths := testenv.Must(filepath.Glob("testdata/S*.gz"))(t)
	for _, path := range paths {
		program, _, _ := strings.Cut(filepath.Base(path), "-")
		for _, o := range []dataset.Options{mixed, {Format: "csv", Encoding: "windows-1252"}} {
			wantRefusal(t, path, o, " "+program+" ")
		}
	}
	if len(paths) < 11 {
		t.Errorf("only %q", paths)
	}
}

func TestCategoricalsAreLevels(t *testing.T) {
	for _, name := range strings.Fields("pandas.parquet fastparquet.parquet parts polars.parquet r-arrow.parquet r-nanoparquet.parquet") {
		name = "factors-" + name
		if s := load(t, name, mixed); !slices.Contains(s.Columns, "number=10") || slices.Contains(s.Columns, "plain=10") {
			t.Errorf("%s has %q", name, s.Columns)
		}
		slope := load(t, name, dataset.Options{Mixed: true, Numeric: []string{"number"}})
		if got := slices.Sorted(slices.Values(byName(slope)["number"])); !slices.Equal(got, []float64{1, 1, 5, 5, 10, 10}) {
			t.Errorf("%s with --numeric has %v", name, got)
		}
		schema := slope.Schema()
		wantSame(t, name, load(t, name, dataset.Options{Like: &schema}), slope)
	}
}
