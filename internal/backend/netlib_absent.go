//go:build !netlib || !cgo

package backend

func netlib() Backend {
	return Backend{Name: Netlib, Absent: "not in this build; install OpenBLAS (make deps), then run make, or go build -tags netlib with cgo"}
}
