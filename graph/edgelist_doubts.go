package graph

import (
	"fmt"
	"slices"

	"github.com/dsa/dsa/internal/textfile"
)

// Much else splits into rows of two nodes. These checks tell it from an edge list.

// widestEdge is the most columns that an edge without a header usually has: two nodes, a
// weight, a time and an id.
const widestEdge = 5

const notSquare = "this looks like a matrix, but an adjacency matrix is square and holds only numbers"

func (l *edgeList) warnOfAlikeNames() {
	names := make([]string, len(l.cells))
	for k, c := range l.cells {
		names[k] = c.text
	}
	if first, second, found := textfile.Alike(names); found {
		l.in.note(fmt.Sprintf("warning: %.40q and %.40q are different nodes; if they are one, correct the file", first, second))
	}
}

// checkRows catches broken matrices, adjacency lists, and row numbers with no header above them.
func (l *edgeList) checkRows() error {
	const advice = "write one edge a line, and quote names that hold blanks"
	switch remark := l.nodeInRemark(); {
	case l.namesRows:
		return l.in.failAt(l.first.line, notSquare)
	case remark > 0:
		return l.in.failAt(remark, "what looks like a comment here is a node, as in a list of neighbours for each node: "+advice)
	case l.isTransposed():
		return l.in.failAt(l.first.line, "this looks like an edge in each column: write one edge a line, or if it has that, put a header such as source,target above")
	case l.short && len(l.distinct) == len(l.edges):
		return l.checkRowNumbers()
	case l.titled || l.twoSided:
		return nil
	case l.raggedLine > 0 && !l.fractions:
		return l.in.failAt(l.raggedLine, fmt.Sprintf("line %d has %d columns and this has not: %s", l.first.line, len(l.first.cells), advice))
	case 2*l.nodesInThird() > len(l.edges), l.extra && len(l.cells) == 2 && len(l.edges) > 2 && len(l.thirds) > 0:
		return l.in.failAt(l.first.line, "the third column seems to hold nodes too: quote names that hold blanks, or name the columns in a header such as source,type,target")
	case len(l.distinct) < max(len(l.edges), 2):
		return nil
	case l.listsNeighbours():
		return l.in.failAt(l.first.line, "this looks like a list of neighbours for each node: write one edge a line, or if it has that, put a header such as source,target above")
	}
	return l.checkRowNumbers()
}

// nodeInRemark is the first line with a comment that starts with a node, or 0.
func (l *edgeList) nodeInRemark() (first int) {
	heads := map[string]bool{} // of the lines that were taken for comments, and list a node
	for _, r := range l.hashed {
		heads[r.cells[0]] = heads[r.cells[0]] || slices.ContainsFunc(r.cells[1:], l.isNode)
		if first == 0 && (l.isNode(r.cells[0]) || l.thirds[r.cells[0]] > 0) && l.isNode(r.cells[1]) {
			first = r.line
		}
	}
	tagged := len(l.remarks) > 0 && slices.ContainsFunc(l.cells, func(c cell) bool { return c.text[0] == '#' })
	for word, line := range l.remarks {
		if (l.isNode(word) || heads[word] || tagged) && (first == 0 || line < first) {
			first = line
		}
	}
	return first
}

// transposedRows is the most that an edge list on its side has: two, and pandas' column numbers.
const transposedRows = 3

// isTransposed reports whether there are two rows whose columns make a graph, as those
// of weights seldom would.
func (l *edgeList) isTransposed() bool {
	if l.titled && !l.numbersRows || l.twoSided {
		return false
	}
	var table [][]string
	for _, r := range l.top {
		if table = append(table, r.cells[l.columns[0]:]); len(r.cells) != len(l.first.cells) {
			return false
		}
	}
	if len(table) == transposedRows && l.startsWithColumnNumbers() {
		table = table[1:]
	}
	if len(table) != 2 || len(table[0]) < 3 {
		return false
	}
	edges := make([][2]int64, len(table[0]))
	for side, cells := range table {
		for k, cell := range cells {
			if edges[k][side], _, _ = parseID(cell); !isID(cell) {
				return false
			}
		}
	}
	return len(edges) > widestEdge || connects(edges) && !slices.ContainsFunc(edges, func(e [2]int64) bool { return e[0] == e[1] })
}

// connects reports whether the edges join all the nodes that they have.
func connects[N int32 | int64](edges [][2]N) bool {
	nodes, numbered := map[N]int32{}, make([][2]int32, len(edges))
	for k, e := range edges {
		for side, node := range e {
			if _, known := nodes[node]; !known {
				nodes[node] = int32(len(nodes))
			}
			numbered[k][side] = nodes[node]
		}
	}
	_, err := fromList(len(nodes), numbered, undirected, countFromOne)
	return err == nil
}

// warnOfColumnNumbers is for a first line that could be an edge, but that the graph can do without.
func (l *edgeList) warnOfColumnNumbers() {
	if !l.startsWithColumnNumbers() || l.separator == ' ' {
		return
	}
	if rest := l.edges[1:]; !slices.Contains(rest, l.edges[0]) && connects(rest) {
		l.in.note(fmt.Sprintf("warning: line %d is read as an edge, but may be the header of column numbers that pandas writes; if so remove it, and if not put source,target above it", l.first.line))
	}
}

func (l *edgeList) nodesInThird() (rows int) {
	for word, n := range l.thirds {
		if l.isNode(word) {
			rows += n
		}
	}
	return rows
}

// listsNeighbours reports whether the later cells of each row are nodes that list its first in
// turn, or are nodes at all in rows of several lengths.
func (l *edgeList) listsNeighbours() bool {
	listed := map[[2]string]bool{}
	for _, r := range l.distinct {
		for _, cell := range r.cells[1:] {
			if !l.isNode(cell) {
				return false
			}
			listed[[2]string{r.cells[0], cell}] = true
		}
	}
	for pair := range listed {
		if !l.gaps && !listed[[2]string{pair[1], pair[0]}] {
			return false
		}
	}
	return l.extra && (l.gaps || len(listed) >= 2*len(l.distinct))
}

// checkRowNumbers tells a first column that counts the rows from that of a path or a tree
// with weights, which has no loop, repeat or second component.
func (l *edgeList) checkRowNumbers() error {
	for _, r := range l.distinct {
		if len(r.cells) < 3 || isID(r.cells[1]) != isID(r.cells[2]) || r.cells[1] == r.cells[2] {
			return nil
		}
	}
	if !countsUp(firstCells(l.distinct)) {
		return nil
	}
	const doubt = "the first column may count the rows: put a header above, such as source,target,weight or id,source,target"
	if g, err := fromList(len(l.cells), l.edges, undirected, countFromOne); err != nil || g.Edges() < len(l.edges) || !isID(l.first.cells[1]) {
		return l.in.failAt(l.first.line, doubt)
	}
	l.in.note("warning: though it is read as nodes, " + doubt)
	return nil
}

// checkShape catches other formats that also parse as numbered edges.
func (l *edgeList) checkShape(ids []int64, last int64) error {
	if l.titled {
		return nil
	}
	if len(l.first.cells) > 2 && len(l.edges) > 2 && last <= 1 {
		return l.in.failAt(l.first.line, notSquare)
	}
	l.warnOfColumnNumbers()
	top, rest := l.edges[0], l.edges[1:]
	if ids[top[1]] != int64(len(rest)) {
		return nil
	}
	used := map[int64]bool{}
	for _, e := range rest {
		used[ids[e[0]]], used[ids[e[1]]] = true, true
	}
	const doubt = "may be an edge or the counts of nodes and edges: put # before counts, or move an edge down"
	switch {
	case ids[top[0]] != int64(len(used)) || len(rest) == 0:
	case used[ids[top[0]]] && used[ids[top[1]]]:
		l.in.note(fmt.Sprintf("line %d, read as an edge, %s", l.first.line, doubt))
	default: // as an edge it would add a node
		return l.in.failAt(l.first.line, "this "+doubt)
	}
	return nil
}
