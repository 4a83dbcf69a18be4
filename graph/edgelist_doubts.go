package graph

import (
	"cmp"
	"fmt"
	"slices"
)

// Much else splits into rows of two nodes. These checks tell it from an edge list.

// widestEdge is the most columns that an edge without a header usually has: two nodes, a
// weight, a time and an id.
const widestEdge = 5

// reconsider reports whether the file must be read again.
func (l *edgeList) reconsider() (found findings, again bool) {
	found = l.findings
	switch {
	case slices.ContainsFunc(l.ifNoNode, l.isNode):
		found.noLetters = true
	case l.hashtags == nil && len(l.hashed) > 0:
		if found.hashtags = l.findHashtags(); len(found.hashtags) > 0 {
			break
		}
		fallthrough
	default:
		if l.titles || !l.firstStandsAlone() || !l.mayHaveHeader() {
			return found, false
		}
		found.titles = true
	}
	return found, true
}

func (l *edgeList) isNode(name string) bool {
	_, ok := l.index[0][name]
	return ok
}

// firstStandsAlone reports whether the first of several edges has nodes that no other has.
func (l *edgeList) firstStandsAlone() bool {
	return len(l.edges) > 1 && l.rows == 0 && l.edges[0] == [2]int32{0, 1} &&
		!slices.ContainsFunc(l.edges[1:], func(e [2]int32) bool { return min(e[0], e[1]) < 2 })
}

// mayHaveHeader holds for a table of named nodes. Words between blanks seldom have one.
func (l *edgeList) mayHaveHeader() bool {
	return l.separator != ' ' && len(l.edges) > 2 && !isNumeric(l.cells[l.edges[1][0]].text)
}

func (l *edgeList) headerDoubt() string {
	if !l.firstStandsAlone() {
		return ""
	}
	return fmt.Sprintf("; if line %d is a header, remove it", l.first.line)
}

// findHashtags picks the nodes among the first cells of lines that start as comments do. Such a
// line is an edge if it has the form of the others and touches them, and is not one of theirs
// with a mark put before it.
func (l *edgeList) findHashtags() map[string]bool {
	found, bare := map[string]bool{}, 0
	waiting := map[string][]row{} // by the names that would join them to the graph
	var take func(r row)
	take = func(r row) {
		found[r.cells[0]] = true
		for _, name := range r.cells[:2] {
			joined := waiting[name]
			delete(waiting, name)
			for _, r := range joined {
				take(r)
			}
		}
	}
	var sure []row
	for _, r := range l.hashed {
		name, other := r.cells[0], r.cells[1]
		_, titled := nodeColumns(append([]string{name[1:]}, r.cells[1:]...), slices.Concat(headings, letters))
		switch {
		case len(l.edges) > 0 && len(r.cells) != len(l.first.cells) && r.width != l.first.width:
		case l.isNode(name):
			sure = append(sure, r)
		case titled || isNumeric(name[1:]) || isNumeric(other):
		case l.isNode(name[1:]):
			bare = cmp.Or(bare, r.line)
		case l.isNode(other) || len(l.edges) == 0 && other != "" && other[0] == name[0]:
			sure = append(sure, r)
		default:
			waiting[name], waiting[other] = append(waiting[name], r), append(waiting[other], r)
		}
	}
	for _, r := range sure {
		take(r)
	}
	if bare > 0 {
		l.in.note(fmt.Sprintf("line %d is taken as a comment; if it is an edge, quote its first node", bare))
	}
	return found
}

// checkRows catches adjacency lists, and row numbers with no header above them.
func (l *edgeList) checkRows() error {
	const advice = "write one edge a line, and quote names that hold blanks"
	switch {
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
			if !l.isNode(cell) && isNumeric(cell) != isNumeric(r.cells[0]) || !l.gaps && !l.isNode(cell) {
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
	return l.extra && (l.gaps && !l.fractions || len(listed) >= 2*len(l.distinct))
}

// checkRowNumbers tells a first column that counts the rows from that of a path or a tree
// with weights, which has no loop, repeat or second component.
func (l *edgeList) checkRowNumbers() error {
	var firsts []string
	for _, r := range l.distinct {
		if len(r.cells) < 3 || isID(r.cells[1]) != isID(r.cells[2]) || r.cells[1] == r.cells[2] {
			return nil
		}
		firsts = append(firsts, r.cells[0])
	}
	if !countsUp(firsts) {
		return nil
	}
	const doubt = "the first column may count the rows: put a header above, such as source,target,weight or id,source,target"
	if g, err := fromList(len(l.cells), l.edges, countFromOne); err != nil || g.Edges() < len(l.edges) || !isID(l.first.cells[1]) {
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
	switch width := len(l.first.cells); {
	case width > 2 && len(l.edges) > 2 && last <= 1:
		return l.in.failAt(l.first.line, "this looks like a matrix, but an adjacency matrix is square and holds only numbers")
	case width > widestEdge && len(l.edges) == 2 && !slices.ContainsFunc(l.first.cells, func(cell string) bool { return !isID(cell) }):
		return l.in.failAt(l.first.line, "this looks like an edge in each column: write one edge a line")
	}
	if l.separator == ',' && l.rows == 0 && l.first.cells[0] == "0" && countsUp(l.first.cells) {
		l.in.note(fmt.Sprintf("line %d is read as an edge; if it has the column numbers that pandas writes, remove it", l.first.line))
	}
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
