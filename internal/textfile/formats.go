package textfile

import (
	"regexp"
	"strings"
	"sync"
)

// The first bytes of the binary formats that package dataset reads.
const (
	NPYMagic     = "\x93NUMPY"
	ZipMagic     = "PK\x03\x04"
	ParquetMagic = "PAR1\x15" // with the start of a page, since PAR1 may name a column
)

const (
	unpack = "; unpack it first"
	resave = "; save it as CSV"
	stata  = "a Stata file (.dta)" + resave
)

// signatures are the formats that are not delimited text, with what to do about each.
var signatures = []struct{ magic, what string }{
	{NPYMagic, "a NumPy array" + resave},
	{ZipMagic, "a zip archive, such as .xlsx or .npz; unpack it, or save the sheet as CSV"},
	{ParquetMagic, "a Parquet file" + resave},
	{"PARE\x15", "an encrypted Parquet file; save it without encryption"},
	{"\x04\x22\x4d\x18", "compressed with lz4" + unpack},
	{"\x1f\x9d", "compressed with compress (.Z)" + unpack},
	{"LZIP\x01", "compressed with lzip" + unpack},
	{"\x5d\x00\x00", "compressed with lzma" + unpack},
	{"\xff\x06\x00\x00sNaPpY", "compressed with Snappy" + unpack},
	{"7z\xbc\xaf\x27\x1c", "a 7z archive" + unpack},
	{"Rar!\x1a\x07", "a RAR archive" + unpack},
	{"\xd0\xcf\x11\xe0", "an Office file, such as .xls" + resave},
	{"\x89HDF", "an HDF5 file" + resave},
	{"ARROW1\x00", "an Arrow or Feather file" + resave},
	{"ORC\x00", "an ORC file" + resave},
	{"Obj\x01", "an Avro file" + resave},
	{"SQLite format 3\x00", "an SQLite database" + resave},
	{"MATLAB 5.0 MAT", "a MATLAB file" + resave},
	{"<stata_dta>", stata},
	{"\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\xc2\xea\x81", "a SAS file, such as .sas7bdat" + resave},
	{"HEADER RECORD*******LIB", "a SAS transport file (.xpt)" + resave},
	{"**COMPRESSED** **COMPRESSED**", "a SAS transport file from PROC CPORT" + resave},
	{"$FL2@(#)", "an SPSS file (.sav)" + resave},
	{"$FL3@(#)", "an SPSS file (.zsav)" + resave},
	{"\x1c\x00\x00\x00\x00\x00\x00\x00ENCRYPTED", "an encrypted SPSS file" + resave},
	{"X\n\x00\x00\x00", "an R object" + resave},
	{"RDX3\n", "an R workspace" + resave},
	{"\x80\x04\x95", "a Python pickle" + resave},
	{"\x80\x05\x95", "a Python pickle" + resave},
}

// Binary says what a file that starts so is and what to do, if its signature shows
// that it is no text.
func Binary(start string) string {
	for _, s := range signatures {
		if strings.HasPrefix(start, s.magic) {
			return "this is " + s.what
		}
	}
	switch {
	case len(start) > 262 && start[257:262] == "ustar":
		return "this is a tar archive; unpack it and name one file"
	case len(start) > 3 && start[0] >= 102 && start[0] <= 116 && start[1] <= 2 && start[2] == 1: // before Stata 13: the version, the byte order and a 1
		return "this is " + stata
	case strings.Contains(start, "SPSSPORT") && strings.Contains(start, "0123456789"): // after its table of characters
		return "this is an SPSS portable file (.por)" + resave
	}
	return ""
}

// IsPacked reports whether a file that starts so is compressed, in any way that is known here.
func IsPacked(start string) bool {
	_, known := codecOf([]byte(start))
	return known || strings.HasSuffix(Binary(start), unpack)
}

// Pattern compiles on first use, which keeps the cost out of start-up.
func Pattern(expr string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expr) })
}

var (
	jsonStart = Pattern(`^[\[\s]*\{\s*"[^"]*"\s*:|^\[\s*[\[(]`)
	xmlStart  = Pattern(`(?i)^<(\?xml|!doctype|html|table|!--)`)
)

// Markup names the language of a text that starts so, if it is one that would
// split into cells and mean nothing.
func Markup(start string) string {
	switch start = strings.TrimSpace(start); {
	case strings.IndexAny(start, "[{") == 0 && jsonStart().MatchString(start):
		return "JSON or a printed list"
	case strings.HasPrefix(start, "<") && xmlStart().MatchString(start):
		return "XML or HTML"
	}
	return ""
}

// Start returns the first bytes of the file, enough for any signature.
func (f *File) Start() (string, error) {
	start := make([]byte, min(sniffSize, f.Size()))
	if n, err := f.ReadAt(start, 0); n < len(start) {
		return "", err
	}
	return string(start), nil
}
