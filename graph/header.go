package graph

import (
	"slices"
	"strings"

	"github.com/dsa/dsa/internal/textfile"
)

// headings are the usual titles of the two node columns.
var headings = [][2]string{
	{"source", "target"}, {"source", "destination"}, {"source", "dest"}, {"src", "dst"}, {"src", "dest"},
	{"src", "tgt"}, {"src", "trg"}, {"from", "to"}, {"origin", "destination"}, {"node1", "node2"},
	{"nodea", "nodeb"}, {"id1", "id2"}, {"fromnodeid", "tonodeid"}, {"fromnode", "tonode"},
	{"fromid", "toid"}, {"sourceid", "targetid"}, {"sourcenode", "targetnode"}, {"vertex1", "vertex2"},
	{"parent", "child"}, {"sender", "receiver"}, {"sender", "recipient"}, {"follower", "followee"}, {"start", "end"}, {"ego", "alter"},
}

// nodeColumns finds the two node columns in a row of titles.
func nodeColumns(fields []string, headings [][2]string) (columns [2]int, ok bool) {
	plain := strings.NewReplacer(" ", "", "_", "", "-", "", ".", "")
	titles := make([]string, len(fields))
	for k, field := range fields {
		titles[k] = plain.Replace(strings.ToLower(field))
	}
	for _, pair := range headings {
		if u, v := slices.Index(titles, pair[0]), slices.Index(titles, pair[1]); u >= 0 && v >= 0 {
			return [2]int{u, v}, true
		}
	}
	return columns, false
}

// paired matches titles such as user1 and user2, gene_a and gene_b, or from_city and to_city, with a line feed between.
var paired = textfile.Pattern(`(?i)^(?:(.+?)(?:1|[ _.]a)\n(.+?)(?:2|[ _.]b)|(?:from|source|src)[ _.](.+)\n(?:to|target|dst)[ _.](.+)|(.+)[ _.](?:from|source|src)\n(.+)[ _.](?:to|target|dst))$`)

// pairedColumns finds two neighbouring titles of that kind.
func pairedColumns(fields []string) (columns [2]int, ok bool) {
	for k := 1; k < len(fields); k++ {
		if m := paired().FindStringSubmatch(fields[k-1] + "\n" + fields[k]); m != nil && m[1]+m[3]+m[5] == m[2]+m[4]+m[6] && !isNumeric(fields[k]) {
			return [2]int{k - 1, k}, true
		}
	}
	return columns, false
}

// letters head the two node columns too, but only if no node is called so.
var letters = [][2]string{{"u", "v"}, {"v", "w"}, {"i", "j"}, {"v1", "v2"}, {"n1", "n2"}}

var (
	countName     = textfile.Pattern(`^((?i:id|index|idx|row|no\.?|nr\.?|edge[ _]?(id)?)|X)$`)
	weightName    = textfile.Pattern(`(?i)^(w|weights?|value|count|freq|capacity)$`)
	attributeName = textfile.Pattern(`(?i)^w$|weight|value|cost|length|dist|capacity|time|date|year|count|type|label`)
)

// header is what stands above the edges.
type header struct {
	rows        int      // it and any titles above it
	columns     [2]int   // of the nodes
	titled      bool     // it shows which those are
	short       bool     // the rows have a cell more, which may be the first
	numbersRows bool     // the first column only counts the rows
	namesRows   bool     // as that of a matrix does
	weight      int      // the column of the weights, or −1
	letters     []string // its names, if they could be nodes,
	headerLine  int      // and their line
}

// findHeader looks at the first rows.
func findHeader(head []row) header {
	for k, r := range head {
		h, below := header{rows: k + 1, titled: true, headerLine: r.line}, head[k+1:]
		var ok bool
		if h.columns, ok = nodeColumns(r.cells, headings); !ok {
			h.columns, h.letters = letterColumns(r, below)
			ok = h.letters != nil
		}
		if !ok && headsRowNumbers(r, below) {
			h.columns, h.numbersRows, h.namesRows, ok = [2]int{1, 2}, true, namesRows(r, below), true
		}
		if !ok && !slices.ContainsFunc(r.cells, isNumeric) && hasRowNames(r, below) {
			h.columns, h.numbersRows, ok = [2]int{0, 1}, true, true
		}
		if ok && (k == 0 || !recurs(head[:k], head[k:])) {
			if h.weight = slices.IndexFunc(r.cells, weightName().MatchString); hasRowNames(r, below) {
				h.columns = [2]int{h.columns[0] + 1, h.columns[1] + 1}
				if h.weight >= 0 {
					h.weight++
				}
			} else {
				h.short = len(below) > 0 && len(below[0].cells) > r.width
			}
			return h
		}
	}
	h := header{columns: [2]int{0, 1}, weight: 2}
	// Above numbers, a first row of words is a header in any language.
	if len(head) > 1 && !slices.ContainsFunc(head[0].cells, isNumeric) && !recurs(head[:1], head[1:]) && head[0].cells[0] != "" && groupEnd(head[0].cells[0]) == 0 {
		top, next := head[0].cells, head[1].cells
		if len(next) > 1 && isNumeric(next[0]) && isNumeric(next[1]) || len(top) > 2 && len(next) == len(top) && allHaveNumber(head[1:], len(top)-1) {
			h.rows, h.weight = 1, slices.IndexFunc(top, weightName().MatchString)
		}
	}
	return h
}

// letterColumns finds titles that could also be nodes, unless the rows below show that they are.
func letterColumns(r row, below []row) (columns [2]int, titles []string) {
	columns, ok := nodeColumns(r.cells, letters)
	if !ok && r.line == 1 {
		columns, ok = pairedColumns(r.cells)
	}
	if !ok || len(below) == 0 {
		return columns, nil
	}
	titles = []string{r.cells[columns[0]], r.cells[columns[1]]}
	for _, next := range below {
		if slices.Contains(next.cells, titles[0]) || slices.Contains(next.cells, titles[1]) {
			return columns, nil
		}
	}
	return columns, titles
}

// headsRowNumbers reports whether the first of three or more columns only counts the edges.
func headsRowNumbers(names row, below []row) bool {
	if len(names.cells) < 3 || len(below) == 0 || len(below[0].cells) < 3 || below[0].cells[0] == "" {
		return false
	}
	return textfile.IsRowNumbers(0, names.cells[0]) ||
		countName().MatchString(names.cells[0]) && !attributeName().MatchString(names.cells[2]) && countsUp(firstCells(below)) &&
			isID(below[0].cells[1]) == isID(below[0].cells[2])
}

// namesRows reports whether the columns are named as the rows are. pandas numbers both in
// an edge list too, but that has few columns.
func namesRows(names row, below []row) bool {
	const compared = 3
	return len(names.cells) > compared && len(below) >= compared && (!isNumeric(below[0].cells[0]) || len(names.cells) > widestEdge+1) &&
		!slices.ContainsFunc(firstCells(below[:compared]), func(name string) bool { return !slices.Contains(names.cells, name) })
}

func firstCells(rows []row) (cells []string) {
	for _, r := range rows {
		cells = append(cells, r.cells[0])
	}
	return cells
}

func allHaveNumber(rows []row, c int) bool {
	return !slices.ContainsFunc(rows, func(r row) bool { return c >= len(r.cells) || !isNumeric(r.cells[c]) })
}

// hasRowNames knows R's write.table, which numbers the rows in a column that the header lacks.
// A header may also just leave out the weights, so numbers need a further sign: R's quotes, a
// count from 1 that is no path, or a node that would be joined to itself.
func hasRowNames(names row, below []row) bool {
	firsts, quoted, sign := firstCells(below), true, false
	for k, r := range below {
		if r.width != names.width+1 || len(r.cells) < 3 || !isID(r.cells[0]) || isID(r.cells[1]) != isID(r.cells[2]) {
			return false
		}
		noPath := firsts[0] == "1" && k+1 < len(below) && r.cells[1] != firsts[k+1]
		quoted, sign = quoted && r.quoted, sign || !isID(r.cells[1]) || r.cells[0] == r.cells[1] || noPath
	}
	return len(firsts) > 0 && allDiffer(firsts) && (quoted || sign && countsUp(firsts))
}

// recurs reports whether a row above starts with a cell that a row below has
// too, which makes it an edge and no title.
func recurs(above, below []row) bool {
	return slices.ContainsFunc(above, func(r row) bool {
		title := r.cells
		return len(title) > 1 && slices.ContainsFunc(below, func(r row) bool {
			return title[0] != "" && slices.Contains(r.cells, title[0]) || len(title) == len(r.cells) && slices.Contains(r.cells, title[1])
		})
	})
}
