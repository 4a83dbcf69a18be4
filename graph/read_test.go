package graph

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"

	"github.com/dsa/dsa/internal/testenv"
)

const banner = "%%MatrixMarket matrix "

// utf16 encodes ASCII text with a unit such as "%c\x00".
func utf16(unit, text string) (encoded string) {
	for _, c := range text {
		encoded += fmt.Sprintf(unit, c)
	}
	return encoded
}

// spellings all hold a triangle with a tail.
var spellings = map[string]string{
	"from 0":                  "0 1\n1 2\n0 2\n2 3\n",
	"from 1":                  "2 3\n1 2\n1 3\n3 4",
	"gaps":                    "5 70\n70 900\n5 900\n900 9223372036854775807\n",
	"padded":                  " 01   2 \n\n2\t3\n 1 \t 003\n3 4\t\n",
	"floats":                  "0.0e+00 1.0e+00\n1.0 2.0\n0 2\n2 3\n",
	"repeats and loops":       "0 1\n1 0\n1 1\n1 2\n0 2\n2 3\n2 3\n",
	"comments":                "# a\n% b\n0 1 # c, d\n1 2 #e\n  # f\n0 2\n2 3\n",
	"weights":                 "0 1 5\n1 2 -1\n0 2 7\n2 3 2\n",
	"some weights":            "0 1 0,5\n1 2\n0 2 0.25\n2 3\n",
	"NetworkX":                "a b {}\nb c {'weight': 1, 'k': 2}\na c {}\nc d {}\n",
	"names":                   "z y\ny x\nz x\nx 7\n",
	"arrows":                  "a -> b\nb -> c\na -- c\nc -> d\n",
	"quoted names":            "\"a, b\" \"c d\"\n\"c d\"  e\n\"a, b\" e\n'e' f\n",
	"names with blanks":       "Source,Target\nLa Paz,San José\nSan\u00a0José, Lima\nLa Paz,Lima\nLima,Gate #2;b\n",
	"header":                  "source,target,weight\n0,1,2\n1,2,\n0,2,1\n2,3,1\n,,\n",
	"other header":            "von;nach;Gewicht\n0;1;0,5\n1;2;1\n0;2;1\n2;3;1\n",
	"title":                   "Links, 2nd survey\nsep=;\nfrom;to\n0;1\n1;2\n0;2\n2;3\n",
	"index column":            ",src,dst\n0,1,2\n1,2,3\n2,1,3\n3,3,4\n",
	"BOM and CRLF":            "\ufeff0,1\r\n1,2\r\n0,2\r\n2,3\r\n",
	"CR":                      "0 1\r1 2\r0 2\r2 3\r",
	"UTF-16":                  "\xff\xfe" + utf16("%c\x00", "0\t1\r\n1\t2\r\n0\t2\r\n2\t3\r\n"),
	"UTF-32":                  "\xff\xfe\x00\x00" + utf16("%c\x00\x00\x00", "0 1\n1 2\n0 2\n2 3\n"),
	"a quoted line end":       "from,to,why\na,b,\"one\n\n# two\"\nb,c,\na,c,\nc,d,\n",
	"tuples and commas":       "(0, 0),(0, 1),{}\n(0, 1),(1, 1),{}\n(0,0),(1,1),{}\n(1, 1),(2, 1),{}\n",
	"pairs":                   "(0, 1)\n(1, 2),\n[0, 2]\n(2, 3)\n",
	"hashtags in a chain":     "from,to\nann,bob\nbob,#c\nann,#c\n#c,dan\n",
	"quoted hashtags":         "#a note\nann #go\n\"#go\" #c\n\"#c\" ann\n\"#c\" #d\n",
	"paired titles":           "user1,user2\na,b\nb,c\na,c\nc,d\n",
	"titles with a direction": "day,from_city,to_city\n1,a,b\n1,b,c\n2,a,c\n2,c,d\n",
	"paired nodes":            "h1,h2\nh2,h3\nh1,h3\nh3,h4\n",
	"one weight throughout":   "0 1 1\n1 2 1\n2 0 1\n3 2 1\n",
	"a length of 0":           "source,target,length\n0,1,0\n1,2,4\n0,2,1\n2,3,1\n",
	"KONECT's weights":        "% asym weighted\n1 2 3\n2 3 0\n3 1 2\n4 3 1\n",
	"a separator at each end": ",source,target,weight,\n0,0,1,4,\n1,1,2,5,\n2,0,2,3,\n3,2,3,3,\n",
	"edges left out":          "0 1\n#1 3\n1 2\n0 2\n2 3\n",
	"letters as nodes":        "u v\nv w\nu w\nw x\n",
	"pandas' own names":       ",0,1\n0,5,6\n1,6,7\n2,5,7\n3,7,8\n",
	"pandas' header":          "0,1\n5,6\n6,7\n5,7\n7,8\n",
	"pandas' header, weights": "0,1,2\n1,2,0.5\n0,2,1.0\n2,3,0.5\n1,0,2.5\n",
	"a column of ids":         "id;p;q\n1;5;6\n2;6;7\n3;5;7\n4;7;8\n",
	"ids as nodes":            "id,parent,weight\n1,2,7\n2,3,7\n3,1,7\n4,3,7\n",
	"a weight left out":       "0\t1\t5\n1\t2\t5\n2\t0\t\n3\t2\t5\n",
	"R, unquoted":             "V1\tV2\n1\t0\t1\n2\t1\t2\n3\t0\t2\n4\t2\t3\n",
	"weights not named":       "from to\n0 1 5\n1 2 5\n0 2 5\n2 3 5\n",
	"METIS":                   "% c\n4 4\n2 3\n1 3\n1 2 4\n3\n",
	"METIS with weights":      "4 4 011 2\n9 9 2 5 3 6\n9 9 1 5 3 7\n9 9 1 6 2 7 4 8\n9 9 3 8\n",
	"matrix":                  "0 1 1 0\n1 0 1 0\n1 1 0 1\n0 0 1 0\n",
	"matrix of weights":       "0,2,3,0\n2,0,4,0\n3,4,0,5\n0,0,5,0\n",
	"Laplacian":               "2 -1 -1 0\n-1 2 -1 0\n-1 -1 3 -1\n0 0 -1 1\n",
	"matrix from pandas":      ",0,1,2,3\n0,0.0,1.0,1.0,0.0\n1,0,0,1,0\n2,0,0,0,1\n3,0,0,0,0\n",
	"matrix from R":           "\"V1\" \"V2\" \"V3\" \"V4\"\n\"1\" 0 1 1 0\n\"2\" 1 0 1 0\n\"3\" 1 1 0 1\n\"4\" 0 0 1 0\n",
	"matrix with a header":    "a;b;c;d\n0;0,5;1;0\n0,5;0;1;0\n1;1;0;1\n0;0;1;0\n",
	"matrix, rows moved":      ",a,b,c,d\nd,,,1\nb,1\nc,TRUE,1\na\n",
	"matrix with a title":     "sep=:\nLinks\n:a:b:c:d:\na:0:1:1:0:\nb:1:0:1:0:\nc:1:1:0:1:\nd:0:0:1:0:\n",
	"market from Fortran":     banner + "coordinate real symmetric\n4 4 5\n2 1 1.0D+00\n3 1 2d-1\n3 2 1\n4 3 1\n4 1 0.0D0\n",
	"market pattern":          banner + "coordinate pattern symmetric\n% c\n4 4 4\n2 1\n3 1\n3 2\n4 3\n",
	"market with a zero":      banner + "Coordinate Real General\n4 4 6\n1 1 2\n1 2 -1\n3 1 1e-3\n2 3 1\n4 3 1\n1 4 0\n",
	"market array":            banner + "array integer symmetric\n4 4\n0\n1\n1\n0\n0\n1\n0\n0\n1\n0\n",
	"market array, skew":      banner + "array real skew-symmetric\n4 4\n1\n1\n0\n1\n0\n1\n",
	"market array, whole":     banner + "array real general\n4 4\n" + strings.ReplaceAll("0 1 1 0 1 0 1 0 1 1 0 1 0 0 1 0", " ", "\n"),
}

var refusals = map[string]string{
	"":                                    "g has no edges",
	"source,target\n":                     "g has no edges",
	"0 1\n2\n":                            "g:2: an edge needs two nodes",
	"0,1\n,2\n":                           "g:2: an edge needs two nodes",
	"1 2\n3 4\n":                          "2 components, and no path joins node 3 to node 1",
	"a b\nc d\n":                          `node "c" (line 2)`,
	"0 1\n1 2\n2 3x\n":                    `g:3: node "3x" is not a number`,
	"0 1\n1 -2\n":                         `g:2: node "-2" is outside`,
	"0 99999999999999999999\n":            "is outside",
	"0 1\n1 2.5\n":                        "not a whole number",
	"1 2\n2 1.000\n":                      "thousands separator",
	"1 1.23457E+11\n":                     "rounded",
	"0 1 2\n1 2\n2 3\n":                   "g:2: line 1 has 3 columns",
	"0 1 1\n1 0 1\n1 1 0\n0 1 0\n":        "adjacency matrix",
	"3 2\n0 1\n1 2\n":                     "g:1: this may be an edge or the counts",
	"a,b\nb,\"c\n":                        "g:2: a quote is never closed",
	"0 1\n\x01\x02\x00":                   "g:2: there are zero bytes",
	"\x1f\x8b\x08":                        "gzip",
	"4 4\n2 3\n1 3\n1 2 4\n2\n":           "nor is it a METIS file: node 3 lists node 4",
	"0,1,2\n1,0,3\n2,0,\n3,1,\n":          "column numbers",
	"0 1 2\n1 0 2\n2 0 1\n3 0 1\n4 5 6\n": "row numbers",
	"0 1 3\n1 0 2\n2 1 3\n3 0 2\n":        "list of neighbours",
	"\t#a\tb":                             "g has no edges",
	",a,b,c,note\na,0,2,1,x\nb,2,0,1,x\nc,1,1,0,x\n": "is square",
	"0,a,b\n1,b,c\n2,a,c\n":                          "is not a number",
	"a pp b\nb pp c\nc pp a\n":                       "third column",
	"0 0 1 1 2 3\n1 2 2 3 3 4\n":                     "an edge in each column",
	"a,b,c,d,e,f\nb,c,d,e,f,g\n":                     "an edge in each column",
	"0 1 2\n1 2 0\n":                                 "an edge in each column",
	"0,1,2,3\n5,6,6,7\n6,5,7,6\n":                    "an edge in each column",
	",0,1,2\n0,4,5,6\n1,5,6,7\n":                     "an edge in each column",
	"1 1 0\n1 0 1\n0 1 1\n":                          "incidence",
	"1 0\n1 1\n0 1\n":                                "incidence",
	"-1 1 0\n0 -1 1\n":                               "incidence",
	",0,1\n0,1,1\n1,0,1\n2,1,0\n":                    "incidence",
	",e0,e1,e2\na,1,0,1\nb,1,1,0\nc,0,1,1\n":         "incidence",
	"#a #b #d\n#b #a #c\n#c #b #d\n#d #a #c\n":       "a comment or a node's name",
	"a c #b\n#b a c\nc a #b\n":                       "a comment or a node's name",
	"#a #c #b\n#b\n#c\n":                             "a comment or a node's name",
	"a,c,#b\n#b,a\nc,a,#d\n#d,c\n":                   "a comment or a node's name",
	"0 1\n\x01\x02\n":                                "g:2: this is not text",
	"\xe4 \xf6\n":                                    "g:1: the text is not UTF-8",
	"Lund Ystad\nYstad lund\n":                       `g:2: "lund" differs only in case, width or a final point from "Lund" on line 1`,
	"Lund Ystad\nYstad Lund.\n":                      "spell them alike",
	"1,2\n#DIV/0!,1\n2,3\n":                          "g:2: node \"#DIV/0!\" is a spreadsheet",
	"0 0 2 2 0 0\n0 0 0 2 2 0\n3 0 0 0 0 3\n0 0 0 0 1 1\n0 4 4 0 0 0\n": "looks like a matrix",
	"von,nach\na,b\nb,c\na,c\n":                                         "if line 1 is a header, call the columns of the nodes source and target",
	"0 1 2\n1 2 3\n2 3 1\n3 4 1\n":                                      "name every column",
	"4 3\n1 2\n2 3\n2 4\n":                                              "the counts of nodes and edges",
	"0,1\n1,2\n2,3\n3,1\n":                                              "g:1: this may be an edge or the column numbers",
	"0,1,2\n0,2,7\n1,2,7\n2,3,9\n":                                      "g:1: this may be an edge or the column numbers",
	"0 1 0.5\n0 2 0.0\n1 2 1\n":                                         "g:2: a weight of 0",
	"weight,from,to\n1,a,b\n0,b,c\n":                                    "g:3: a weight of 0",
	"from,to\nann,bob\n#ann,cy\nbob,cy\n":                               "g:3: # or % may start",
	"ann bob\n#go ann\n":                                                "g:2: # or % may start",
	"0 1 1 0\n0 0 1 1\n1 0 0 1\n1 1 0 0\n":                              "or an incidence matrix",
	"u v\n" + strings.Repeat("a b\n", 9) + "a u\n":                      "g:1: this may be a header or an edge",
	"[(0, 1), (1, 2)]":                                                  "printed list",
	"<?xml version='1.0'?>\n<graphml xmlns=''>":                         "this is GraphML",
	"Creator \"x\"\ngraph\n[\n node [ id 0 ]":                           "this is GML",
	"strict digraph G {\na -> b\n}":                                     "DOT",
	"*Vertices 2\n1 a\n":                                                "Pajek",
	"c x\np edge 2 1\ne 1 2\n":                                          "DIMACS",
	banner + "coordinate\n":                                             "g:1: the banner",
	banner + "array rael general":                                       `did you mean "real"?`,

	banner + "coordinate pattern general\n":                               "before its size line",
	banner + "coordinate pattern general\n2 3 0\n":                        "square",
	banner + "coordinate pattern general\n2 2\n":                          "g:2: the size line",
	banner + "coordinate pattern general\n2 2 1\n0 1\n":                   "g:3: index \"0\"",
	banner + "coordinate pattern general\n2 2 99999999999\n2 1\n":         "after 1 of its 99999999999",
	banner + "coordinate pattern general\n2 2 1\n2 1\n1 2\n":              "g:4: there are more entries",
	banner + "coordinate pattern general\n3 3 1\n2 1\n":                   "node 3 to node 1",
	banner + "coordinate pattern general\n2000000000 2000000000 1\n2 1\n": "node 3 has no edge",
	banner + "coordinate real general\n2 2 1\n2 1\n":                      "3 numbers",
	banner + "coordinate real general\n2 2 1\n2 1 NaN\n":                  "not a number",
}

func TestReadSpellings(t *testing.T) {
	for name, text := range spellings {
		g, err := Read(iotest.OneByteReader(strings.NewReader(text)), name)
		if err != nil {
			t.Error(err)
		} else if got := listEdges(g); got != "0-1 0-2 1-2 2-3" {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestReadCompressed(t *testing.T) {
	for name, text := range spellings {
		var packed bytes.Buffer
		w := gzip.NewWriter(&packed)
		testenv.Must(io.WriteString(w, text))(t)
		testenv.OK(t, w.Close())
		if g, err := Read(&packed, name); err != nil || listEdges(g) != "0-1 0-2 1-2 2-3" {
			t.Errorf("%s: got %v, %v", name, g, err)
		}
	}
}

func TestReadFiles(t *testing.T) {
	for name, want := range map[string][2]int{
		"tuple-nodes.edgelist": {4, 4}, "hash-nodes.csv": {4, 4}, "konect-bip.txt": {6, 5}, "nfd-node.csv": {3, 3}, "empty-last-cell.tsv": {3, 3},
		"pandas-index-edges.csv": {4, 5}, "r-table-edges.txt": {4, 5}, "vw-header.csv": {3, 2}, "petersen.graph": {10, 15},
	} {
		if g := build(t, "file:"+filepath.Join("testdata", name), 0); [2]int{g.Nodes(), g.Edges()} != want {
			t.Errorf("%s has %d nodes and %d edges, want %v", name, g.Nodes(), g.Edges(), want)
		}
	}
}

func TestReadRefuses(t *testing.T) {
	for text, want := range refusals {
		_, err := Read(strings.NewReader(text), "g")
		wantError(t, err, nil, want)
	}
	_, err := Read(io.MultiReader(strings.NewReader("0 1\n1 2"), iotest.ErrReader(io.ErrUnexpectedEOF)), "g")
	wantError(t, err, io.ErrUnexpectedEOF, "g:")
}

func TestReadNotesWhatItInferred(t *testing.T) {
	g, err := Read(strings.NewReader("from,to,km\n1,2,9\n2,1,9\n2,2,0\n2,5,3\n"), "g")
	if err != nil {
		t.Fatal(err)
	}
	want := []string{
		`line 1 is taken as a header: "from to km"`,
		"columns other than the two nodes, such as weights, are ignored",
		"node ids run from 1 to 5 with gaps, and are renumbered in order",
		"self-loops dropped: 1",
		"repeated or reversed edges merged: 1",
	}
	if !slices.Equal(g.Notes(), want) {
		t.Errorf("got %q", g.Notes())
	}
}

func TestAFileMayHaveAnotherEncoding(t *testing.T) {
	path := filepath.Join(t.TempDir(), "edges.txt")
	spec := testenv.Must(Parse("file:" + path))(t)
	for name, text := range map[string]string{
		"windows-1252": "\xe4 \xf6\n\xf6 \xfc\n\xe4 \xfc\n\xfc x\n", "utf-16be": utf16("\x00%c", spellings["from 0"]),
	} {
		testenv.OK(t, os.WriteFile(path, []byte(text), 0o600))
		_, err := spec.Build(0, 1)
		wantError(t, err, nil, "--encoding "+name)
		if g := testenv.Must(testenv.Must(spec.WithEncoding(name))(t).Build(0, 1))(t); listEdges(g) != "0-1 0-2 1-2 2-3" {
			t.Errorf("%s: got %s", name, listEdges(g))
		}
	}
	_, err := spec.WithEncoding("morse")
	wantError(t, err, nil, "is not known")
}

func TestReadRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := randomGraph(t)
		separator := rapid.SampledFrom([]string{" ", "\t", ",", ", ", ";", "|"}).Draw(t, "separator")
		base, stride := rapid.IntRange(0, 1e9).Draw(t, "base"), rapid.IntRange(1, 1e6).Draw(t, "stride")
		var text strings.Builder
		for n := range want.Nodes() {
			for _, m := range want.Neighbors(n) {
				fmt.Fprintf(&text, "%d%s%d\n", base+n*stride, separator, base+int(m)*stride)
			}
		}
		if got, err := Read(strings.NewReader(text.String()), "g"); err != nil || listEdges(got) != listEdges(want) {
			t.Fatalf("got %v, %v from\n%s", got, err, &text)
		}
	})
}

func TestFileFixesTheNodeCount(t *testing.T) {
	path := filepath.Join(t.TempDir(), "edges.txt")
	if err := os.WriteFile(path, []byte(spellings["from 0"]), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, nodes := range []int{0, 4} {
		if g := build(t, "file:"+path, nodes); g.Nodes() != 4 {
			t.Errorf("got %d nodes", g.Nodes())
		}
	}
	_, err := New("file:"+path, 5, 0)
	wantError(t, err, nil, "has 4 nodes, not the 5")
}

func TestPublicGraphs(t *testing.T) {
	data := testenv.Data(t, "")
	// The Laplacian's extreme non-zero eigenvalues are from LAPACK's dense solver.
	for _, c := range []struct {
		file          string
		nodes, edges  int
		second, large float64
	}{
		{"karate.mtx", 34, 78, 0.4685252267, 18.13669597},
		{"powergrid.edgelist", 4941, 6594, 0.0007592122114, 20.10961638},
	} {
		g := build(t, "file:"+filepath.Join(data, "graphs", c.file), 0)
		w := weigh(t, Laplacian, g)
		s, want := spectrum(t, w), 0.75*c.second/c.large
		if g.Nodes() != c.nodes || g.Edges() != c.edges || math.Abs(s.DiffMin/want-1) > 1e-8 || w.Check() != nil {
			t.Errorf("%s: %d nodes, %d edges, %+v, %v; want γ′ = %v", c.file, g.Nodes(), g.Edges(), s, w.Check(), want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, text := range spellings {
		f.Add(text)
	}
	for text := range refusals {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		g, err := Read(strings.NewReader(text), "the file")
		oneWay, oneWayErr := ReadDirected(strings.NewReader(text), "the file")
		if err != nil {
			wantError(t, err, nil, "the file")
			wantError(t, oneWayErr, nil, "the file")
			return
		}
		if checkInvariants(t, g); oneWayErr != nil {
			wantError(t, oneWayErr, ErrDisconnected, "strongly")
		} else if arcs := oneWay.Edges(); arcs < g.Edges() || arcs > 2*g.Edges() {
			t.Errorf("%d arcs make %d edges", arcs, g.Edges())
		}
	})
}

func TestAListOfEdgesMayStartWithZeroAndOne(t *testing.T) {
	for text, want := range map[string]string{
		"0,1\n1,2\n2,3\n": "0-1 1-2 2-3", "0\t1\n0\t2\n1\t2\n": "0-1 0-2 1-2", "0,1\n0,2\n1,3\n": "0-1 0-2 1-3", "0,1\n0,1\n1,2\n": "0-1 1-2",
		"0,1\n0,2\n0,3\n": "0-1 0-2 0-3", "from,to\n0,1\n1,2\n1,3\n": "0-1 1-2 1-3", "0,1\n": "0-1",
	} {
		if g, err := Read(strings.NewReader(text), "g"); err != nil || listEdges(g) != want {
			t.Errorf("%q: %v, %v", text, g, err)
		}
	}
}
