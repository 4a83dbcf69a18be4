package backend

import (
	"syscall"
	"testing"
	"unsafe"

	"github.com/klauspost/cpuid/v2"
)

// atPageEnd copies v to just before a page that faults when touched.
func atPageEnd(t *testing.T, v []float64) []float64 {
	page := syscall.Getpagesize()
	// Unlike a CPU, qemu 7 reads the lanes that VMASKMOVPD masks off, and faults.
	slack := 0
	if cpuid.CPU.HypervisorVendorID == cpuid.QEMU {
		slack = 32
	}
	size := ((8*len(v)+slack)/page + 1) * page
	raw, err := syscall.Mmap(-1, 0, size+page, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_ANON|syscall.MAP_PRIVATE)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = syscall.Munmap(raw) })
	if err := syscall.Mprotect(raw[size:], syscall.PROT_NONE); err != nil {
		t.Fatal(err)
	}
	placed := unsafe.Slice((*float64)(unsafe.Pointer(&raw[size-slack-8*len(v)])), len(v))
	copy(placed, v)
	return placed
}
