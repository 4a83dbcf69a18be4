// Package checkpoint keeps the state of a long run in a file, so that the run
// can go on after its process has gone.
package checkpoint

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"time"

	"github.com/dsa/dsa/internal/atomicfile"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/frame"
	"github.com/dsa/dsa/kernel"
)

// Reasons to refuse a checkpoint, for errors.Is.
var (
	ErrCorrupt  = frame.ErrCorrupt  // truncated, or a checksum is wrong
	ErrNewer    = frame.ErrNewer    // written by a later release
	ErrMismatch = frame.ErrMismatch // for other data or settings
)

// State is what a File keeps. A *kernel.Solver is one.
type State interface {
	Save(w io.Writer) error
	Restore(r io.Reader) error
}

// File is a checkpoint on disk. Set the fields and call Open, then SaveIfDue as
// the run goes and Save when it ends. It serves one goroutine at a time.
type File struct {
	Path   string
	Every  time.Duration // the least time between the writes of SaveIfDue
	Resume bool          // whether Open restores an existing checkpoint
	// With a Transport of several ranks the methods are collective, and rank R
	// keeps its part in Path.rankR. If it is nil and the ranks of a solver or a fit
	// have one Path, Open takes up their Transport, or they would overwrite each other.
	Transport kernel.Transport

	adopted bool // Open set Transport
	saved   time.Time
}

// Open checks that the file can be written and, with Resume, restores s from it
// if there is one. Without Resume an existing file is kept as Path.old1, .old2 and so on, so that
// forgetting to resume loses nothing.
func (f *File) Open(s State) (resumed bool, err error) {
	f.saved = time.Now()
	if err := f.adoptTransport(s); err != nil {
		return false, err
	}
	path := f.ownPath()
	if err := exchange.Agree(f.Transport, atomicfile.Probe(path)); err != nil {
		return false, err
	}
	atomicfile.Tidy(path)
	atomicfile.Tidy(pendingPath(path))
	switch {
	case !f.Resume:
		return false, exchange.Agree(f.Transport, errors.Join(keep(path), keep(pendingPath(path))))
	case f.shared():
		return f.resumeRanks(s)
	case exists(path):
		return true, exchange.Agree(f.Transport, read(path, s.Restore))
	case exists(rankPath(f.Path, 0)):
		return false, fmt.Errorf("%s: %w: several ranks wrote it", f.Path, ErrMismatch)
	}
	return false, nil
}

// Settings returns what the checkpoint at path records of its run, as a rank would resume it, or nil
// if there is none to read. It needs no other rank. docs/formats.md describes the settings.
func Settings(path string, rank int) (settings map[string]string) {
	own := rankPath(path, rank)
	for _, name := range []string{own, pendingPath(own), path} {
		_ = read(name, func(r io.Reader) (err error) { // Open reports a damaged file
			if name != path {
				_, err = stampRecord(0).Read(r)
			}
			settings, _ = frame.PeekSettings(r)
			return err
		})
		if settings != nil {
			break
		}
	}
	return settings
}

// SaveIfDue saves if Every has passed since the last save.
func (f *File) SaveIfDue(s State) error {
	due, err := exchange.Any(f.Transport, time.Since(f.saved) >= f.Every)
	if err != nil || !due {
		return err
	}
	return f.Save(s)
}

// Save replaces the checkpoint. If it fails or the process dies, the last one
// is still whole.
func (f *File) Save(s State) error {
	defer func() { f.saved = time.Now() }()
	if f.shared() {
		return f.saveRanks(s)
	}
	return atomicfile.Write(f.Path, s.Save)
}

// keep copies an existing file. A link would not do, since a save follows
// symbolic links and may have to write in place.
func keep(path string) error {
	if !atomicfile.Replaces(path) {
		return nil
	}
	for n := 1; ; n++ {
		old := fmt.Sprintf("%s.old%d", path, n)
		if _, err := os.Lstat(old); err != nil {
			atomicfile.Tidy(old)
			return atomicfile.Copy(old, path)
		}
	}
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

func read(path string, use func(io.Reader) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	if err := use(bufio.NewReader(file)); err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}
