// Package atomicfile replaces a file whole or not at all.
package atomicfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Write gives path the content that fill writes. After an error or a crash, an
// earlier file is as it was. A device, a pipe or a file that the process was
// given open is appended to.
func Write(path string, fill func(io.Writer) error) error {
	t, err := locate(path)
	if err == nil {
		err = t.write(fill, t.old)
	}
	return describe(path, err)
}

// Copy is Write with the content and the mode of another file.
func Copy(path, from string) error {
	like, err := os.Stat(from)
	if err == nil {
		err = target{path: path, descriptor: -1}.write(contentOf(from), like)
	}
	return describe(path, err)
}

// write gives a new file the mode of like, which may be nil.
func (t target) write(fill func(io.Writer) error, like fs.FileInfo) error {
	if t.isStream() {
		f, err := t.openStream()
		if err != nil {
			return err
		}
		return errors.Join(buffered(f, fill), f.Close())
	}
	if err := t.checkWritable(); err != nil {
		return err
	}
	whole, err := writePartial(t.path, fill, like)
	if err != nil {
		return err
	}
	if rename(whole, t.path) == nil {
		return nil
	}
	// Under this name Tidy spares it, should the rest fail too.
	if rescue := rescueName(t.path); os.Rename(whole, rescue) == nil {
		whole = rescue
	}
	return replace(whole, t.path)
}

// Replace moves a whole file to path, or to where path links. If that fails, the
// file stays where it is.
func Replace(from, path string) error { return describe(path, replace(from, Resolve(path))) }

func replace(from, to string) error {
	if rename(from, to) == nil {
		return nil
	}
	// A mount point, or another user's file in a sticky folder, can only be written in place.
	f, err := os.OpenFile(to, os.O_WRONLY|os.O_TRUNC, 0)
	if err == nil {
		err = errors.Join(buffered(f, contentOf(from)), f.Sync(), f.Close())
	}
	if err != nil {
		return fmt.Errorf("%w; the new content is in %s", cause(err), from)
	}
	return os.Remove(from)
}

// rename is os.Rename, made to outlast a power cut where the system allows.
func rename(from, to string) error {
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
	t, err := locate(path)
	if err == nil {
		err = t.probe()
	}
	return describe(path, err)
}

func (t target) probe() error {
	switch {
	case t.old != nil && t.old.IsDir():
		return errors.New("it is a directory")
	case t.descriptor >= 0:
		f, err := t.openStream()
		if err != nil {
			return err
		}
		return f.Close()
	case t.isStream(): // opening a pipe would wait for its reader
		return nil
	}
	if err := t.checkWritable(); err != nil {
		return err
	}
	f, err := createPartial(t.path)
	if err != nil {
		return err
	}
	return errors.Join(f.Close(), os.Remove(f.Name()))
}

func contentOf(path string) func(io.Writer) error {
	return func(w io.Writer) error {
		f, err := os.Open(path)
		if err != nil {
			return err
		}
		_, err = io.Copy(w, f)
		return errors.Join(err, f.Close())
	}
}

func buffered(f io.Writer, fill func(io.Writer) error) error {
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
	return fmt.Errorf("cannot write %s: %w", path, cause(err))
}

func cause(err error) error {
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		return inner.Err
	}
	return err
}
