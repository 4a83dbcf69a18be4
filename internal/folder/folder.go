// Package folder lists the files of a table that is saved in parts, as Spark and pyarrow
// save Parquet.
package folder

import (
	"cmp"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Part is a file, with the columns that the names of its folders give it.
type Part struct {
	Path         string
	Keys, Values []string // a value is empty if it is missing
}

// Listing is what a folder holds, in the byte order of the paths as in pyarrow.
type Listing struct {
	Parts  []Part
	Others []string // files that are not Parquet, nor hidden
}

// logs are where table formats record which of their files are current.
var logs = map[string]string{"_delta_log": "Delta Lake", ".hoodie": "Hudi"}

// List passes over the names that start with a point or an underscore, such as _SUCCESS.
func List(dir string) (Listing, error) {
	var l Listing
	err := l.add(Part{Path: dir})
	slices.SortFunc(l.Parts, func(a, b Part) int { return cmp.Compare(filepath.ToSlash(a.Path), filepath.ToSlash(b.Path)) })
	return l, err
}

func (l *Listing) add(dir Part) error {
	entries, err := os.ReadDir(dir.Path) // a loop of links ends here, at the system's limit
	if err != nil {
		return err
	}
	for _, entry := range entries {
		name, next := entry.Name(), dir
		next.Path = filepath.Join(dir.Path, name)
		key, value, keyed := strings.Cut(name, "=")
		format := logs[name]
		if strings.HasSuffix(name, ".metadata.json") {
			format = "Iceberg"
		}
		if format != "" {
			return fmt.Errorf("%s belongs to a table in %s's format, whose folder keeps deleted rows; export it as plain Parquet", next.Path, format)
		}
		if name[0] == '.' || name[0] == '_' && !keyed {
			continue
		}
		info, err := os.Stat(next.Path)
		switch {
		case err != nil:
		case info.IsDir():
			if keyed {
				next.Keys, next.Values = append(slices.Clip(dir.Keys), unescape(key)), append(slices.Clip(dir.Values), unescape(value))
			}
			err = l.add(next)
		case info.Mode().IsRegular() && isParquet(next.Path):
			l.Parts = append(l.Parts, next)
		default:
			l.Others = append(l.Others, next.Path)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func unescape(text string) string {
	if text == "__HIVE_DEFAULT_PARTITION__" {
		return ""
	}
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

// isParquet errs towards yes, so that a part that is damaged or cannot be opened is an
// error later, and its rows are not lost.
func isParquet(path string) bool {
	if slices.Contains([]string{".parquet", ".parq", ".pq"}, strings.ToLower(filepath.Ext(path))) {
		return true
	}
	file, err := os.Open(path)
	if err != nil {
		return true
	}
	defer file.Close() //nolint:errcheck // only read
	var start [len("PAR")]byte
	_, _ = io.ReadFull(file, start[:]) // a short file matches nothing
	return string(start[:]) == "PAR"
}
