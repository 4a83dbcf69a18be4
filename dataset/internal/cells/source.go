package cells

import (
	"context"
	"io"

	"github.com/dsa/dsa/internal/folder"
)

// The packages of the formats with large libraries set these when they are imported, so that
// other programs need not link them.
var (
	// OpenParquet reads a file, or if that is nil, the parts of a folder. With legacy, values
	// are as the models that predate dataset.Reading were trained on them.
	OpenParquet  func(file *io.SectionReader, parts []folder.Part, legacy bool) (Source, error)
	OpenWorkbook func(file *io.SectionReader) (Workbook, error)
)

// Source is a table that is stored in groups of rows.
type Source interface {
	Columns() []Column
	Rows() float64 // a float, since a file may claim any number
	Groups() int
	// Nonzeros is a lower bound on the numbers other than zero in a column of a group.
	Nonzeros(group, column int) float64
	// Levels lists those of a categorical column in their declared order. It is nil if there is none.
	Levels(column int) ([]string, error)
	// Scan calls f on each row of a group, with these columns filled in. Groups may be
	// scanned at the same time.
	Scan(group int, columns []int, f func(*Row) error) error
}

// Column is what a Source knows before it is scanned.
type Column struct {
	Name        string
	Unreadable  string  // what it holds, if that cannot be a cell
	Inferred    string  // what was made of its values, if that needs saying
	Nulls       float64 // how many the file declares
	Categorical bool    // the file says that its values are levels
}

// Workbook is sheets of cells.
type Workbook interface {
	Sheets() []string
	// HasData is also true of a sheet that cannot be read.
	HasData(ctx context.Context, sheet int) bool
	// Scan calls f on each row of the sheet's table that has a value, with its number from 1 and its
	// cells as text. They are valid until the next row.
	Scan(ctx context.Context, sheet int, o SheetOptions, f func(row int, cells []string) error) (Sheet, error)
}

// SheetOptions say how to read one.
type SheetOptions struct {
	Mark   byte // the decimal mark to write numbers with
	Padded bool // numbers get the leading zeros that their format shows
	// Asked reports whether a column, from 0, that may have this name is wanted wherever it lies.
	Asked func(column int, name string) bool
}

// Sheet is what a scan found besides the cells.
type Sheet struct {
	Hidden []int // columns, in order
	Notes  []string
}
