package dataset

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/dsa/dsa/dataset/internal/date"
	"github.com/dsa/dsa/internal/textfile"
	"github.com/dsa/dsa/kernel"
)

// Options settle what a file leaves open. The zero value infers the layout, and takes
// only numbers as features.
// Strings take the values of the command-line flags of the same names.
type Options struct {
	// Format is "libsvm", "csv" (any delimited table), "arff", "parquet", "xlsx", "npy" or "npz".
	Format string
	// Label is the label's column, by name or by number from 1, or "none". The
	// default is the last column that is not ignored.
	Label string
	// Labels is the path of a file with a label for each row, which Label then refers to.
	Labels string
	// Offset is a column, given as Label is, that becomes Set.Offsets, and Exposure one whose
	// logarithm does. With Like the default is the model's, and "none" for either does without.
	Offset, Exposure string
	// Weight and Groups are the columns that become Set.Weights and Set.Groups.
	Weight, Groups string
	// Counts refuses a negative label. The command sets it for the Poisson loss.
	Counts bool
	// Regression says that the labels are quantities. With Mixed they may then be amounts
	// or times. The command sets it for the squared and Poisson losses.
	Regression bool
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
	// Sheet names the sheet of a workbook, which it must if several have data.
	Sheet string
	// Missing replaces the list of what stands for no value in a table, unless it is nil.
	// An empty cell is always missing.
	Missing []string

	// Mixed takes words, TRUE and FALSE, dates, amounts and missing cells in a table; see [Variable].
	// It leaves out columns of names, and rows with no label. The command sets it unless --strict is given.
	Mixed bool
	// Categorical lists columns whose cells are levels, whatever they look like.
	Categorical []string
	// Numeric lists columns whose cells are numbers, to be taken as they stand, though they look like
	// codes, dates, ids or, for Offset, exposures. With Like, 0.12 in such a column is the same as 12%.
	Numeric []string
	// KeepCase lists columns whose levels stay apart if they differ only in letter case, width, spacing or a
	// final point. It may have the label's column, or "label" for labels that are in none.
	KeepCase []string
	// Complete says that only rows with no missing cell will be fitted, as with standard errors. A row
	// that lacks its weight, offset, exposure or group is then left out, and is no error.
	Complete bool
	// Intercept says that the model will have one, so a table may consist of its label alone.
	Intercept bool
	// DateOrder is "dmy", "mdy" or "ymd", which every date that depends on the order must then fit.
	DateOrder string
	// FirstYear starts the century of two-digit years. The default is 1969.
	FirstYear int
	// KeepTotals takes rows of totals and subtotals for samples. Otherwise they are left out.
	KeepTotals bool
	// Transport joins ranks that each read a file of their own, at the same time and with
	// the same options. They get the same Variables, and the same error if one fails.
	Transport kernel.Transport

	// Like reads the file to fit a trained model: the result has exactly its
	// features, matched by name if both have names, and labels are optional.
	// A model that has Variables implies Mixed.
	Like *Schema
	// Select, if set, is called once with [Set.Total]. Only
	// the rows that it returns are stored, in that order. The whole file is still
	// checked and inferred from, so the result equals [Set.Take] on the full set.
	Select func(total int) ([]int, error)
}

const (
	formatLIBSVM  = "libsvm"
	formatCSV     = "csv"
	formatNPY     = "npy"
	formatNPZ     = "npz"
	formatARFF    = "arff"
	formatParquet = "parquet"
	formatXLSX    = "xlsx"

	noLabel = "none"

	maxFeatures = 1 << 30
)

// The values that options may have, and their meanings.
var (
	formats = map[string]string{
		"": "", "libsvm": formatLIBSVM, "svmlight": formatLIBSVM, "csv": formatCSV, "tsv": formatCSV,
		"npy": formatNPY, "npz": formatNPZ, "arff": formatARFF, "parquet": formatParquet, "xlsx": formatXLSX,
	}
	marks     = map[string]byte{"": 0, "point": '.', ".": '.', "comma": ',', ",": ','}
	markNames = map[byte]string{'.': "point", ',': "comma"}

	delimiters = map[string]byte{"": 0, "comma": ',', "semicolon": ';', "tab": '\t', `\t`: '\t', "pipe": '|', "space": ' '}
)

func (o *Options) validate() error {
	_, format := formats[o.Format]
	_, mark := marks[o.Decimal]
	_, named := delimiters[o.Delimiter]
	var err error
	switch {
	case !format:
		err = fmt.Errorf("--format must be libsvm, csv, arff, parquet, xlsx, npy or npz, not %q", o.Format)
	case !mark:
		err = fmt.Errorf("--decimal must be point or comma, not %q", o.Decimal)
	case !named && (len(o.Delimiter) != 1 || strings.ContainsAny(o.Delimiter, "\"\r\n\x00.+-0123456789eE")):
		err = fmt.Errorf("--delimiter must be comma, semicolon, tab, pipe, space or one character that is no part of a number, not %q", o.Delimiter)
	case o.IndexBase != "" && o.IndexBase != "0" && o.IndexBase != "1":
		err = fmt.Errorf("--index-base must be 0 or 1, not %q", o.IndexBase)
	case o.Header != "" && o.Header != "yes" && o.Header != "no":
		err = fmt.Errorf("--header must be yes or no, not %q", o.Header)
	case o.DateOrder != "" && !slices.Contains(date.Names[:], o.DateOrder):
		err = fmt.Errorf("--date-order must be dmy, mdy or ymd, not %q", o.DateOrder)
	case o.FirstYear != 0 && (o.FirstYear < 1000 || o.FirstYear > 9900):
		err = fmt.Errorf("--first-year must be a year of four digits, such as 1930, not %d", o.FirstYear)
	case o.Labels != "" && o.Label == noLabel:
		err = errors.New("--labels names a file of labels, and --label none says that there are none")
	case o.Offset != "" && o.Exposure != "":
		err = errors.New("give --exposure or --offset, which is its logarithm, but not both")
	case o.Like != nil && o.Like.Validate() != nil:
		err = fmt.Errorf("the model's schema makes no sense: %w", o.Like.Validate())
	default:
		_, err = textfile.CharsetNamed(o.Encoding)
	}
	if err != nil {
		return fmt.Errorf("%w: %w", kernel.ErrOption, err)
	}
	return nil
}

// isLenient reports whether cells and labels may be missing.
func (o *Options) isLenient() bool { return o.Mixed || o.Like != nil && len(o.Like.Variables) > 0 }

// delimiter is zero if it is to be inferred.
func (o *Options) delimiter() byte {
	if d, ok := delimiters[o.Delimiter]; ok {
		return d
	}
	return o.Delimiter[0]
}
