package atomicfile

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
)

// writePartial writes a new file beside path, syncs it and returns its name.
// Where the system allows, it has none until it is whole, so a kill leaves nothing.
func writePartial(path string, fill func(io.Writer) error, like fs.FileInfo) (string, error) {
	if unnamed := createUnnamed(filepath.Dir(path)); unnamed != nil {
		defer func() { _ = unnamed.Close() }() // Sync has reported any error
		if err := complete(unnamed, fill, like); err != nil {
			return "", err
		}
		if name := partialName(path); link(unnamed, name) == nil {
			return name, nil
		}
		// Linking needs /proc, and a sandbox may forbid it.
		fill = func(w io.Writer) error {
			_, err := io.Copy(w, io.NewSectionReader(unnamed, 0, math.MaxInt64))
			return err
		}
	}
	f, err := createPartial(path)
	if err != nil {
		return "", err
	}
	if err = errors.Join(complete(f, fill, like), f.Close()); err != nil {
		_ = os.Remove(f.Name())
	}
	return f.Name(), err
}

func complete(f *os.File, fill func(io.Writer) error, like fs.FileInfo) error {
	if like != nil {
		_ = f.Chmod(like.Mode().Perm()) // some file systems have no modes
	}
	if err := buffered(f, fill); err != nil {
		return err
	}
	return f.Sync()
}

// Tidy removes what writers of path left behind when they were killed.
func Tidy(path string) {
	path = Resolve(path)
	entries, _ := os.ReadDir(filepath.Dir(path))
	for _, e := range entries {
		if strings.HasPrefix(e.Name(), partialPrefix(path)) {
			_ = os.Remove(filepath.Join(filepath.Dir(path), e.Name()))
		}
	}
}

func partialPrefix(path string) string { return "." + filepath.Base(path) + ".partial-" }

func partialName(path string) string {
	return filepath.Join(filepath.Dir(path), partialPrefix(path)+rand.Text()[:8])
}

func rescueName(path string) string { return path + ".new-" + rand.Text()[:8] }

func createPartial(path string) (*os.File, error) {
	return os.OpenFile(partialName(path), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}
