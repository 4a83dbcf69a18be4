package dataset

import (
	"errors"
	"fmt"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"

	"github.com/dsa/dsa/internal/textfile"
	"github.com/dsa/dsa/kernel"
)

// Options settle what a file leaves open. The zero value infers everything.
// Strings take the values of the command-line flags of the same names.
type Options struct {
	// Format is "libsvm", "csv" (any delimited table) or "npy".
	Format string
	// Label is the label's column, by name or by number from 1, or "none". The
	// default is the last column that is not ignored.
	Label string
	// Ignore lists columns to leave out, by name or by number from 1.
	Ignore []string
	// IndexBase is "0" or "1", the index of the first feature in a LIBSVM file.
	IndexBase string
	// Header is "yes" or "no".
	Header string
	// Delimiter is "comma", "semicolon", "tab", "pipe", "space" or one character.
	Delimiter string
	// Decimal is "point" or "comma". The other may then group thousands.
	Decimal string
	// Encoding is a name such as "utf-16le" or "windows-1252". A byte-order mark
	// overrides it.
	Encoding string

	// Like reads the file to fit a trained model: the result has exactly its
	// features, matched by name if both have names, and labels are optional.
	Like *Schema
	// Select, if set, is called once with the number of rows in the file. Only
	// the rows that it returns are stored, in that order. The whole file is still
	// checked and inferred from, so the result equals [Set.Take] on the full set.
	Select func(total int) ([]int, error)
}

const (
	formatLIBSVM = "libsvm"
	formatCSV    = "csv"
	formatNPY    = "npy"

	noLabel = "none"

	maxFeatures = 1 << 30
)

// The values that options may have, and their meanings.
var (
	formats = map[string]string{"": "", "libsvm": formatLIBSVM, "svmlight": formatLIBSVM, "csv": formatCSV, "tsv": formatCSV, "npy": formatNPY}
	marks   = map[string]byte{"": 0, "point": '.', ".": '.', "comma": ',', ",": ','}

	delimiters = map[string]byte{"": 0, "comma": ',', "semicolon": ';', "tab": '\t', `\t`: '\t', "pipe": '|', "space": ' '}
)

func (o *Options) validate() error {
	_, format := formats[o.Format]
	_, mark := marks[o.Decimal]
	_, named := delimiters[o.Delimiter]
	var err error
	switch like := o.Like; {
	case !format:
		err = fmt.Errorf("--format must be libsvm, csv or npy, not %q", o.Format)
	case !mark:
		err = fmt.Errorf("--decimal must be point or comma, not %q", o.Decimal)
	case !named && (len(o.Delimiter) != 1 || strings.ContainsAny(o.Delimiter, "\"\r\n\x00.+-0123456789eE")):
		err = fmt.Errorf("--delimiter must be comma, semicolon, tab, pipe, space or one character that is no part of a number, not %q", o.Delimiter)
	case o.IndexBase != "" && o.IndexBase != "0" && o.IndexBase != "1":
		err = fmt.Errorf("--index-base must be 0 or 1, not %q", o.IndexBase)
	case o.Header != "" && o.Header != "yes" && o.Header != "no":
		err = fmt.Errorf("--header must be yes or no, not %q", o.Header)
	case like != nil && (like.Features < 1 || like.Features > maxFeatures+1 || like.IndexBase < 0 || like.IndexBase > 1 ||
		(len(like.Columns) > 0 && len(like.Columns) != like.Features)):
		err = errors.New("the model's feature count, column names and index base do not make sense together")
	default:
		_, err = o.charset()
	}
	if err != nil {
		return fmt.Errorf("%w: %w", kernel.ErrOption, err)
	}
	return nil
}

// delimiter is zero if it is to be inferred.
func (o *Options) delimiter() byte {
	if d, ok := delimiters[o.Delimiter]; ok {
		return d
	}
	return o.Delimiter[0]
}

// charset is zero if it is to be inferred.
func (o *Options) charset() (textfile.Charset, error) {
	if o.Encoding == "" {
		return textfile.Charset{}, nil
	}
	enc, err := htmlindex.Get(strings.Replace(strings.ToLower(o.Encoding), "latin-", "latin", 1))
	switch {
	case err != nil || enc == encoding.Replacement:
		return textfile.Charset{}, fmt.Errorf("--encoding %q is not known; try utf-8, utf-16le, utf-16be or windows-1252", o.Encoding)
	case enc == unicode.UTF8:
		enc = nil
	}
	return textfile.Charset{Encoding: enc, Name: o.Encoding}, nil
}
