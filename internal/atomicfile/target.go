package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
)

// target is where a path leads.
type target struct {
	path       string      // with links followed, so that no link is replaced
	old        fs.FileInfo // nil if nothing is there yet
	descriptor int         // by which the process has it open, or −1
}

// maxLinks is Linux's limit on a chain of links.
const maxLinks = 40

// locate follows links one at a time, since the last may dangle, and one on the
// way may name a descriptor.
func locate(path string) (target, error) {
	t := target{path: path, descriptor: -1}
	if info, err := os.Stat(path); err == nil {
		t.old = info
	}
	for range maxLinks {
		dir, name := filepath.Split(t.path)
		dir, err := filepath.EvalSymlinks(dir + ".")
		if err != nil {
			return t, err
		}
		t.path = filepath.Join(dir, name)
		if fd, ok := descriptorNamed(dir, name); ok {
			t.descriptor = fd
			return t, nil
		}
		next, err := os.Readlink(t.path)
		if err != nil {
			if t.descriptor = standardStream(t.old); t.isStream() {
				t.path = path // a link in /proc can be opened, though it leads to no path
			}
			return t, nil
		}
		if t.path = next; !filepath.IsAbs(next) {
			t.path = dir + string(filepath.Separator) + next // Join would take .. lexically
		}
	}
	return t, errors.New("too many levels of symbolic links")
}

func descriptorNamed(dir, name string) (int, bool) {
	fd, err := strconv.ParseUint(name, 10, 31)
	if err != nil {
		return 0, false
	}
	own, err := filepath.EvalSymlinks("/dev/fd")
	return int(fd), err == nil && dir == own
}

// standardStream finds a file that output is redirected to. It must be written
// through that descriptor, or later printing would overwrite it.
func standardStream(file fs.FileInfo) int {
	for k, stream := range []*os.File{os.Stdout, os.Stderr} {
		if info, err := stream.Stat(); file != nil && err == nil && os.SameFile(file, info) {
			return 1 + k
		}
	}
	return -1
}

func (t target) isStream() bool {
	return t.descriptor >= 0 || t.old != nil && !t.old.Mode().IsRegular()
}

func (t target) openStream() (io.WriteCloser, error) {
	if t.descriptor >= 0 {
		return borrow(t.descriptor)
	}
	return os.OpenFile(t.path, os.O_WRONLY|os.O_APPEND, 0)
}

// checkWritable respects the old file's permissions, which a rename would not.
func (t target) checkWritable() error {
	if t.old == nil {
		return nil
	}
	if t.old.Mode()&0o222 == 0 { // even for root
		return fmt.Errorf("it is read-only: %w", fs.ErrPermission)
	}
	f, err := os.OpenFile(t.path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return f.Close()
}

// Resolve returns the path of the file that Write would write.
func Resolve(path string) string {
	if t, err := locate(path); err == nil {
		return t.path
	}
	return path
}

// Absolute is Resolve in a form that can be compared, though the file be absent.
func Absolute(path string) string {
	path = Resolve(path)
	if abs, err := filepath.Abs(path); err == nil {
		return abs
	}
	return path
}

// Replaces reports whether Write would replace a file, and not make one or append.
func Replaces(path string) bool {
	t, err := locate(path)
	return err == nil && t.old != nil && !t.isStream()
}
