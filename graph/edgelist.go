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
	header
	declared bool // KONECT's first line says that these are edges
	twoSided bool // each column numbers nodes of its own
	index    [2]map[string]int32
	cells    []cell
	edges    [][2]int32

	symmetric bool // these two are as in listing
	twoWay    []int

	first         row
	raggedLine    int            // the first with another width
	zeroLine      int            // the first with a weight of 0
	thirds        map[string]int // how many rows have each cell after the nodes, up to mostThirds cells
	fractions     bool           // some of those are, so they are weights
	thirdIsSecond bool           // in some row
	startsRepeat  bool           // two rows have the same first node
	hashed        []row          // the comments that could start with a name
	remark        cell           // the first word of the first such comment after an edge
}

const mostThirds = 1 << 16

// cell is a distinct spelling of a node, and the line it first appears on.
type cell struct {
	text       string
	line, side int
	starts     bool // some row starts with it,
	unquoted   bool // and without quotes
}

func readEdgeList(in *lines) (listing, error) {
	l := &edgeList{in: in, thirds: map[string]int{}}
	if err := l.readRows(); err != nil {
		return listing{}, err
	}
	if len(l.edges) == 0 && len(l.hashed) > 0 {
		return listing{}, fmt.Errorf("%s has no edges; %s", in.name, hashDoubt)
	} else if len(l.edges) == 0 {
		return listing{}, fmt.Errorf("%s has no edges", in.name)
	}
	if err := cmp.Or(l.checkColumns(), l.checkWeights()); err != nil {
		return listing{}, err
	}
	if len(l.thirds) > 0 || l.columns[0]+l.columns[1] > 1 {
		in.note("columns other than the two nodes, such as weights, are ignored")
	}
	list, err := l.number()
	list.symmetric, list.twoWay = l.symmetric, l.twoWay
	return list, err
}

func (l *edgeList) isNode(name string) bool {
	_, ok := l.index[0][name]
	return ok
}

// KONECT's first line gives the kind of graph.
var konect = textfile.Pattern(`^%\s*(sym|asym|bip)\b`)

func (l *edgeList) readRows() error {
	if l.in.rewind(); l.in.next() {
		if kind := konect().FindStringSubmatch(l.in.text); kind != nil {
			l.declared, l.symmetric, l.twoSided = true, kind[1] != "asym", kind[1] == "bip"
		}
	}
	r := newRows(l.in)
	// In a table with a header, a name may start as a comment does.
	headed := false
	r.isEdge = func(next row) bool {
		isEdge := headed && r.separator != ' ' && !isNumeric(next.cells[0][1:]) && !isNumeric(next.cells[1])
		if !isEdge {
			l.hashed = append(l.hashed, next)
		}
		return isEdge
	}
	l.index[0] = map[string]int32{}
	if l.index[1] = l.index[0]; l.twoSided {
		l.index[1] = map[string]int32{}
		l.in.note("the graph is bipartite, so the nodes of the second column follow those of the first")
	}
	const maxHead = 8 // lines enough to show any header
	var head []row
	for len(head) < maxHead && r.nextRow() {
		_, titled := nodeColumns(r.cells, headings)
		head, headed = append(head, r.row), headed || titled
	}
	l.header = findHeader(head)
	for _, r := range head[:l.rows] {
		l.noteHeader(r)
	}
	head = head[l.rows:]
	var numbers []row // a first line that only the rest can explain
	if len(head) > 1 && head[0].line == 1 && r.separator != ' ' && len(head[0].cells) > 1 && head[0].cells[0] == "0" && countsUp(head[0].cells) {
		numbers, head = head[:1], head[1:]
	}
	for _, r := range head {
		if err := l.add(r); err != nil {
			return err
		}
	}
	for r.nextRow() {
		if err := l.add(r.row); err != nil {
			return err
		}
	}
	if r.fault == nil && numbers != nil {
		return l.addColumnNumbers(numbers[0])
	}
	return r.fault
}

func (l *edgeList) noteHeader(r row) {
	l.in.note(fmt.Sprintf("line %d is taken as a header: %.60q", r.line, strings.Join(r.cells, " ")))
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
			l.index[side][text], l.cells = at, append(l.cells, cell{text: text, line: r.line, side: side})
		}
		edge[side] = at
	}
	start := &l.cells[edge[0]]
	l.startsRepeat, start.starts, start.unquoted = l.startsRepeat || start.starts, true, start.unquoted || !r.quoted
	l.noteRest(r, edge[0] == edge[1])
	if r.twoWay {
		l.twoWay = append(l.twoWay, len(l.edges))
	}
	l.edges = append(l.edges, edge)
	return nil
}

// noteRest keeps what the checks need to know of a row beyond its nodes.
func (l *edgeList) noteRest(r row, loop bool) {
	if len(l.edges) == 0 {
		l.first = r
	} else if len(r.cells) != len(l.first.cells) && r.width != l.first.width {
		l.raggedLine = cmp.Or(l.raggedLine, r.line)
	}
	if l.remark.line == 0 && r.remark != "" && isComment(r.remark) && mayBeName(r.remark) {
		l.remark = cell{text: strings.Fields(r.remark)[0], line: r.line}
	}
	if after := max(l.columns[0], l.columns[1]) + 1; after < len(r.cells) {
		third := r.cells[after]
		if len(l.thirds) < mostThirds {
			l.thirds[third]++
		}
		l.thirdIsSecond = l.thirdIsSecond || third == r.cells[after-1]
		l.fractions = l.fractions || strings.ContainsAny(third, ".,") && decimal().MatchString(third)
	}
	if l.weight >= 0 && !slices.Contains(l.columns[:], l.weight) && l.weight < len(r.cells) && r.cells[l.weight] != "" && l.zeroLine == 0 && !loop {
		if v, ok := entryValue(r.cells[l.weight]); ok && v == 0 {
			l.zeroLine = r.line
		}
	}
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
		return listing{nodes: len(ids), edges: l.edges, doubt: l.headerDoubt(), label: func(n int) string {
			return fmt.Sprintf("%.40q (line %d)", l.cells[n].text, l.cells[n].line)
		}}, l.checkNames()
	}
	if odd != nil {
		return listing{}, odd
	}
	if l.twoSided {
		return l.numberSides(ids), nil
	}
	sorted := slices.Compact(slices.Sorted(slices.Values(ids)))
	first, last := sorted[0], sorted[len(sorted)-1]
	if err := l.checkNumbers(ids); err != nil {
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

// headerDoubt is for a first edge whose names no other has, which leaves the graph disconnected.
func (l *edgeList) headerDoubt() string {
	if l.rows > 0 || slices.ContainsFunc(l.edges[1:], func(e [2]int32) bool { return min(e[0], e[1]) < 2 }) {
		return ""
	}
	return fmt.Sprintf("; if line %d is a header, call the columns of the nodes source and target", l.first.line)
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
