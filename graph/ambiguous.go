package graph

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/dsa/dsa/internal/textfile"
)

// Much else splits into rows of two nodes. A file with a second reading is refused, with what would settle it.

const (
	oneEdgeALine = "write one edge a line, under a header such as source,target"
	notSquare    = "this looks like a matrix, but an adjacency matrix is square and holds only numbers, and an incidence matrix is not read: " + oneEdgeALine
)

var spreadsheetError = textfile.Pattern(`^#(N/A|NAME\?|[A-Z/0]+!)$`)

// checkColumns is for a file whose header, if it has one, does not name the columns of the nodes.
func (l *edgeList) checkColumns() error {
	if l.titled && !l.short && !l.numbersRows || l.declared {
		return nil
	}
	var thirds, nodes int
	for cell, rows := range l.thirds {
		if thirds += rows; l.isNode(cell) {
			nodes += rows
		}
	}
	loops := countLoops(l.edges)
	width, named := len(l.first.cells)-l.columns[0], !isNumeric(l.cells[0].text)
	fail := func(reason string) error { return l.in.failAt(l.first.line, reason) }
	switch {
	case l.namesRows, len(l.cells) <= 2 && len(l.edges) > 2, width > widestEdge && 2*loops > len(l.edges):
		return fail(notSquare)
	case len(l.edges) > 1 && len(l.edges) <= 3 && width > widestEdge, len(l.edges) == 2 && (width > 3 || nodes > 0) && !slices.ContainsFunc(l.first.cells[l.columns[0]:], func(cell string) bool { return !isID(cell) }):
		return fail("there may be an edge in each column: " + oneEdgeALine)
	case l.numbersRows:
	case l.raggedLine > 0 && !l.fractions:
		return l.in.failAt(l.raggedLine, fmt.Sprintf("line %d has %d columns and this has not: quote names that hold blanks, and %s", l.first.line, len(l.first.cells), oneEdgeALine))
	// Whole weights pass for numbered nodes, but are none if two rows start alike, or if they would make a self-loop.
	case 2*nodes > thirds && (named || !l.startsRepeat && len(l.thirds) > 1 && (!l.thirdIsSecond || loops > 0)):
		return fail("the third column may hold nodes too, as after row numbers or in a list of neighbours: " +
			"write one edge a line, and name every column in a header such as source,target,weight or id,source,target (an incidence matrix is not read)")
	}
	return nil
}

// checkWeights refuses a weight of 0, which is no edge in a matrix, but an edge to NetworkX and igraph.
func (l *edgeList) checkWeights() error {
	if l.zeroLine == 0 || l.declared {
		return nil
	}
	return l.in.failAt(l.zeroLine, "a weight of 0 may mean that there is no edge: delete such lines or, if they are edges, give the column another name, in a header such as source,target,length")
}

// checkNumbers is for numbered nodes.
func (l *edgeList) checkNumbers(ids []int64) error {
	for _, r := range l.hashed {
		if spreadsheetError().MatchString(r.cells[0]) {
			return l.in.failAt(r.line, fmt.Sprintf("node %q is a spreadsheet's error: correct it, or delete the line", r.cells[0]))
		}
	}
	top, rest := l.edges[0], l.edges[1:]
	if l.rows > 0 || l.declared || len(rest) == 0 || ids[top[1]] != int64(len(rest)) {
		return nil
	}
	used := map[int64]bool{}
	for _, e := range rest {
		used[ids[e[0]]], used[ids[e[1]]] = true, true
	}
	if harmless := top[0] == top[1] && used[ids[top[0]]] || slices.Contains(rest, top); harmless || ids[top[0]] != int64(len(used)) {
		return nil
	}
	return l.in.failAt(l.first.line, "this may be an edge or the counts of nodes and edges: put # before counts, or a header such as source,target above an edge")
}

// checkNames is for named nodes.
func (l *edgeList) checkNames() error {
	if slices.ContainsFunc(l.letters, l.isNode) {
		return l.in.failAt(l.headerLine, "this may be a header or an edge: put source,target in its place, or above it")
	}
	spellings := map[cell]cell{}
	for _, c := range l.cells {
		key := cell{text: strings.TrimRight(strings.ToLower(norm.NFKC.String(c.text)), ".")}
		if l.twoSided {
			key.side = c.side
		}
		if other, known := spellings[key]; known {
			return l.in.failAt(c.line, fmt.Sprintf("%.40q differs only in case, width or a final point from %.40q on line %d: "+
				"spell them alike if they are one node, or else rename one", c.text, other.text, other.line))
		}
		spellings[key] = c
	}
	line, tagged := 0, slices.ContainsFunc(l.cells, cell.isTag)
	for _, c := range l.cells {
		if c.unquoted && c.isTag() && l.isNode(c.text[1:]) {
			line = cmp.Or(line, c.line)
		}
	}
	for _, r := range l.hashed {
		if l.isNode(r.cells[0]) || l.isNode(r.cells[1]) {
			line = cmp.Or(line, r.line)
		}
	}
	if tagged || len(l.hashed) > 0 && slices.ContainsFunc(l.hashed, func(r row) bool { return r.cells[0] == l.remark.text }) {
		line = cmp.Or(line, l.remark.line)
	}
	if line > 0 {
		return l.in.failAt(line, hashDoubt)
	}
	return nil
}

func (c cell) isTag() bool { return c.text[0] == '#' || c.text[0] == '%' }

const hashDoubt = "# or % may start a comment or a node's name: put a blank after it in a comment, or quote the name"

// addColumnNumbers settles a first line of 0,1 or 0,1,2 and so on, which is how pandas heads columns that have no names.
func (l *edgeList) addColumnNumbers(r row) error {
	wholeThird := false
	for cell := range l.thirds {
		wholeThird = wholeThird || strings.Trim(cell, "0123456789") == ""
	}
	zero, one := l.isNode("0"), l.isNode("1")
	if !zero && !one && len(l.edges) > 1 || len(r.cells) > 2 && len(l.thirds) > 0 && !wholeThird { // as an edge it would stand apart, or be unlike the rest
		l.rows++
		l.noteHeader(r)
		return nil
	}
	path := true // 1,2 then 2,3 and so on
	for k, e := range l.edges {
		path = path && l.cells[e[0]].text == fmt.Sprint(k+1) && l.cells[e[1]].text == fmt.Sprint(k+2)
	}
	repeated := zero && one && slices.Contains(l.edges, [2]int32{l.index[0]["0"], l.index[0]["1"]})
	if !repeated && (len(r.cells) > 2 || !zero && !path) {
		return l.in.failAt(r.line, "this may be an edge or the column numbers that pandas writes, or there may be an edge in each column: put source,target in its place, or above it")
	}
	if !repeated {
		l.in.note("line 1 is taken as an edge")
	}
	return l.add(r)
}
