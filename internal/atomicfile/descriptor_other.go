//go:build !unix

package atomicfile

import (
	"io"
	"os"
)

type borrowed struct{ io.Writer }

func (borrowed) Close() error { return nil }

// borrow is only asked for the standard streams, since there is no /dev/fd.
func borrow(fd int) (io.WriteCloser, error) {
	if fd == 1 {
		return borrowed{os.Stdout}, nil
	}
	return borrowed{os.Stderr}, nil
}
