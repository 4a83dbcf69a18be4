// Package atomicfile replaces a file whole or not at all.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// Write gives path the content that fill writes. After an error or a crash, an
// earlier file is as it was. A device, a pipe or standard output is appended to.
func Write(path string, fill func(io.Writer) error) error {
	return describe(path, write(path, fill))
}

func write(path string, fill func(io.Writer) error) error {
	path, old := resolve(path)
	if isStdout(old) { // through our own descriptor, or later printing would overwrite it
		return buffered(os.Stdout, fill)
	}
	if old != nil && !old.Mode().IsRegular() {
		f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
		if err != nil {
			return err
		}
		return errors.Join(buffered(f, fill), f.Close())
	}
	f, err := createPartial(path)
	if err != nil {
		return err
	}
	if old != nil {
		_ = f.Chmod(old.Mode().Perm()) // some file systems have no modes
	}
	if err = buffered(f, fill); err == nil {
		err = f.Sync()
	}
	if err = errors.Join(err, f.Close()); err == nil {
		err = Rename(f.Name(), path)
	}
	if err != nil {
		_ = os.Remove(f.Name())
	}
	return err
}

// Rename is os.Rename, made to outlast a power cut where the system allows.
func Rename(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	if dir, err := os.Open(filepath.Dir(to)); err == nil {
		_, _ = dir.Sync(), dir.Close()
	}
	return nil
}

// Probe reports whether Write could work, and changes nothing.
func Probe(path string) error {
	target, old := resolve(path)
	switch {
	case old != nil && old.IsDir():
		return describe(path, errors.New("it is a directory"))
	case old != nil && !old.Mode().IsRegular(), isStdout(old):
		return nil
	}
	f, err := createPartial(target)
	if err != nil {
		return describe(path, err)
	}
	return describe(path, errors.Join(f.Close(), os.Remove(f.Name())))
}

// Tidy removes what writers of path left behind when they were killed.
func Tidy(path string) {
	path, _ = resolve(path)
	entries, _ := os.ReadDir(filepath.Dir(path))
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), partialPrefix(path)) {
			_ = os.Remove(filepath.Join(filepath.Dir(path), e.Name()))
		}
	}
}

func isStdout(file fs.FileInfo) bool {
	stdout, err := os.Stdout.Stat()
	return file != nil && err == nil && os.SameFile(file, stdout)
}

// resolve follows links, so that the link itself is not replaced.
func resolve(path string) (string, fs.FileInfo) {
	info, err := os.Stat(path)
	if err != nil {
		return path, nil
	}
	if target, err := filepath.EvalSymlinks(path); err == nil && info.Mode().IsRegular() {
		path = target
	}
	return path, info
}

func partialPrefix(path string) string { return "." + filepath.Base(path) + ".partial-" }

func createPartial(path string) (*os.File, error) {
	return os.OpenFile(filepath.Join(filepath.Dir(path), partialPrefix(path)+rand.Text()[:8]), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

func buffered(f *os.File, fill func(io.Writer) error) error {
	w := bufio.NewWriterSize(f, 1<<16)
	if err := fill(w); err != nil {
		return err
	}
	return w.Flush()
}

// describe names the user's path and not the partial file's.
func describe(path string, err error) error {
	if err == nil {
		return nil
	}
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
