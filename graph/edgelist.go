package graph

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/dsa/dsa/internal/textfile"
)

// edgeList gathers the rows of a file. Cells are interned, so memory follows
// the size of the file and not that of its node numbers.
type edgeList struct {
	in *lines
	findings
	header
	twoSided bool // each column numbers nodes of its own
	index    [2]map[string]int32
	cells    []cell
	edges    [][2]int32

	symmetric bool // these two are as in listing
	twoWay    []int

	first            row
	raggedLine       int  // the first with another width
	gaps             bool // some row leaves a later cell empty that another fills
	extra, fractions bool
	distinct         []row          // the rows, if they are wide and no two start alike
	starts           map[int32]bool // their first nodes
	thirds           map[string]int // how many rows have each word in their third cell
	separator        byte
	hashed           []row          // those that start as comments do
	top              []row          // the first few
	wholeThirds      int            // rows whose third cell is a whole number
	remarks          map[string]int // the first word of each comment after an edge, and its first line
}

// findings are what only a whole reading shows, and a second one goes by.
type findings struct {
	noLetters bool            // what looked like a header is an edge
	titles    string          // why what looked like an edge is a header
	hashtags  map[string]bool // nodes that start as comments do
}

// cell is a distinct spelling of a node, and the line it first appears on.
type cell struct {
	text       string
	line, side int
}

func readEdgeList(in *lines) (listing, error) {
	var l *edgeList
	for found, again := (findings{}), true; again; found, again = l.reconsider() {
		l = &edgeList{in: in, findings: found, starts: map[int32]bool{}, thirds: map[string]int{}, remarks: map[string]int{}}
		if err := l.readRows(); err != nil {
			return listing{}, err
		}
	}
	if len(l.edges) == 0 {
		return listing{}, fmt.Errorf("%s has no edges", in.name)
	}
	if err := l.checkRows(); err != nil {
		return listing{}, err
	}
	if l.extra {
		in.note("columns other than the two nodes, such as weights, are ignored")
	}
	list, err := l.number()
	list.symmetric, list.twoWay = l.symmetric, l.twoWay
	return list, err
}

// KONECT's first line gives the kind of graph.
var bipartite, symmetric = textfile.Pattern(`^%\s*bip\b`), textfile.Pattern(`^%\s*(sym|bip)\b`)

func (l *edgeList) readRows() error {
	l.in.rewind()
	l.twoSided = l.in.next() && bipartite().MatchString(l.in.text)
	l.symmetric = symmetric().MatchString(l.in.text)
	r := newRows(l.in)
	l.separator = r.separator
	r.isEdge = func(r row) bool {
		if !l.hashtags[r.cells[0]] {
			l.hashed = append(l.hashed, r)
		}
		return l.hashtags[r.cells[0]]
	}
	l.index[0] = map[string]int32{}
	if l.index[1] = l.index[0]; l.twoSided {
		l.index[1] = map[string]int32{}
		l.in.note("the graph is bipartite, so the nodes of the second column follow those of the first")
	}
	const maxHead = 8 // lines enough to show any header
	var head []row
	for len(head) < maxHead && r.nextRow() {
		head = append(head, r.row)
	}
	if l.header = findHeader(head, !l.noLetters); l.titles != "" {
		l.rows++
		l.in.note(l.titles)
	}
	for k, r := range head {
		if k < l.rows {
			l.in.note(fmt.Sprintf("line %d is taken as a header: %.60q", r.line, strings.Join(r.cells, " ")))
		} else if err := l.add(r); err != nil {
			return err
		}
	}
	for r.nextRow() {
		if err := l.add(r.row); err != nil {
			return err
		}
	}
	return r.fault
}

func (l *edgeList) add(r row) error {
	var edge [2]int32
	for side, column := range l.columns {
		if column >= len(r.cells) || r.cells[column] == "" {
			return l.in.failAt(r.line, fmt.Sprintf("an edge needs two nodes, and column %d of %.60q is empty", column+1, strings.Join(r.cells, " ")))
		}
		text := r.cells[column]
		at, known := l.index[side][text]
		if !known {
			if len(l.cells) == maxNodes {
				return l.in.failAt(r.line, fmt.Sprintf("a graph has at most %d nodes", maxNodes))
			}
			at = int32(len(l.cells))
			l.index[side][text], l.cells = at, append(l.cells, cell{text, r.line, side})
		}
		edge[side] = at
	}
	if len(l.top) <= transposedRows {
		l.top = append(l.top, r)
	}
	if r.remark != "" && isComment(r.remark) && mayBeName(r.remark) {
		word := strings.Fields(r.remark)[0]
		l.remarks[word] = cmp.Or(l.remarks[word], r.line)
	}
	switch {
	case len(l.edges) == 0:
		l.first = r
	case len(r.cells) == len(l.first.cells):
	case r.width == l.first.width:
		l.gaps = true
	case l.raggedLine == 0:
		l.raggedLine = r.line
	}
	if len(r.cells) > 2 {
		// A fraction is a weight, where a whole number could be a third node.
		l.extra = true
		l.fractions = l.fractions || strings.ContainsAny(r.cells[2], ".,") && decimal().MatchString(r.cells[2])
		if strings.Trim(r.cells[2], "0123456789") == "" {
			l.wholeThirds++
		}
		if !l.titled && !isNumeric(r.cells[2]) {
			l.thirds[r.cells[2]]++
		}
	}
	if len(l.distinct) == len(l.edges) && l.first.width > 2 && (!l.titled || l.short) && !l.starts[edge[0]] {
		l.distinct, l.starts[edge[0]] = append(l.distinct, r), true
	}
	if r.twoWay {
		l.twoWay = append(l.twoWay, len(l.edges))
	}
	l.edges = append(l.edges, edge)
	return nil
}

// number decides between numbered and named nodes, and numbers them from 0.
func (l *edgeList) number() (listing, error) {
	ids := make([]int64, len(l.cells))
	numbers := 0
	var odd error
	for k, c := range l.cells {
		id, numeric, fault := parseID(c.text)
		if ids[k] = id; numeric {
			numbers++
		} else {
			fault = "is not a number, though most nodes are: correct it, or give every node a name"
		}
		if fault != "" && odd == nil {
			odd = l.in.failAt(c.line, fmt.Sprintf("node %.40q %s", c.text, fault))
		}
	}
	if 2*numbers <= len(ids) {
		l.in.note("nodes are named, and numbered in order of appearance")
		l.warnOfAlikeNames()
		return listing{nodes: len(ids), edges: l.edges, doubt: l.headerDoubt(), label: func(n int) string {
			return fmt.Sprintf("%.40q (line %d)", l.cells[n].text, l.cells[n].line)
		}}, nil
	}
	if odd != nil {
		return listing{}, odd
	}
	if l.twoSided {
		return l.numberSides(ids), nil
	}
	sorted := slices.Compact(slices.Sorted(slices.Values(ids)))
	first, last := sorted[0], sorted[len(sorted)-1]
	if err := l.checkShape(ids, last); err != nil {
		return listing{}, err
	}
	if last-first >= int64(len(sorted)) {
		l.in.note(fmt.Sprintf("node ids run from %d to %d with gaps, and are renumbered in order", first, last))
	} else {
		l.in.note(fmt.Sprintf("node ids start at %d", first))
	}
	renumber(l.edges, ids, sorted, cmp.Compare)
	return listing{nodes: len(sorted), edges: l.edges, label: func(n int) string { return strconv.FormatInt(sorted[n], 10) }}, nil
}

func (l *edgeList) numberSides(ids []int64) listing {
	keys := make([][2]int64, len(ids))
	for k, id := range ids {
		keys[k] = [2]int64{int64(l.cells[k].side), id}
	}
	compare := func(a, b [2]int64) int { return slices.Compare(a[:], b[:]) }
	sorted := slices.Compact(slices.SortedFunc(slices.Values(keys), compare))
	renumber(l.edges, keys, sorted, compare)
	return listing{nodes: len(sorted), edges: l.edges, label: func(n int) string { return fmt.Sprintf("%d of column %d", sorted[n][1], sorted[n][0]+1) }}
}

// renumber gives each end the place of its key among the sorted ones.
func renumber[K int64 | [2]int64](edges [][2]int32, keys, sorted []K, compare func(a, b K) int) {
	node := make([]int32, len(keys))
	for k, key := range keys {
		at, _ := slices.BinarySearchFunc(sorted, key, compare)
		node[k] = int32(at)
	}
	for k, e := range edges {
		edges[k] = [2]int32{node[e[0]], node[e[1]]}
	}
}
