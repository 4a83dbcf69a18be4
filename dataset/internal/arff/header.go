// Package arff splits the lines of Weka's attribute-relation files.
package arff

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
)

// Type is that of an attribute.
type Type int

// The types.
const (
	Numeric Type = iota
	Nominal
	String
	Date
	Relational
)

var types = map[string]Type{"numeric": Numeric, "real": Numeric, "integer": Numeric, "string": String, "date": Date, "relational": Relational}

// Attribute is a column.
type Attribute struct {
	Name    string
	Type    Type
	Values  []string // of a nominal one
	Pattern string   // of a date, as for Java's SimpleDateFormat
	Omitted []byte   // the value of a cell that a sparse row leaves out

	allowed map[string]bool
}

// Header is what the lines so far have declared.
type Header struct {
	Attributes []Attribute
	Done       bool // the rows follow
	depth      int  // of relational attributes
}

// Recognise reports whether r starts as such a file does, after any comments.
func Recognise(r io.Reader) bool {
	in := bufio.NewReader(r)
	for comment := false; ; {
		switch c, err := in.ReadByte(); {
		case err != nil:
			return false
		case c == '\n' || c == '\r':
			comment = false
		case c == '%':
			comment = true
		case !comment && c > ' ':
			word, _ := in.Peek(len("attribute "))
			first := scanner(word)
			keyword := strings.ToLower(string(first.word()))
			return c == '@' && (keyword == "relation" || keyword == "attribute")
		}
	}
}

// Read takes the next line.
func (h *Header) Read(line []byte) error {
	s := scanner(line)
	if s.ended() {
		return nil
	}
	switch keyword := strings.ToLower(string(s.word())); keyword {
	case "@relation":
	case "@data":
		h.Done = true
	case "@end":
		h.depth--
	case "@attribute":
		a, err := readAttribute(&s)
		if h.depth == 0 {
			h.Attributes = append(h.Attributes, a)
		}
		if a.Type == Relational {
			h.depth++
		}
		return err
	default:
		return fmt.Errorf("%.40q is not @relation, @attribute or @data; put %% before a comment", keyword)
	}
	return nil
}

func readAttribute(s *scanner) (a Attribute, err error) {
	name, err := s.token(" \t{")
	if a.Name, a.Omitted = string(name), []byte("0"); err != nil {
		return a, err
	}
	if s.take('{') {
		a.Type, a.allowed = Nominal, map[string]bool{}
		values, err := s.list(nil, ",}")
		for _, value := range values {
			a.Values, a.allowed[string(value)] = append(a.Values, string(value)), true
		}
		if err == nil && (!s.take('}') || len(values) == 0) {
			err = errors.New("the list of values is empty, or lacks its closing brace")
		}
		if err == nil {
			a.Omitted = bytes.Clone(values[0])
		}
		return a, err
	}
	word, known := strings.ToLower(string(s.word())), false
	if a.Type, known = types[word]; !known {
		return a, fmt.Errorf("the type %.40q is not numeric, string, date or a list in braces; put a name with spaces in quotes", word)
	}
	if a.Type != Numeric {
		a.Omitted = nil
	}
	pattern, err := s.token("")
	a.Pattern = string(pattern)
	return a, err
}
