package atomicfile

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// createUnnamed returns nil if the file system cannot, as NFS cannot.
func createUnnamed(dir string) *os.File {
	f, _ := os.OpenFile(dir, os.O_RDWR|unix.O_TMPFILE, 0o666)
	return f
}

func link(f *os.File, name string) error {
	return unix.Linkat(unix.AT_FDCWD, fmt.Sprint("/proc/self/fd/", f.Fd()), unix.AT_FDCWD, name, unix.AT_SYMLINK_FOLLOW)
}
