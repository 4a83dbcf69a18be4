package folder

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// walk finds each file under a folder once, however many links lead to it.
type walk struct {
	root       string // whose name is no key
	files      []Part
	repeats    []string
	sparkSinks []string // the folders that have Spark's log
	links      []Part   // that are still to be followed

	// seen goes by the path without symbolic links. A hard link is a copy that saves room.
	seen map[string]Part
}

// logs are where table formats record which of their files are current.
var logs = map[string]string{"_delta_log": "Delta Lake", ".hoodie": "Hudi"}

// all follows links last, so that a file is known by its own path if it has one here.
func (w *walk) all() error {
	root, err := resolve(w.root)
	if err != nil {
		return err
	}
	// A link to a folder above is a loop, and would bring in the neighbouring tables.
	for path := root; path != filepath.Dir(path); {
		path = filepath.Dir(path)
		w.seen[path] = Part{Path: path}
	}
	err = w.add(Part{Path: w.root})
	for k := 0; k < len(w.links) && err == nil; k++ {
		err = w.add(w.links[k])
	}
	return err
}

func resolve(path string) (string, error) {
	whole, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(whole)
}

func (w *walk) add(p Part) error {
	info, err := os.Stat(p.Path)
	if err != nil {
		return err
	}
	place, err := resolve(p.Path)
	if err != nil {
		return err
	}
	if key, value, keyed := strings.Cut(filepath.Base(p.Path), "="); keyed && info.IsDir() && p.Path != w.root {
		p.Keys, p.Values = append(slices.Clip(p.Keys), unescape(key)), append(slices.Clip(p.Values), unescape(value))
	}
	if _, met := w.seen[place]; !met {
		w.seen[place] = p
	}
	switch first := w.seen[place]; {
	case len(first.Values) == len(p.Values) && !slices.Equal(first.Values, p.Values):
		return fmt.Errorf("%q is a link to %q, so the same rows have two values of a key; remove the link, or make it a copy", p.Path, first.Path)
	case first.Path != p.Path:
		w.repeats = append(w.repeats, p.Path)
	case info.IsDir():
		return w.addEntries(p)
	default:
		w.files = append(w.files, p)
	}
	return nil
}

func (w *walk) addEntries(dir Part) error {
	entries, err := os.ReadDir(dir.Path)
	for k := 0; k < len(entries) && err == nil; k++ {
		name, next := entries[k].Name(), dir
		next.Path = filepath.Join(dir.Path, name)
		format := logs[name]
		if strings.HasSuffix(name, ".metadata.json") {
			format = "Iceberg"
		}
		switch {
		case format != "":
			err = fmt.Errorf("%s belongs to a table in %s's format, whose folder keeps deleted rows; export it as plain Parquet", next.Path, format)
		case name == sparkLog:
			w.sparkSinks = append(w.sparkSinks, dir.Path)
		case name[0] == '.' || name[0] == '_' && !strings.Contains(name, "="):
		case entries[k].Type()&os.ModeSymlink != 0:
			w.links = append(w.links, next)
		default:
			err = w.add(next)
		}
	}
	return err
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
