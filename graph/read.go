package graph

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/dsa/dsa/internal/textfile"
)

// Read reads an edge list, an adjacency matrix, or a METIS or Matrix Market file,
// compressed or not. Errors begin with name, and with the line where there is one.
//
// An edge list has two nodes at the start of each line. Whole numbers are
// renumbered from 0 in increasing order, and names in order of appearance.
// Direction and edge weights are ignored; Notes says what was.
func Read(r io.Reader, name string) (*Graph, error) {
	return read(r, name, textfile.Charset{}, undirected)
}

func read(r io.Reader, name string, charset textfile.Charset, d direction) (*Graph, error) {
	file, err := textfile.Open(context.Background(), r, charset, textfile.DefaultLimits())
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	defer file.Close()
	in := newLines(file, name)
	list, err := readListing(in)
	if err = cmp.Or(in.err, err); err != nil { // the first explains whatever a reader made of the early end
		return nil, err
	}
	merged := "repeated or reversed edges"
	if d == directed {
		merged = "repeated arcs"
		list.addReverses(in)
	}
	g, err := fromList(list.nodes, list.edges, d, list.label)
	if err != nil {
		return nil, fmt.Errorf("%s: %w%s", name, err, list.doubt)
	}
	loops := countLoops(list.edges)
	if loops > 0 {
		in.note(fmt.Sprintf("self-loops dropped: %d", loops))
	}
	if repeats := len(list.edges) - loops - g.Edges(); repeats > 0 {
		in.note(fmt.Sprintf("%s merged: %d", merged, repeats))
	}
	g.notes = in.notes
	return g, nil
}

func countLoops(edges [][2]int32) (loops int) {
	for _, e := range edges {
		if e[0] == e[1] {
			loops++
		}
	}
	return loops
}

// listing is what a file holds, with nodes numbered from 0.
type listing struct {
	nodes int
	edges [][2]int32
	label func(node int) string // the file's word for a node
	doubt string                // added to the error if the graph is disconnected

	symmetric bool  // the file says that every edge goes both ways,
	twoWay    []int // or that these do
}

func (l *listing) addReverses(in *lines) {
	if l.symmetric {
		in.note("the file is symmetric, so every link goes both ways")
	}
	for k, e := range l.edges {
		if _, marked := slices.BinarySearch(l.twoWay, k); (marked || l.symmetric) && e[0] != e[1] {
			l.edges = append(l.edges, [2]int32{e[1], e[0]})
		}
	}
}

// errOtherFormat says that a file is plainly not in the format that was tried.
var errOtherFormat = errors.New("another format")

// readListing tries the formats that can prove themselves, and then an edge list.
func readListing(in *lines) (listing, error) {
	start, err := in.file.Start()
	if problem := cmp.Or(textfile.Binary(start), foreign(start)); problem != "" {
		err = errors.New(problem)
	}
	if err != nil {
		return listing{}, fmt.Errorf("%s: %w", in.name, err)
	}
	market := in.next() && strings.HasPrefix(strings.ToLower(strings.TrimLeft(in.text, "%")), "matrixmarket")
	if in.rewind(); market {
		return readMatrixMarket(in)
	}
	list, asMETIS := readMETIS(in)
	if in.rewind(); asMETIS == nil {
		in.note("METIS format")
		return list, nil
	}
	if list, err = readAdjacency(in); !errors.Is(err, errOtherFormat) {
		return list, err
	}
	if list, err = readEdgeList(in); err != nil && !errors.Is(asMETIS, errOtherFormat) {
		err = fmt.Errorf("%w; nor is it a METIS file: %w", err, asMETIS)
	}
	return list, err
}

// languages describe graphs in ways that are not read. Comments may come first.
var languages = []struct {
	name    string
	pattern func() *regexp.Regexp
}{
	{"GraphML", textfile.Pattern(`<graphml[\s>]`)},
	{"GEXF", textfile.Pattern(`<gexf[\s>]`)},
	{"GML", textfile.Pattern(`(?m)^\s*graph\s*\[`)},
	{"Graphviz's DOT", textfile.Pattern(`(?im)^\s*(strict\s+)?(di)?graph(\s+("[^"]*"|\w+))?\s*\{`)},
	{"Pajek's format", textfile.Pattern(`(?im)^\*vertices\s+\d`)},
	{"DIMACS", textfile.Pattern(`(?m)^p\s+(edges?|col|sp|max|min|tw)\s+\d+\s+\d+\s*$`)},
}

func foreign(start string) string {
	name := textfile.Markup(start)
	for _, l := range languages {
		if l.pattern().MatchString(start) {
			name = l.name
			break
		}
	}
	if name == "" {
		return ""
	}
	return "this is " + name + ", which is not read; save the graph as an edge list, as NetworkX's write_edgelist does"
}
