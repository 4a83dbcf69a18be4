package graph

import (
	"fmt"
	"io"
	"strings"
)

// Read reads a Matrix Market file, which it knows by its banner, or else an
// edge list. Errors begin with name, and with the line where there is one.
//
// An edge list has two nodes at the start of each line. Whole numbers are
// renumbered from 0 in increasing order, and names in order of appearance.
// Direction and edge weights are ignored; Notes says what was.
func Read(r io.Reader, name string) (*Graph, error) {
	in := newLines(r, name)
	read := readEdgeList
	if in.next() {
		in.again = true
		if strings.HasPrefix(strings.ToLower(strings.TrimLeft(in.text, "%")), "matrixmarket") {
			read = readMatrixMarket
		}
	}
	list, err := read(in)
	if in.err != nil { // it explains whatever the reader made of the early end
		return nil, in.err
	}
	if err != nil {
		return nil, err
	}
	g, err := fromList(list.nodes, list.edges, list.label)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	loops := 0
	for _, e := range list.edges {
		if e[0] == e[1] {
			loops++
		}
	}
	if loops > 0 {
		in.note(fmt.Sprintf("self-loops dropped: %d", loops))
	}
	if repeats := len(list.edges) - loops - g.Edges(); repeats > 0 {
		in.note(fmt.Sprintf("repeated or reversed edges merged: %d", repeats))
	}
	g.notes = in.notes
	return g, nil
}

// listing is what a file holds, with nodes numbered from 0.
type listing struct {
	nodes int
	edges [][2]int32
	label func(node int) string // the file's word for a node
}
