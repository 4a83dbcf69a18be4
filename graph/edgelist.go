package graph

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// edgeList gathers the rows of a file. Cells are interned, so memory follows
// the size of the file and not that of its node numbers.
type edgeList struct {
	in      *lines
	columns [2]int
	titled  bool // a header named the node columns
	index   map[string]int32
	cells   []cell
	edges   [][2]int32

	firstLine, width int // of the first edge
	raggedLine       int // the first with another width
	extra, fractions bool
}

// cell is a distinct spelling of a node, and the line it first appears on.
type cell struct {
	text string
	line int
}

func readEdgeList(in *lines) (listing, error) {
	l := &edgeList{in: in, columns: [2]int{0, 1}, index: map[string]int32{}}
	if err := l.readRows(); err != nil {
		return listing{}, err
	}
	if len(l.edges) == 0 {
		return listing{}, fmt.Errorf("%s has no edges", in.name)
	}
	if l.raggedLine > 0 && !l.titled && !l.fractions {
		return listing{}, in.failAt(l.raggedLine, fmt.Sprintf("line %d has %d columns and this has not: write one edge a line, "+
			"and quote names that hold blanks", l.firstLine, l.width))
	}
	if l.extra {
		in.note("columns other than the two nodes, such as weights, are ignored")
	}
	return l.number()
}

func (l *edgeList) readRows() error {
	const maxHead = 8 // lines enough to show the separator and any header
	var head []string
	var numbers, lineOf []int
	for len(head) < maxHead && l.in.nextData() {
		head, numbers = append(head, l.in.text), append(numbers, l.in.number)
	}
	separator := usualSeparator(head)
	var rows [][]string
	for k, text := range head {
		fields, err := splitFields(text, separator)
		if err != nil {
			return l.in.failAt(numbers[k], err.Error())
		}
		if len(fields) > 0 {
			rows, lineOf = append(rows, fields), append(lineOf, numbers[k])
		}
	}
	if err := l.start(rows, lineOf); err != nil {
		return err
	}
	for l.in.nextData() {
		fields, err := splitFields(l.in.text, separator)
		if err != nil {
			return l.in.fail(err.Error())
		}
		if len(fields) == 0 {
			continue
		}
		if err := l.add(fields, l.in.number); err != nil {
			return err
		}
	}
	return nil
}

// start takes the first rows, and skips any header and titles above it.
func (l *edgeList) start(rows [][]string, lineOf []int) error {
	numeric := func(text string) bool {
		_, ok, _ := parseID(text)
		return ok
	}
	skip := 0
	for k, row := range rows {
		if columns, ok := nodeColumns(row); ok && (k == 0 || !recurs(rows[:k], rows[k:])) {
			l.columns, l.titled, skip = columns, true, k+1
			break
		}
	}
	// Above numbered nodes, a first row of words is a header in any language.
	if !l.titled && len(rows) > 1 && !slices.ContainsFunc(rows[0], numeric) && !recurs(rows[:1], rows[1:]) &&
		len(rows[1]) > 1 && numeric(rows[1][0]) && numeric(rows[1][1]) && rows[0][0] != "" {
		skip = 1
	}
	for k, row := range rows {
		if k < skip {
			l.in.note(fmt.Sprintf("line %d is taken as a header: %.60q", lineOf[k], strings.Join(row, " ")))
		} else if err := l.add(row, lineOf[k]); err != nil {
			return err
		}
	}
	return nil
}

// recurs reports whether a row above starts with a cell that a row below has
// too, which makes it an edge and no title.
func recurs(above, below [][]string) bool {
	return slices.ContainsFunc(above, func(title []string) bool {
		return len(title) > 1 && slices.ContainsFunc(below, func(row []string) bool {
			return title[0] != "" && slices.Contains(row, title[0]) || len(title) == len(row) && slices.Contains(row, title[1])
		})
	})
}

func (l *edgeList) add(fields []string, line int) error {
	var edge [2]int32
	for side, column := range l.columns {
		if column >= len(fields) || fields[column] == "" {
			return l.in.failAt(line, fmt.Sprintf("an edge needs two nodes, and column %d of %.60q is empty", column+1, strings.Join(fields, " ")))
		}
		text := fields[column]
		at, known := l.index[text]
		if !known {
			if len(l.cells) == maxNodes {
				return l.in.failAt(line, fmt.Sprintf("a graph has at most %d nodes", maxNodes))
			}
			text, at = strings.Clone(text), int32(len(l.cells))
			l.index[text], l.cells = at, append(l.cells, cell{text, line})
		}
		edge[side] = at
	}
	if l.width == 0 {
		l.firstLine, l.width = line, len(fields)
	} else if len(fields) != l.width && l.raggedLine == 0 {
		l.raggedLine = line
	}
	if len(fields) > 2 {
		// A fraction is a weight, where a whole number could be a third node.
		l.extra = true
		l.fractions = l.fractions || strings.ContainsAny(fields[2], ".,") && decimal.MatchString(fields[2])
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
		return listing{len(ids), l.edges, func(n int) string {
			return fmt.Sprintf("%.40q (line %d)", l.cells[n].text, l.cells[n].line)
		}}, nil
	}
	if odd != nil {
		return listing{}, odd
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
	node := make([]int32, len(ids))
	for k, id := range ids {
		at, _ := slices.BinarySearch(sorted, id)
		node[k] = int32(at)
	}
	for k, e := range l.edges {
		l.edges[k] = [2]int32{node[e[0]], node[e[1]]}
	}
	return listing{len(sorted), l.edges, func(n int) string { return strconv.FormatInt(sorted[n], 10) }}, nil
}

// checkShape catches other formats that also parse as numbered edges.
func (l *edgeList) checkShape(ids []int64, last int64) error {
	if l.titled {
		return nil
	}
	if l.width > 2 && l.width == len(l.edges) && last <= 1 {
		return l.in.failAt(l.firstLine, "this looks like an adjacency matrix: save it as an edge list or in Matrix Market form")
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
		l.in.note(fmt.Sprintf("line %d, read as an edge, %s", l.firstLine, doubt))
	default: // as an edge it would add a node
		return l.in.failAt(l.firstLine, "this "+doubt)
	}
	return nil
}
