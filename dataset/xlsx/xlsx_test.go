package xlsx

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/testenv"
)

// book has x and y on Sheet1, and whatever change adds.
func book(t testing.TB, change func(f *excelize.File) error) []byte {
	f := excelize.NewFile()
	testenv.OK(t, errors.Join(table(f, "Sheet1", 1.125), change(f)))
	return testenv.Must(f.WriteToBuffer())(t).Bytes()
}

func table(f *excelize.File, sheet string, x float64) error {
	_, err := f.NewSheet(sheet)
	err = errors.Join(err, f.SetSheetRow(sheet, "A1", &[]string{"x", "y"}))
	for i := range 4 {
		err = errors.Join(err, f.SetSheetRow(sheet, fmt.Sprint("A", i+2), &[]float64{x, float64(i % 2)}))
	}
	return err
}

func unchanged(*excelize.File) error { return nil }

func text(cell, value string) func(*excelize.File) error {
	return func(f *excelize.File) error { return f.SetCellStr("Sheet1", cell, value) }
}

// edited rewrites the XML of the sheet.
func edited(t testing.TB, edit func(string) string) []byte {
	var out bytes.Buffer
	data, w := book(t, unchanged), zip.NewWriter(&out)
	for _, f := range testenv.Must(zip.NewReader(bytes.NewReader(data), int64(len(data))))(t).File {
		content := string(testenv.Must(io.ReadAll(testenv.Must(f.Open())(t)))(t))
		if strings.HasSuffix(f.Name, "sheet1.xml") {
			content = edit(content)
		}
		testenv.Must(io.WriteString(testenv.Must(w.Create(f.Name))(t), content))(t)
	}
	testenv.OK(t, w.Close())
	return out.Bytes()
}

func replaced(t testing.TB, old, with string) []byte {
	return edited(t, func(xml string) string { return strings.Replace(xml, old, with, 1) })
}

func TestWorkbooks(t *testing.T) {
	two := book(t, func(f *excelize.File) error { return table(f, "Më", 7) })
	schema := testenv.Must(dataset.Read(t.Context(), bytes.NewReader(two), "f", dataset.Options{Sheet: "më"}))(t).Schema()
	for name, c := range map[string]struct {
		data  []byte
		o     dataset.Options
		first float64
		says  string
	}{
		"a chosen sheet":     {two, dataset.Options{Sheet: "MË"}, 7, `sheet "Më"`},
		"a remembered sheet": {two, dataset.Options{Like: &schema}, 7, `sheet "Më"`},
		"the only sheet":     {book(t, unchanged), dataset.Options{Like: &schema}, 1.125, "header on row 1"},
		"commas in text":     {book(t, text("A3", "2,5")), dataset.Options{Decimal: "comma"}, 1.125, ""},
		"a note beside":      {book(t, text("D3", "check")), dataset.Options{}, 1.125, "ignored cells beside"},
		"no cell references": {replaced(t, ` r="A2"`, ""), dataset.Options{}, 1.125, ""},
	} {
		s, err := dataset.Read(t.Context(), bytes.NewReader(c.data), "f", c.o)
		if err != nil || s.Samples.Dense.Data[0] != c.first || !slices.Equal(s.Labels, []float64{0, 1, 0, 1}) || !strings.Contains(strings.Join(s.Notes, "\n"), c.says) {
			t.Errorf("%s: %+v, %v", name, s, err)
		}
	}
	for says, c := range map[string]struct {
		data []byte
		o    dataset.Options
	}{
		`2 sheets have data ("Sheet1", "Më"); choose one with --sheet`: {two, dataset.Options{}},
		`no such sheet; those with data are "Sheet1", "Më"`:            {two, dataset.Options{Sheet: "x"}},
		"no rows": {testenv.Must(excelize.NewFile().WriteToBuffer())(t).Bytes(), dataset.Options{}},
		`f:5: column 1 ("x") has "oops"`: {book(t, func(f *excelize.File) error {
			return errors.Join(text("B1", "two\nlines")(f), text("A5", "oops")(f))
		}), dataset.Options{}},
		"unexpected EOF":       {edited(t, func(xml string) string { return strings.Split(xml, `<row r="4"`)[0] }), dataset.Options{}},
		"row 2 follows row 2":  {replaced(t, `<row r="3"`, `<row r="2"`), dataset.Options{}},
		"out of order":         {replaced(t, `r="B3"`, `r="A3"`), dataset.Options{}},
		"the workbook unpacks": {replaced(t, "<row", strings.Repeat(" ", grace)+"<row"), dataset.Options{}},
		"not a whole zip":      {two[:len(two)/2], dataset.Options{}},
	} {
		if _, err := dataset.Read(t.Context(), bytes.NewReader(c.data), "f", c.o); !errors.Is(err, dataset.ErrParse) || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}

func TestSerialNumbers(t *testing.T) {
	for _, c := range []struct {
		raw, code, want string
		from1904        bool
	}{
		{"59", "d-mmm", "1900-02-28", false}, {"61", "[$-409]mmmm\\ d;@", "1900-03-01", false}, {"0.5", "yy", "1904-01-01T12:00:00Z", true},
		{"0.53194444444444444", "hh:mm", "45960", false}, {"1.5", "[m]", "129600", false}, {"0.5", "mm:ss.0", "43200", false},
		{"61", `0 "days"`, "61", false}, {"1.0000000000000001E-5", "0.00E+00", "0.00001", false}, {"61", "General", "61", false}, {"61", `[Red]0\m`, "61", false},
	} {
		if got := (&workbook{from1904: c.from1904}).spellNumber(c.raw, styleOf(c.code).shows, 0); got != c.want {
			t.Errorf("%s as %s: got %s, want %s", c.raw, c.code, got, c.want)
		}
	}
}

func FuzzSheet(f *testing.F) {
	edited(f, func(xml string) string { f.Add(xml); return xml })
	f.Fuzz(func(t *testing.T, xml string) {
		set, err := dataset.Read(t.Context(), bytes.NewReader(edited(t, func(string) string { return xml })), "f", dataset.Options{Mixed: true})
		if err == nil {
			testenv.OK(t, set.Samples.Validate())
		} else if strings.ContainsAny(err.Error(), "\r\n") {
			t.Fatalf("unfit error %q", err)
		}
	})
}
