package graph

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxLine = 1 << 20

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
		in.note("self-loops dropped: %d", loops)
	}
	if repeats := len(list.edges) - loops - g.Edges(); repeats > 0 {
		in.note("repeated or reversed edges merged: %d", repeats)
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

// lines yields the lines of a text file that are not blank.
type lines struct {
	scanner *bufio.Scanner
	name    string
	number  int
	text    string
	again   bool // makes next stay on this line
	err     error
	notes   []string
}

func newLines(r io.Reader, name string) *lines {
	in := &lines{name: name}
	buffered := bufio.NewReader(r)
	head, err := buffered.Peek(2)
	if err != nil && !errors.Is(err, io.EOF) {
		in.err = fmt.Errorf("%s: %w", name, err)
	}
	var unmarked transform.Transformer = transform.Nop
	switch {
	case len(head) < 2:
	case string(head) == "\x1f\x8b":
		in.err = fmt.Errorf("%s is compressed with gzip: unpack it first", name)
	case head[0] != 0 && head[1] == 0:
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	case head[0] == 0 && head[1] != 0:
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	}
	in.scanner = bufio.NewScanner(transform.NewReader(buffered, unicode.BOMOverride(unmarked)))
	in.scanner.Buffer(nil, maxLine)
	in.scanner.Split(splitLines)
	return in
}

// splitLines is bufio.ScanLines that also takes a lone CR as a line end.
func splitLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := bytes.IndexAny(data, "\r\n")
	if end >= 0 && data[end] == '\r' && end+1 < len(data) && data[end+1] != '\n' {
		return end + 1, data[:end], nil
	}
	return bufio.ScanLines(data, atEOF)
}

func (in *lines) next() bool {
	if in.again {
		in.again = false
		return true
	}
	for in.err == nil && in.scanner.Scan() {
		in.number++
		// Tabs stay, as they may mark empty cells. Joined files carry inner
		// byte-order marks, and DOS ends a file with Ctrl-Z.
		in.text = strings.Trim(in.scanner.Text(), " \ufeff\x1a")
		if strings.ContainsFunc(in.text, func(r rune) bool { return r < '\t' }) {
			in.err = in.errorf("this is not text in UTF-8 or UTF-16: save the graph as a plain edge list")
		} else if strings.TrimSpace(in.text) != "" {
			return true
		}
	}
	if err := in.scanner.Err(); in.err == nil && err != nil {
		if errors.Is(err, bufio.ErrTooLong) {
			err = fmt.Errorf("the line is longer than %d bytes", maxLine)
		}
		in.err = fmt.Errorf("%s:%d: %w", in.name, in.number+1, err)
	}
	return false
}

// nextData skips comment lines.
func (in *lines) nextData() bool {
	for in.next() {
		if first := strings.TrimSpace(in.text)[0]; first != '#' && first != '%' {
			return true
		}
	}
	return false
}

func (in *lines) errorf(format string, args ...any) error {
	return in.errorAt(in.number, format, args...)
}

func (in *lines) errorAt(line int, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %s", in.name, line, fmt.Sprintf(format, args...))
}

func (in *lines) note(format string, args ...any) {
	in.notes = append(in.notes, fmt.Sprintf(format, args...))
}
