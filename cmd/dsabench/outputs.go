package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/dsa/dsa/internal/atomicfile"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/linear"
)

// checkFiles refuses, before any work, an output that cannot be written or that would destroy an
// input or another output. It also clears away what a killed run left of them.
func (a *app) checkFiles() error {
	files := slices.DeleteFunc(slices.Clone(a.files), func(f file) bool { return f.path == "" })
	_, ranks := a.place()
	err := a.onLeader(func() error {
		for k, out := range files {
			for n, other := range files {
				if !out.written || n == k || out.model && other.start {
					continue
				}
				if err := out.checkAgainst(other, ranks); err != nil {
					return err
				}
			}
		}
		return probeOutputs(files)
	})
	a.filesChecked = err == nil
	return err
}

func (f file) checkAgainst(other file, ranks int) error {
	theirs := other.paths(ranks)
	for _, written := range f.paths(ranks) {
		if other.goesWith(written) {
			return usage(fmt.Sprintf("writing %s would overwrite a file that belongs to %s", written, other.path))
		}
		for _, path := range theirs {
			if sameFile(written, path) || f.goesWith(path) {
				return usage(fmt.Sprintf("writing %s would overwrite %s", written, path))
			}
		}
	}
	return nil
}

// paths has one for each rank, and the parts of a folder that is read.
func (f file) paths(ranks int) (paths []string) {
	if paths = []string{f.path}; f.byRank && perRank(f.path) {
		for rank := range ranks {
			paths = append(paths, pathOf(f.path, rank))
		}
	}
	for k, n := 0, len(paths); k < n && !f.written; k++ {
		paths = append(paths, filesOf(paths[k])...)
	}
	return slices.Compact(paths)
}

// goesWith reports whether a path is that of one of the files beside f.
func (f file) goesWith(path string) bool {
	if f.beside == "" {
		return false
	}
	path = absolute(path)
	unfollowed := filepath.Join(absolute(filepath.Dir(f.path)), filepath.Base(f.path))
	return slices.ContainsFunc([]string{absolute(f.path), unfollowed}, func(own string) bool {
		rest, found := strings.CutPrefix(path, own)
		return found && regexp.MustCompile("^("+f.beside+")$").MatchString(filepath.ToSlash(rest))
	})
}

// absolute follows links, even if the file and its folder are yet to be made.
func absolute(path string) string {
	if dir := filepath.Dir(path); !exists(dir) && dir != path {
		return filepath.Join(absolute(dir), filepath.Base(path))
	}
	return atomicfile.Absolute(path)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	if errA != nil || errB != nil {
		return errA != nil && errB != nil && absolute(a) == absolute(b)
	}
	return os.SameFile(first, second) && first.Mode().IsRegular()
}

// probeOutputs passes over those in a folder that the command is about to make.
func probeOutputs(files []file) error {
	for _, f := range files {
		inNewFolder := func(dir file) bool {
			return dir.folder && !exists(dir.path) && absolute(dir.path) == absolute(filepath.Dir(f.path))
		}
		if f.written && f.path == "-" {
			return usage("- names no file to write; for standard output, give /dev/stdout")
		}
		if !f.written || f.folder || slices.ContainsFunc(files, inNewFolder) {
			continue
		}
		if f.byRank {
			f.path = pathOf(f.path, 0)
		}
		if err := atomicfile.Probe(f.path); err != nil {
			return err
		}
		atomicfile.Tidy(f.path)
	}
	return nil
}

// unfinished ends the name of a model that is short of its optimum, where it would replace another.
const unfinished = ".unfinished"

// saveModel takes the status of the fit, and does nothing if there is no path.
func (a *app) saveModel(path string, status kernel.Status, write func(io.Writer) error) error {
	if path == "" {
		return nil
	}
	if status != linear.Converged && atomicfile.Replaces(path) {
		a.note(fmt.Sprintf("%s is kept; the unfinished model is in %[1]s%s", path, unfinished))
		path += unfinished
	}
	return atomicfile.Write(path, write)
}
