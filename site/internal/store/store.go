// Package store is a site's folder: the state of each plan's fit, and the log of what was sent.
package store

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
	"google.golang.org/protobuf/proto"

	"github.com/dsa/dsa/internal/atomicfile"
	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/site/internal/wire"
)

// heading starts a state's file. The SHA-256 of the rest follows it.
const heading = "dsa site state, version 1\n"

// Store holds the folder's lock until it is closed, or its process ends.
type Store struct {
	path string
	lock *flock.Flock
	log  *os.File
}

// Open makes the folder if need be. fit tells one fit in it from another.
func Open(folder, fit string) (*Store, error) {
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return nil, err
	}
	s := &Store{path: filepath.Join(folder, fit+".state"), lock: flock.New(filepath.Join(folder, "lock"))}
	switch locked, err := s.lock.TryLock(); {
	case err != nil:
		return nil, err
	case !locked:
		return nil, fmt.Errorf("another process is using %s; each site needs a --state of its own", folder)
	}
	atomicfile.Tidy(s.path)
	var err error
	if s.log, err = os.OpenFile(filepath.Join(folder, "sent.log"), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600); err != nil {
		return nil, errors.Join(err, s.lock.Unlock())
	}
	return s, nil
}

// Close lets another process have the folder.
func (s *Store) Close() error { return errors.Join(s.log.Close(), s.lock.Unlock()) }

// Load returns an empty state if none has been saved.
func (s *Store) Load() (*wire.State, error) {
	state := new(wire.State)
	data, err := os.ReadFile(s.path)
	if errors.Is(err, fs.ErrNotExist) {
		return state, nil
	} else if err != nil {
		return nil, err
	}
	rest, known := bytes.CutPrefix(data, []byte(heading))
	if !known {
		return nil, fmt.Errorf("%s is not a site's state of version 1; a later release may have written it", s.path)
	}
	body := rest[min(sha256.Size, len(rest)):]
	if sum := sha256.Sum256(body); !bytes.HasPrefix(rest, sum[:]) || proto.Unmarshal(body, state) != nil {
		return nil, fmt.Errorf("%s is damaged; remove it, and this site will rejoin without it", s.path)
	}
	return state, nil
}

// Save replaces the state whole or not at all.
func (s *Store) Save(state *wire.State) error {
	body, err := proto.Marshal(state)
	if err != nil {
		return err
	}
	sum := sha256.Sum256(body)
	return atomicfile.Write(s.path, func(w io.Writer) error {
		_, err := fmt.Fprintf(w, "%s%s%s", heading, sum, body)
		return err
	})
}

// Log appends a line, with the time.
func (s *Store) Log(line string) error {
	_, err := fmt.Fprintln(s.log, time.Now().UTC().Format("2006-01-02T15:04:05.000Z"), table.Printable(line))
	return err
}
