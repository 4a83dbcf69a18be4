package dataset

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"unicode/utf8"

	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/internal/textfile"
)

var (
	// ErrParse matches every [ParseError].
	ErrParse = errors.New("malformed or ambiguous data")

	errChanged = errors.New("the file changed while it was being read")
)

// ParseError reports a file that is malformed, ambiguous or at odds with the options.
type ParseError struct {
	File    string
	Line    int    // from 1; 0 if no one line is at fault
	Message string // the cause and what to do about it
	// Column is the name of the first column at fault, if any is and it has one. Absent says that
	// an option names it, and the file lacks it. Unlike Message, these quote no cell.
	Column string
	Absent bool
}

func (e *ParseError) Error() string {
	if e.Line == 0 {
		return e.File + ": " + e.Message
	}
	return fmt.Sprintf("%s:%d: %s", e.File, e.Line, e.Message)
}

// Unwrap returns [ErrParse].
func (e *ParseError) Unwrap() error { return ErrParse }

// fault is a ParseError that does not know its file yet.
func fault(line int, message string) error { return &ParseError{Line: line, Message: message} }

// asFault is for an error from the package of a format.
func asFault(ctx context.Context, err error) error {
	if ctx.Err() != nil || errors.Is(err, mem.ErrTooLarge) {
		return err
	}
	return fault(0, err.Error())
}

// byRow rewords a fault for a file that has rows and no lines.
func byRow(err error) error {
	if parse, ok := errors.AsType[*ParseError](err); ok && parse.Line > 0 && parse.File == "" {
		return &ParseError{Message: fmt.Sprintf("row %d, %s", parse.Line, parse.Message), Column: parse.Column}
	}
	return err
}

// joinFaults makes one message of the ParseErrors that are not nil, at the first one's line.
func joinFaults(errs ...error) error {
	var all *ParseError
	for _, err := range errs {
		switch e, ok := errors.AsType[*ParseError](err); {
		case !ok:
		case all == nil:
			all = e
		case e.Line > 0:
			all.Message += fmt.Sprintf("; also, on line %d, %s", e.Line, e.Message)
		default:
			all.Message += "; also, " + e.Message
		}
	}
	if all == nil {
		return nil
	}
	return all
}

// namedError already says which file it is about.
type namedError struct{ error }

func (e namedError) Unwrap() error { return e.error }

// inFile adds the file's name to an error.
func inFile(name string, err error) error {
	if named, ok := errors.AsType[namedError](err); ok {
		return named.error
	}
	if long, ok := errors.AsType[*textfile.LongLineError](err); ok {
		return &ParseError{File: name, Line: long.Line, Message: long.Error()}
	}
	if bad, ok := errors.AsType[*textfile.EncodingError](err); ok {
		return &ParseError{File: name, Line: bad.Line, Message: bad.Message}
	}
	if parse, ok := errors.AsType[*ParseError](err); ok && parse.File == "" {
		parse.File = name
		return parse
	}
	return fmt.Errorf("%s: %w", name, err)
}

const (
	quotedRunes = 40
	quotedBytes = utf8.UTFMax * (quotedRunes + 1)
)

// quote makes text from a file short and safe to print on one line.
func quote[T string | []byte](text T) string {
	runes := []rune(string(text[:min(len(text), quotedBytes)]))
	if len(runes) > quotedRunes {
		runes = append(runes[:quotedRunes], '…')
	}
	return strconv.Quote(string(runes))
}

// plural writes a count with its noun.
func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}
