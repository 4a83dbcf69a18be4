// Package folder lists the files of a table that is saved in parts, as Spark and pyarrow
// save Parquet.
package folder

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dsa/dsa/internal/textfile"
)

// Part is a file, with the columns that the names of its folders give it.
type Part struct {
	Path         string
	Keys, Values []string // a value is empty if it is missing
}

// Listing is what a folder holds. Its parts are in the byte order of their paths, as in pyarrow.
type Listing struct {
	Parts []Part
	// The rest is passed over.
	Others      []string // files that are not Parquet, nor hidden
	Repeats     []string // links to what is listed already
	Uncommitted []string // files that Spark's log does not list
}

// List passes over the names that start with a point or an underscore, such as _SUCCESS. With an
// error it returns the parts that it found.
func List(dir string) (Listing, error) {
	w := walk{root: dir, seen: map[string]Part{}}
	err := w.all()
	l := Listing{Repeats: w.repeats}
	for _, logged := range w.sparkSinks {
		if err == nil {
			w.files, err = l.committed(logged, w.files)
		}
	}
	slices.SortFunc(w.files, func(a, b Part) int { return cmp.Compare(filepath.ToSlash(a.Path), filepath.ToSlash(b.Path)) })
	extensions := map[string]bool{}
	for _, file := range w.files {
		if isParquet(file.Path) {
			l.Parts, extensions[filepath.Ext(file.Path)] = append(l.Parts, file), true
		} else {
			l.Others = append(l.Others, file.Path)
		}
	}
	for k := 0; k < len(l.Others) && l.Parts != nil && err == nil; k++ {
		err = checkOther(l.Others[k], extensions)
	}
	return l, err
}

// start returns the first bytes of a file, and none of a pipe, which might block.
func start(path string) (string, error) {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return "", err
	}
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close() //nolint:errcheck // only read
	head, err := io.ReadAll(io.LimitReader(file, 512))
	return string(head), err
}

// isParquet errs towards yes, so that a part that is damaged or cannot be opened is an
// error later, and its rows are not lost.
func isParquet(path string) bool {
	head, err := start(path)
	named := slices.Contains([]string{".parquet", ".parq", ".pq"}, strings.ToLower(filepath.Ext(path)))
	return err != nil || strings.HasPrefix(head, "PAR") || named && head != "" && !textfile.IsPacked(head)
}

var (
	partName     = textfile.Pattern(`(?i)\.(parquet|parq|pq)\b|\.(zip|tar)$|^part[-_.]?\d`)
	checksumName = textfile.Pattern(`(?i)\.(crc|md5|sha\d*)$`)
)

// checkOther refuses a file that is not Parquet and yet may hold rows of the table.
func checkOther(path string, extensionsOfParts map[string]bool) error {
	const orHide = ", or if it is no part of the table, move it or start its name with _"
	head, err := start(path)
	switch name := filepath.Base(path); {
	case textfile.IsPacked(head):
		return fmt.Errorf("%q is compressed, and parts are read only as they are; unpack it"+orHide, path)
	case extensionsOfParts[filepath.Ext(name)] || partName().MatchString(name) && !checksumName().MatchString(name):
		return fmt.Errorf("%q is named like a part, but is empty, damaged or not Parquet; write it again"+orHide, path)
	}
	return err
}
