package xlsx

import (
	"bytes"
	"errors"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/testenv"
)

// drawn has rows between bars and cells between commas, from a corner on. Each change is
// "merge A1:B2", "hide C", "hide 3", "pad A" or "D4 text".
func drawn(t *testing.T, corner, rows string, changes ...string) []byte {
	const sheet = "Sheet1"
	f, from := excelize.NewFile(), testenv.Must(placeNamed(corner))(t)
	for i, row := range strings.Split(rows, "|") {
		for c, text := range strings.Split(row, ",") {
			if text != "" {
				testenv.OK(t, f.SetCellDefault(sheet, place{from.row + i, from.column + c}.name(), text))
			}
		}
	}
	for _, change := range changes {
		verb, what, _ := strings.Cut(change, " ")
		switch row, _ := strconv.Atoi(what); {
		case verb == "merge":
			first, last, _ := strings.Cut(what, ":")
			testenv.OK(t, f.MergeCell(sheet, first, last))
		case verb == "hide" && row > 0:
			testenv.OK(t, f.SetRowVisible(sheet, row, false))
		case verb == "hide":
			testenv.OK(t, f.SetColVisible(sheet, what, false))
		case verb == "pad":
			testenv.OK(t, f.SetColStyle(sheet, what, testenv.Must(f.NewStyle(&excelize.Style{CustomNumFmt: new("000")}))(t)))
		default:
			testenv.OK(t, f.SetCellStr(sheet, verb, what))
		}
	}
	return testenv.Must(f.WriteToBuffer())(t).Bytes()
}

func TestSheetsReadAsTheirCSV(t *testing.T) {
	const (
		rows  = "a,5,5,1|a,2,7,0|b,4,4,1|b,3,8,0|b,9,1,0|a,6,2,1"
		table = "g,x,z,y|" + rows
	)
	bare := testenv.Must(dataset.Read(t.Context(), strings.NewReader("g,y\n7,1\n120,0\n"), "f", dataset.Options{Categorical: []string{"g"}}))(t).Schema()
	for name, c := range map[string]struct {
		data      []byte
		o         dataset.Options
		csv, says string
	}{
		"merged down and across": {
			data: drawn(t, "A1", "g,x,z,y|a,5,,1|,2,7,0|b,4,,1|,3,8,0|,9,1,|a,6,2,1", "merge A2:A3", "merge A4:A6", "merge B2:C2", "merge B4:C4", "merge D5:D6"),
			csv:  table, says: "such as B2:C2",
		},
		"merged title and header": {
			data: drawn(t, "A1", "Trial|g,measured,,y|,x,z,|"+rows, "merge A1:D1", "merge A2:A3", "merge B2:C2", "merge D2:D3"), csv: table, says: "header on row 3",
		},
		"a band":              {data: drawn(t, "A1", "x,y|5,1|7,|6,0", "merge A3:B3"), csv: "x,y|5,1|6,0"},
		"rows of two heights": {data: drawn(t, "A1", "x,y||5,1||7,0", "merge A1:A2", "merge B1:B2", "merge A3:A4", "merge B3:B4"), csv: "x,y|5,1|7,0"},
		"a huge span": {
			data: replaced(t, "</sheetData>", `</sheetData><mergeCells><mergeCell ref="B4:XFD1048576"/></mergeCells>`), csv: "x,y|1.125,0|1.125,1|1.125,0|1.125,0",
		},
		"hidden":               {data: drawn(t, "A1", table, "hide D", "hide B", "hide 3", "hide 4"), csv: "g,z|a,5|a,7|b,4|b,8|b,1|a,2", says: "like the others: 2"},
		"hidden, and named":    {data: drawn(t, "A1", table, "hide B:D"), o: dataset.Options{Label: "y", Numeric: []string{"x", "3"}}, csv: table},
		"a spacer":             {data: drawn(t, "B2", "x,,y|5,,1|7,,0"), csv: "x,y|5,1|7,0"},
		"a summary beside":     {data: drawn(t, "A1", table, "F1 of", "G1 mean", "F2 y", "G2 0.5"), o: dataset.Options{Label: "y"}, csv: table, says: "those in F:G"},
		"a summary before":     {data: drawn(t, "D1", table, "A1 of", "B1 mean", "A2 y", "B2 0.5"), csv: table, says: "those in A:B"},
		"a short column":       {data: drawn(t, "A1", "x,z,,y|5,1,,1|7,2,,0|3,3|4,4|6,1|8,2"), o: dataset.Options{Label: "y"}, csv: "x,z,y|5,1,1|7,2,0"},
		"a far cell in each":   {data: drawn(t, "A1", "x,y|5,1|7,0", "XFD1 1", "XFD2 1", "XFD3 1"), csv: "x,y|5,1|7,0", says: "those in XFD"},
		"a table far away":     {data: drawn(t, "XFC70", "x,y|5,1|7,0", "A1 Trial"), csv: "x,y|5,1|7,0", says: "header on row 70"},
		"a far last row":       {data: replaced(t, "</sheetData>", `<row r="1048576"><c><v>4</v></c><c><v>1</v></c></row></sheetData>`), csv: "x,y|1.125,0|1.125,1|1.125,0|1.125,1|4,1"},
		"padded codes":         {data: drawn(t, "A1", "g,y|7,1|120,0|7,0", "pad A"), csv: "g,y|007,1|120,0|007,0", says: "as codes"},
		"padded, for a model":  {data: drawn(t, "A1", "g,y|7,1|120,0", "pad A"), o: dataset.Options{Like: &bare}, csv: "g,y|7,1|120,0"},
		"runs and escapes":     {data: replaced(t, `<c r="A1" t="s"><v>0</v>`, `<c><is><r><t>d_x00E9_</t></r> <r><t>_x005F_x0041_</t></r><rPh><t>no</t></rPh></is>`), csv: "dé_x0041_,y|1.125,0|1.125,1|1.125,0|1.125,1"},
		"a formula's own zero": {data: replaced(t, `<v>1.125</v>`, `<f>1-1</f><v>0</v>`), csv: "x,y|0,0|1.125,1|1.125,0|1.125,1"},
	} {
		t.Run(name, func(t *testing.T) {
			c.o.Mixed = true
			got := testenv.Must(dataset.Read(t.Context(), bytes.NewReader(c.data), "f", c.o))(t)
			want := testenv.Must(dataset.Read(t.Context(), strings.NewReader(strings.ReplaceAll(c.csv, "|", "\n")), "f", c.o))(t)
			notes := strings.Join(got.Notes, "\n")
			if !reflect.DeepEqual([]any{got.Samples, got.Labels, got.Columns}, []any{want.Samples, want.Labels, want.Columns}) || !strings.Contains(notes, c.says) {
				t.Errorf("got %v, %v, %q\n%s", got.Samples, got.Labels, got.Columns, notes)
			}
		})
	}
}

func TestSheetsThatAreRefused(t *testing.T) {
	var diagonal strings.Builder
	for c := range mostColumns {
		diagonal.WriteString(`<row><c r="` + place{c + 6, c}.name() + `"><v>1</v></c></row>`)
	}
	for says, data := range map[string][]byte{
		`cell A1 refers to the shared string "-1"`: replaced(t, "<v>0</v>", "<v>-1</v>"),
		`cell A1 refers to the shared string "x"`:  replaced(t, "<v>0</v>", "<v>x</v>"),
		`cell A2 has "P1M"`:                        replaced(t, `"A2"><v>1.125`, `"A2" t="d"><v>P1M`),
		"cell A2 has a formula":                    replaced(t, `"A2"><v>1.125</v>`, `"A2" t="str"><f>B2</f>`),
		"A2:A4 and A3:B3 overlap":                  replaced(t, "</sheetData>", `</sheetData><mergeCell ref="A2:A4"/><mergeCell ref="A3:B3"/>`),
		"delete any stray cells":                   replaced(t, "</sheetData>", diagonal.String()+"</sheetData>"),
	} {
		if _, err := dataset.Read(t.Context(), bytes.NewReader(data), "f", dataset.Options{}); !errors.Is(err, dataset.ErrParse) || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}

func TestFormulasThatCannotBeTrusted(t *testing.T) {
	for _, c := range []struct {
		calculation
		results string
		refused bool
	}{
		{calculation{}, "0 0", false}, {calculation{OnLoad: true}, "1 0.0", true}, {calculation{Completed: new(false)}, "1 2", true},
		{calculation{Mode: "manual"}, "0 0", true}, {calculation{Mode: "manual"}, "0 2 0", false},
	} {
		f := formulas{c.calculation, map[int]int{}}
		var err error
		for row, value := range strings.Fields(c.results) {
			err = errors.Join(err, f.see(&cell{place: place{row + 1, 2}, value: value, hasValue: true}))
		}
		if err = errors.Join(err, f.finish()); (err != nil) != c.refused {
			t.Errorf("%+v: got %v", c, err)
		}
	}
}

func TestStrictDatesAndDurations(t *testing.T) {
	w := &workbook{styles: []style{{}, {shows: aTime}}}
	for raw, want := range map[string]string{
		"PT30H15M0S": "108900", "P1DT1.5S": "86401.5", "-PT2M": "-120", "PT0H14M59.9999999S": "900", "10:30:00.000": "37800", "T00:01": "60",
		"1899-12-31T00:02:00": "120", "2024-02-29": "2024-02-29", "2024-02-29T00:00:00Z": "2024-02-29", "2024-02-29T09:59:59.99999999999": "2024-02-29T10:00:00Z",
	} {
		if got, err := w.spell(&cell{kind: "d", style: 1, value: raw}, new(cells.SheetOptions)); got != want || err != nil {
			t.Errorf("%s: got %s, %v", raw, got, err)
		}
	}
}
