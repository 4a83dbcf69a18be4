package dataset

import (
	"reflect"
	"strings"
	"testing"
)

const body = "1.5,2.25,1\n-0.5,30,0\n4,0.125,1\n"

var (
	threeRows = matrix{{1.5, 2.25, 1}, {-0.5, 30, 0}, {4, 0.125, 1}}
	unlabeled = matrix{{1.5, 2.25}, {-0.5, 30}, {4, 0.125}}
	likeAB    = &Schema{Features: 2, Columns: []string{"a", "b"}, LabelColumn: "y", Format: formatCSV, IndexBase: 1}
	likeTwo   = &Schema{Features: 2, Format: formatCSV, IndexBase: 1}
)

var csvReadings = []reading{
	{name: "header", text: "a,b,y\n" + body, want: threeRows},
	{name: "no header", text: body, want: threeRows, note: "no header"},
	{name: "one row", text: "a,b,y\n5,6,7", want: matrix{{5, 6, 7}}},
	{name: "tabs", text: "a b\tc, d\ty\r\n1.5\t2.25\t1\r\n\t\t\r\n-0.5\t30\t0\r\n4\t0.125\t1", want: threeRows},
	{name: "decimal commas", text: "1,5;2,25;1\n\u22120,5;30;0\n4;0,125;1,0\n", want: threeRows, note: "decimal commas"},
	{name: "quoted decimal commas", text: "a,b,y\n\"1,5\",\"2,25\",1\n\"-0,5\",30,0\n4,\"0,125\",1\n", want: threeRows},
	{name: "savetxt", text: "# a b y\n1.5  2.25 1\n -0.5 30\t0 \n4 0.125 1\n", options: Options{Label: "y"}, want: threeRows},
	{name: "quotes", text: "\"a\n\"\"1\"\",\", \"b\" ,5\" y\n\"1.5\", \"2.25\",1\n-0.5,30,\"0\"\n4,0.125,1\n", want: threeRows},
	{name: "text with line ends", text: "t,a,y\n\"x\n1,2,3\n\",5,1\n5\",7,0\n", options: Options{Ignore: []string{"t"}}, want: matrix{{5, 1}, {7, 0}}},
	{name: "title", text: "Survey, 2024\nRows,3,\n,,\n# note, a, b\na,b,y\n" + body, want: threeRows, note: "skipped 4 lines"},
	{name: "title and no header", text: "Survey\n\n" + body, want: threeRows, note: "skipped"},
	{name: "long comment", text: strings.Repeat("# note\n", 30) + body, want: threeRows, note: "skipped 30 lines"},
	{name: "ids like comments", text: "#a,5,1\n#b,7,0\n", options: Options{Ignore: []string{"1"}}, want: matrix{{5, 1}, {7, 0}}},
	{name: "sep line", text: "sep=:\na:y\n5:1\n", want: matrix{{5, 1}}},
	{name: "trailing delimiter", text: "a,b,y,\n1.5,2.25,1,\n-0.5,30,0,\n4,0.125,1\n", want: threeRows},
	{name: "numbers and a name", text: "1,2,y\n" + body, want: threeRows, note: "header on line 1"},
	{name: "pandas header", text: "0,1,2\n" + body, want: threeRows, note: "header on line 1"},
	{name: "counting header", text: "1,2,3\n" + body, want: threeRows, note: "header on line 1"},
	{name: "header denied", text: "1,2,3\n4,5,6\n", options: Options{Header: "no"}, want: matrix{{1, 2, 3}, {4, 5, 6}}},
	{name: "header asserted", text: "2019,2020,7\n" + body, options: Options{Header: "yes"}, want: threeRows},
	{name: "pandas index", text: ",0,1,2\n0,1.5,2.25,1\n1,-0.5,30,0\n2,4,0.125,1\n", want: threeRows, note: "row numbers"},
	{name: "R row names", text: "\"a\" \"b\" \"y\"\n\"1\" 1.5 2.25 1\n\"2\" -0.5 30 0\n\"3\" 4 0.125 1\n", want: threeRows, note: "row numbers"},
	{name: "columns chosen", text: "Y,t,a,b\n1,p,1.5,2.25\n0,,-0.5,30\n1,r,4,0.125\n", options: Options{Label: "y", Ignore: []string{"2"}}, want: threeRows},
	{name: "last not ignored", text: "a,y,t\n5,1,p\n", options: Options{Ignore: []string{"t"}}, want: matrix{{5, 1}}},
	{name: "name over number", text: "0,1,y\n5,6,7\n", options: Options{Label: "1"}, want: matrix{{5, 7, 6}}, note: "name of column 2"},
	{name: "label none", text: body, options: Options{Label: noLabel}, want: threeRows, note: "no header"},
	{name: "thousands", text: "a;b;y\n1.234,5;2\u00a0000;1\n", options: Options{Decimal: "comma"}, want: matrix{{1234.5, 2000, 1}}},
	{name: "Windows-1252", text: "gr\xf6\xdfe,a\n1,5\n", options: Options{Label: "größe", Encoding: "windows-1252"}, want: matrix{{5, 1}}},
	{name: "declared encoding", text: "\xe4\xe0,a\n1,5\n", options: Options{Label: "да", Encoding: "windows-1251"}, want: matrix{{5, 1}}},
	{name: "like by name", text: "y,B,t,a\n1,2.25,p,1.5\n0,30,q,-0.5\n1,0.125,,4\n", options: Options{Like: likeAB}, want: threeRows, note: `column 3 ("t")`},
	{name: "like without label", text: "b,a\n2.25,1.5\n30,-0.5\n0.125,4\n", options: Options{Like: likeAB}, want: unlabeled},
	{name: "like with blank labels", text: "a,b,y\n1.5,2.25,\n-0.5,30,\n4,0.125,\n", options: Options{Like: likeAB}, want: unlabeled},
	{name: "like by position", text: body, options: Options{Like: likeAB}, want: threeRows, note: "model's order"},
	{name: "like with numbers for names", text: "1,0,1\n0,0,1\n", options: Options{Like: &Schema{Features: 2, Columns: []string{"0", "1"}}}, want: matrix{{1, 0, 1}, {0, 0, 1}}, note: "no header"},
	{name: "like by count", text: "1.5,2.25\n-0.5,30\n4,0.125\n", options: Options{Like: likeTwo}, want: unlabeled, note: "no label"},
	{name: "like with one column", text: "a\n5\n6\n", options: Options{Like: &Schema{Features: 1, Columns: []string{"a"}, Format: formatCSV}}, want: matrix{{5}, {6}}},
}

var csvRefusals = []refusal{
	{name: "header only", text: "a,b,y\n", says: "no rows"},
	{name: "empty cell", text: "a,b,y\n" + body + "1,,0\n", line: 5, says: `column 2 ("b") is empty`},
	{name: "empty cell on top", text: "5,,0\n" + body, line: 1, says: "column 2 is empty"},
	{name: "gaps on top", text: "no,NA,,3\nno,7,2,3\nyes,2,2,1\n", options: Options{Label: "1"}, line: 1, says: "missing"},
	{name: "bad cell on top", text: "5 cm,no\n7,no\n3,yes\n", line: 1, says: "--header"},
	{name: "text column", text: "t,a,y\nx,1,2\n", line: 2, says: "--ignore t"},
	{name: "infinity", text: "a,y\n1,1\n-Inf,2\n", line: 3, says: "not finite"},
	{name: "missing label", text: "a,y\n1,yes\n3,NA\n", line: 3, says: "missing"},
	{name: "word among numbers", text: "a,b,y\n" + body + "1,2,one\n", line: 5, says: "among numeric labels"},
	{name: "short row", text: "a,b,y\n" + body + "1,2\n" + body, line: 5, says: "2 cells"},
	{name: "long row", text: "a,b,y\n" + body + "1,2,3,4\n" + body, line: 5, says: "4 cells"},
	{name: "bare decimal commas", text: "a,b,y\n1,5,2,5,1\n7,5,3,5,0\n", line: 1, says: "3 names"},
	{name: "open quote", text: "a,b,y\n" + body + "1,2,\"x\n" + body, line: 5, says: "never closed"},
	{name: "line after a quoted line end", text: "a,\"y\n\"\n1,\"p\nq\"\nx,p\n3,p\n4,p\n", line: 5, says: `"x"`},
	{name: "counting row", text: "1,2,3\n4,5,6\n", line: 1, says: "--header yes"},
	{name: "years", text: "2019,2020,y\n" + body, line: 1, says: "--header yes"},
	{name: "wavelengths", text: "400,410,420\n" + body, line: 1, says: "--header yes"},
	{name: "both marks", text: "a;y\n1.5;1\n2,5;0\n", line: 3, says: "--decimal"},
	{name: "comma in doubt", text: "a,y\n7,1\n\"1,200\",0\n", line: 3, says: "--decimal"},
	{name: "thousands", text: "a,y\n\"1,200.5\",0\n", line: 2, says: "--decimal point"},
	{name: "wrong mark", text: "a;y\n1.5;1\n", options: Options{Decimal: "comma"}, line: 2, says: "--decimal point"},
	{name: "no such column", text: "a,b,y\n" + body, options: Options{Label: "z"}, says: `"a", "b", "y"`},
	{name: "repeated name", text: "a,a,y\n" + body, options: Options{Label: "a"}, says: "give its number"},
	{name: "label ignored", text: body, options: Options{Label: "1", Ignore: []string{"1"}}, says: "both"},
	{name: "like lacks a column", text: "a,c,y\n" + body, options: Options{Like: likeAB}, says: `"b"`},
	{name: "like too wide", text: "5,6,7,8\n", options: Options{Like: likeTwo}, says: "2 features"},
	{name: "not UTF-8", text: "a,y\r\n1,no\r\n2,s\xed\r\n", line: 3, says: "--encoding windows-1252"},
	{name: "UTF-16 with no mark", text: "\xe9\x00,\x00y\x00\n\x00", line: 1, says: "--encoding utf-16le"},
	{name: "workbook", text: "PK\x03\x04....", says: "zip"},
}

func TestCSV(t *testing.T)         { checkReadings(t, csvReadings) }
func TestCSVRefusals(t *testing.T) { checkRefusals(t, csvRefusals) }

func TestSchema(t *testing.T) {
	s := mustParse(t, "\ufeff a ,y,\"b\"\n"+body, Options{Label: "2"})
	want := *likeAB
	want.Roles = "flf"
	if got := s.Schema(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
