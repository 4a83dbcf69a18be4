package checkpoint

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"

	"github.com/dsa/dsa/internal/atomicfile"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/frame"
	"github.com/dsa/dsa/kernel"
)

// Ranks save in two phases: each writes its part beside the last one, and only
// when all have done so does any replace it. Whenever the job dies, every rank
// has one of the two generations, known by a random stamp, under some name.

// pendingPath lies beside the file itself, so that a link is never replaced.
func pendingPath(path string) string { return atomicfile.Resolve(path) + ".next" }

func rankPath(path string, rank int) string { return fmt.Sprintf("%s.rank%d", path, rank) }

func (f *File) shared() bool { return f.Transport != nil && f.Transport.Size() > 1 }

func (f *File) ownPath() string {
	if f.shared() {
		return rankPath(f.Path, f.Transport.Rank())
	}
	return f.Path
}

// adoptTransport is collective for a state that spans ranks.
func (f *File) adoptTransport(s State) error {
	spanning, ok := s.(interface{ Transport() kernel.Transport })
	if !ok || f.Transport != nil {
		return nil
	}
	paths, err := exchange.Gather(spanning.Transport(), atomicfile.Absolute(f.Path))
	if slices.Sort(paths); err == nil && len(slices.Compact(paths)) < len(paths) {
		f.Transport, f.adopted = spanning.Transport(), true
	}
	return err
}

func stampRecord(stamp float64) frame.Record {
	return frame.Record{Kind: "generation", Arrays: [][]float64{{stamp}}}
}

func (f *File) saveRanks(s State) error {
	stamp, err := exchange.Max(f.Transport, float64(1+rand.Int64N(1<<52)))
	if err != nil {
		return err
	}
	path := f.ownPath()
	err = atomicfile.Write(pendingPath(path), func(w io.Writer) error {
		if err := stampRecord(stamp).Write(w); err != nil {
			return err
		}
		return s.Save(w)
	})
	if err := exchange.Agree(f.Transport, err); err != nil {
		return err
	}
	return exchange.Agree(f.Transport, atomicfile.Replace(pendingPath(path), path))
}

// readStamp returns 0 if there is no such file.
func readStamp(path string) (stamp float64, err error) {
	if !exists(path) {
		return 0, nil
	}
	err = read(path, func(r io.Reader) error {
		arrays, err := stampRecord(0).Read(r)
		if err == nil {
			stamp = arrays[0][0]
		}
		return err
	})
	return stamp, err
}

func (f *File) resumeRanks(s State) (bool, error) {
	path := f.ownPath()
	newer, _ := readStamp(pendingPath(path)) // if it is damaged, the older one may still serve
	older, err := readStamp(path)
	if newer != 0 && errors.Is(err, ErrCorrupt) { // and it may have been cut off while replacing the older in place
		err = nil
	}
	unstamped := older == 0 && newer == 0 && exists(f.Path)
	if unstamped && !f.adopted {
		err = cmp.Or(err, fmt.Errorf("%s: %w: one process wrote it", f.Path, ErrMismatch))
	}
	if err := exchange.Agree(f.Transport, err); err != nil {
		return false, err
	}
	all, err := exchange.Gather(f.Transport, []float64{newer, older})
	if err != nil {
		return false, err
	}
	stamp, err := f.commonStamp(all)
	if stamp == 0 && err == nil {
		return f.resumeUnstamped(s, unstamped)
	} else if err != nil {
		return false, err
	}
	if stamp == newer { // finish the interrupted save, before the next overwrites it
		err = atomicfile.Replace(pendingPath(path), path)
	}
	if err := exchange.Agree(f.Transport, err); err != nil {
		return false, err
	}
	return true, exchange.Agree(f.Transport, read(path, func(r io.Reader) error {
		if _, err := stampRecord(0).Read(r); err != nil {
			return err
		}
		return s.Restore(r)
	}))
}

// resumeUnstamped reads what ranks with disks of their own each saved at Path
// itself, as format 1 allows. The state knows which rank it is from.
func (f *File) resumeUnstamped(s State, here bool) (bool, error) {
	if anywhere, err := exchange.Any(f.Transport, here); !anywhere || err != nil {
		return false, err
	}
	_, err := os.Stat(f.Path)
	if err = exchange.Agree(f.Transport, err); err != nil {
		return false, err
	}
	return true, exchange.Agree(f.Transport, read(f.Path, s.Restore))
}

// commonStamp returns the newest generation that every rank has, or 0 and no
// error if none was ever completed.
func (f *File) commonStamp(all [][]float64) (float64, error) {
	lacking := func(stamp float64) int {
		return slices.IndexFunc(all, func(has []float64) bool { return !slices.Contains(has, stamp) })
	}
	for _, stamp := range all[0] {
		if stamp != 0 && lacking(stamp) < 0 {
			return stamp, nil
		}
	}
	for rank, has := range all {
		if has[1] != 0 {
			other := lacking(has[1])
			return 0, fmt.Errorf("%w: rank %d has no part in %s to go with that of rank %d; was it written by as many ranks?",
				ErrMismatch, other, rankPath(f.Path, other), rank)
		}
	}
	return 0, nil
}
