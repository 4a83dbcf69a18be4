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
	// Scan calls f on each row that has a value, with its number from 1 and its cells from
	// column A on. Dates and times are text, and so are numbers, with this decimal mark.
	Scan(ctx context.Context, sheet int, mark byte, f func(row int, cells []string) error) (warnings []string, err error)
	Close()
}
