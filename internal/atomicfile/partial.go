package atomicfile

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// writePartial writes a new file beside path, syncs it and returns its name.
// Where the system allows, it has none until it is whole, so a kill leaves nothing.
func writePartial(path string, fill func(io.Writer) error, like fs.FileInfo) (name string, err error) {
	f := createUnnamed(filepath.Dir(path))
	if f == nil {
		if f, err = createPartial(path); err != nil {
			return "", err
		}
		name = f.Name()
	}
	if like != nil {
		_ = f.Chmod(like.Mode().Perm()) // some file systems have no modes
	}
	if err = buffered(f, fill); err == nil {
		err = f.Sync()
	}
	if err == nil && name == "" {
		name = partialName(path)
		err = link(f, name)
	}
	if err = errors.Join(err, f.Close()); err != nil && name != "" {
		_ = os.Remove(name)
	}
	return name, err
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
