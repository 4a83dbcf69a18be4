package textfile

import (
	"bytes"
	"io"
	"os"
)

// spool keeps a stream for random access: in memory up to keep bytes, else in
// a temporary file.
type spool struct {
	keep   int
	data   []byte
	file   *os.File
	linked bool
}

func (s *spool) add(p []byte) error {
	if s.file == nil {
		s.data = append(s.data, p...)
		if len(s.data) <= s.keep {
			return nil
		}
		file, err := os.CreateTemp("", "dsa-*")
		if err != nil {
			return err
		}
		// Where an open file can be removed, not even SIGKILL leaves it behind.
		s.file, s.linked = file, os.Remove(file.Name()) != nil
		p, s.data = s.data, nil
	}
	_, err := s.file.Write(p)
	return err
}

func (s *spool) reader() io.ReaderAt {
	if s.file != nil {
		return s.file
	}
	return bytes.NewReader(s.data)
}

func (s *spool) discard() {
	if s.file == nil {
		return
	}
	_ = s.file.Close() // its content is no longer wanted
	if s.linked {
		_ = os.Remove(s.file.Name())
	}
}
