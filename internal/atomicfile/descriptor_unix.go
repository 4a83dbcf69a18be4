//go:build unix

package atomicfile

import (
	"errors"
	"io"
	"os"

	"golang.org/x/sys/unix"
)

// borrow returns a writer that shares the descriptor's offset, and leaves it open.
func borrow(fd int) (io.WriteCloser, error) {
	flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0)
	if err != nil || flags&unix.O_ACCMODE == unix.O_RDONLY {
		return nil, errors.New("it is not open for writing")
	}
	if fd, err = unix.Dup(fd); err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), ""), nil
}
