package graph

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// readMETIS reads the counts of nodes and edges, and then a line of neighbours for each node.
// Nothing marks the format, but no edge list keeps all of its rules by chance.
func readMETIS(in *lines) (listing, error) {
	var header []int
	if in.nextData() {
		header = wholeNumbers(nil, in.text)
	}
	if len(header) < 2 || len(header) > 4 || header[0] < 2 || header[0] > maxNodes || header[1] < header[0]-1 {
		return listing{}, errOtherFormat
	}
	// The digits of the third number say whether there are sizes, node weights and edge weights.
	header = append(header, 0, 0)
	nodes, edges, has := header[0], header[1], header[2]
	if !slices.Contains([]int{0, 1, 10, 11, 100, 101, 110, 111}, has) {
		return listing{}, errOtherFormat
	}
	skip, stride := has/100+has/10%10*min(max(header[3], 1), maxNodes-1), 1+has%10
	var (
		lists neighbourLists
		row   []int
		fault error
	)
	for in.nextData() {
		if row = wholeNumbers(row[:0], in.text); row == nil || lists.nodes() == nodes {
			return listing{}, errOtherFormat
		}
		if fault == nil && (len(row) < skip || (len(row)-skip)%stride != 0) {
			fault = fmt.Errorf("line %d lacks a weight that the first line calls for", in.number)
		}
		for k := skip; k < len(row) && fault == nil; k += stride {
			if row[k] < 1 || row[k] > nodes {
				fault = fmt.Errorf("line %d has node %d, and nodes run from 1 to %d", in.number, row[k], nodes)
			}
			lists.add(int32(row[k] - 1))
		}
		lists.endNode()
	}
	switch {
	case lists.nodes() < nodes && (fault != nil || lists.nodes() == 0):
		return listing{}, errOtherFormat
	case lists.nodes() < nodes:
		return listing{}, fmt.Errorf("it has neighbours for %d of %d nodes", lists.nodes(), nodes)
	case fault != nil:
		return listing{}, fault
	}
	if u, v, found := lists.oneWay(); found {
		return listing{}, fmt.Errorf("node %d lists node %d, which is itself or does not list it", u+1, v+1)
	}
	if len(lists.all)/2 != edges {
		return listing{}, fmt.Errorf("it has %d edges, and its first line says %d", len(lists.all)/2, edges)
	}
	list := listing{nodes: nodes, label: countFromOne, symmetric: true}
	for u := range int32(nodes) {
		for _, v := range lists.of(u) {
			if u < v {
				list.edges = append(list.edges, [2]int32{u, v})
			}
		}
	}
	return list, nil
}

func countFromOne(node int) string { return strconv.Itoa(node + 1) }

// wholeNumbers appends those of a line, or returns nil if it has anything else.
func wholeNumbers(dst []int, line string) []int {
	for field := range strings.FieldsSeq(line) {
		n, err := strconv.Atoi(field)
		if err != nil || n < 0 {
			return nil
		}
		dst = append(dst, n)
	}
	return dst
}

// neighbourLists gathers those of one node after another.
type neighbourLists struct {
	all  []int32
	ends []int
}

func (l *neighbourLists) nodes() int  { return len(l.ends) }
func (l *neighbourLists) add(v int32) { l.all = append(l.all, v) }

func (l *neighbourLists) endNode() {
	l.ends = append(l.ends, len(l.all))
	slices.Sort(l.of(int32(l.nodes() - 1)))
}

func (l *neighbourLists) of(u int32) []int32 {
	if u == 0 {
		return l.all[:l.ends[0]]
	}
	return l.all[l.ends[u-1]:l.ends[u]]
}

// oneWay finds a node that lists itself, or another that does not list it.
func (l *neighbourLists) oneWay() (u, v int32, found bool) {
	for u := range int32(l.nodes()) {
		for _, v := range l.of(u) {
			if _, back := slices.BinarySearch(l.of(v), u); !back || u == v {
				return u, v, true
			}
		}
	}
	return 0, 0, false
}
