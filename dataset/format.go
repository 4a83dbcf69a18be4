package dataset

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/dsa/dsa/dataset/internal/arff"
	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/textfile"
)

// readFormat finds the format from the content, and reads the file in it.
func (j *job) readFormat(ctx context.Context) error {
	start, err := j.file.Start()
	if err != nil {
		return err
	}
	asked, signed := formats[j.Format], binaryFormat(start)
	if signed == formatNPZ && isWorkbook(j.file.SectionReader) {
		signed = formatXLSX
	}
	if asked != "" && signed != "" && asked != signed {
		return fault(0, fmt.Sprintf("the file's format is %s; leave out --format", signed))
	}
	var head []byte
	if j.set.Format = cmp.Or(asked, signed); !slices.Contains([]string{formatNPY, formatNPZ, formatParquet, formatXLSX}, j.set.Format) {
		if problem := notText(start); problem != "" {
			return fault(0, problem)
		}
		if head, err = j.file.Head(ctx); err != nil {
			return err
		}
		if len(head) == 0 {
			return errNoRows()
		}
	}
	if j.set.Format == "" {
		j.set.Format = j.textFormat(head)
		if arff.Recognise(io.NewSectionReader(j.file, 0, j.file.Size())) {
			j.set.Format = formatARFF
		}
	}
	if err := j.checkFormatOptions(); err != nil {
		return err
	}
	switch j.set.Format {
	case formatNPY:
		return j.readNPY(ctx)
	case formatNPZ:
		return j.readNPZ(ctx)
	case formatParquet:
		return j.readParquet(ctx, j.file.SectionReader, nil)
	case formatXLSX:
		return j.readWorkbook(ctx)
	case formatARFF:
		return j.readARFF(ctx)
	case formatLIBSVM:
		return j.readLIBSVM(ctx)
	}
	return j.newDelimited().readRecords(ctx, head)
}

// checkFormatOptions refuses what the format would otherwise pass over.
func (j *job) checkFormatOptions() error {
	switch sparse := j.set.Format == formatLIBSVM || j.set.Format == formatNPZ; {
	case sparse && j.Like != nil && len(j.Like.Variables) > 0:
		return fault(0, fmt.Sprintf("the model makes its features from the columns of a table, and this file's format is %s", j.set.Format))
	case sparse && (len(j.Numeric) > 0 || j.Missing != nil && j.outside == nil):
		return fault(0, fmt.Sprintf("--missing and --numeric are for a table, and this file's format is %s; leave them out", j.set.Format))
	case j.Sheet != "" && j.set.Format != formatXLSX && (j.outside == nil || j.outside.Format != formatXLSX):
		return fault(0, fmt.Sprintf("--sheet is for a workbook, and this file's format is %s; leave it out", j.set.Format))
	}
	return nil
}

func binaryFormat(start string) string {
	for magic, format := range map[string]string{textfile.NPYMagic: formatNPY, textfile.ZipMagic: formatNPZ, textfile.ParquetMagic: formatParquet} {
		if strings.HasPrefix(start, magic) {
			return format
		}
	}
	return ""
}

// notText says what is wrong with a file that starts so, if it is not text in rows.
func notText(start string) string {
	switch {
	case textfile.Binary(start) != "":
		return textfile.Binary(start)
	case textfile.Markup(start) != "":
		return "this is " + textfile.Markup(start) + "; save the table as CSV"
	case strings.HasPrefix(strings.ToLower(start), "%%matrixmarket"):
		return "this is a Matrix Market file, which is read only as a graph; save the samples with scipy.sparse.save_npz"
	}
	return ""
}

var (
	pairPattern = textfile.Pattern(`^(qid|sid|cost|[-+]?\d+):[^:,;]*$`)
	// A time of day after a date would pass for a pair after a label.
	datePattern, clockPattern = textfile.Pattern(`\d[-/.]\w+[-/.]\d+$`), textfile.Pattern(`^\d\d?:\d\d`)
)

// textFormat lets the first lines vote, so that one bad line gets the error of
// the format that the others are in.
func (j *job) textFormat(head []byte) string {
	if d, _ := textfile.DeclaredDelimiter(head); d != 0 || j.Header != "" || j.Delimiter != "" || j.onlyLabels {
		return formatCSV
	}
	if first, _, _ := bytes.Cut(head, []byte{'\n'}); j.past.Delimiter == ":" && len(bytes.Fields(first)) == 1 { // no row of pairs
		return formatCSV
	}
	const sampledLines, sampledBytes = 16, 256 // enough to outvote a title, and to hold a few fields
	pairs, cells := 0, 0
	for line := range bytes.Lines(head) {
		line = stripComment(line)
		fields := bytes.Fields(line[:min(len(line), sampledBytes)])
		if len(line) > sampledBytes && len(fields) > 2 {
			fields = fields[:len(fields)-1] // it may be cut
		}
		switch n := len(fields); {
		case n == 0:
		case n > 1 && clockPattern().Match(fields[1]) && datePattern().Match(fields[0]):
			cells++
		case pairPattern().Match(fields[min(1, n-1)]) && (bytes.ContainsRune(fields[n-1], ':') || pairPattern().Match(fields[n/2]) && n > 3):
			pairs++
		case n > 1 || bytes.ContainsAny(fields[0], ",;|"):
			cells++
		}
		if pairs+cells == sampledLines {
			break
		}
	}
	switch {
	case pairs > 0 && pairs >= cells:
		return formatLIBSVM
	case cells > 0, j.Like != nil && j.Like.Format != formatLIBSVM, j.Like == nil && j.Label != "", len(j.Ignore) > 0, j.wantsRoles(), j.outside != nil, j.Intercept:
		return formatCSV
	}
	return formatLIBSVM // one value a line: labels of rows with no features
}

// checkText is for the strings of a binary format, in these columns.
func (t *table) checkText(row *cells.Row, columns []int) error {
	for _, c := range columns {
		if text := row.Text[c]; len(text) > 0 && !utf8.Valid(text) {
			return fault(row.Line, fmt.Sprintf("%s holds bytes that are not UTF-8; save them as text, or to do without add --ignore %s", t.describe(c), t.flagValue(c)))
		}
	}
	return nil
}
