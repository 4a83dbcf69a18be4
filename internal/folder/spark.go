package folder

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// sparkLog is where a streaming query of Spark lists the parts that it has committed. Tasks that
// failed leave others behind. Batch N has a file N, or N.compact if that also covers the earlier ones.
const sparkLog = "_spark_metadata"

// committed takes out the files under dir that its log does not list.
func (l *Listing) committed(dir string, files []Part) ([]Part, error) {
	log := filepath.Join(dir, sparkLog)
	listed, err := readSparkLog(log)
	if err != nil {
		return files, fmt.Errorf("cannot tell from Spark's log %q which parts are current: %w", log, err)
	}
	current := map[string]bool{}
	for _, file := range files {
		if place, err := filepath.Rel(dir, file.Path); err == nil && filepath.IsLocal(place) {
			current[filepath.ToSlash(place)] = false
		}
	}
	for _, path := range slices.Sorted(maps.Keys(listed)) {
		place := path // it says where the folder was written, so only its end counts
		for _, found := current[place]; !found; _, found = current[place] {
			if _, place, found = strings.Cut(place, "/"); !found {
				return files, fmt.Errorf("%q lists the part %q, which the folder lacks", log, path)
			}
		}
		current[place] = true
	}
	files = slices.DeleteFunc(files, func(file Part) bool {
		place, _ := filepath.Rel(dir, file.Path) // both lie under one folder
		is, covered := current[filepath.ToSlash(place)]
		if covered && !is {
			l.Uncommitted = append(l.Uncommitted, file.Path)
		}
		return covered && !is
	})
	if len(listed) == 0 {
		return files, fmt.Errorf("%q lists no part, so Spark has committed no rows", log)
	}
	return files, nil
}

// readSparkLog returns the paths that were added and not deleted.
func readSparkLog(log string) (map[string]bool, error) {
	entries, err := os.ReadDir(log)
	first, last, names := 0, -1, map[int]string{}
	for _, entry := range entries { // N.compact comes after N
		number, compact := strings.CutSuffix(entry.Name(), ".compact")
		if batch, err := strconv.Atoi(number); err == nil {
			if names[batch], last = entry.Name(), max(last, batch); compact {
				first = max(first, batch)
			}
		}
	}
	listed := map[string]bool{}
	for batch := first; batch <= last && err == nil; batch++ {
		if names[batch] == "" {
			return nil, fmt.Errorf("batch %d is absent", batch)
		}
		if err = readBatch(filepath.Join(log, names[batch]), listed); err != nil {
			err = fmt.Errorf("in batch %d, %w", batch, err)
		}
	}
	return listed, err
}

func readBatch(path string, listed map[string]bool) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	version, rest, _ := strings.Cut(string(text), "\n")
	if strings.TrimSpace(version) != "v1" {
		return errors.New("the first line is not v1")
	}
	for d := json.NewDecoder(strings.NewReader(rest)); ; {
		var entry struct{ Path, Action string }
		if err := d.Decode(&entry); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if plain, err := url.PathUnescape(entry.Path); err == nil { // it is a URI
			entry.Path = plain
		}
		if listed[entry.Path] = true; entry.Action == "delete" {
			delete(listed, entry.Path)
		}
	}
}
