// Package testenv finds what some tests need and a fresh clone lacks.
package testenv

import (
	_ "embed" // for Optima
	"errors"
	"flag"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/dsa/dsa/internal/loss"
)

// Missing skips the test, or fails it where DSA_NO_SKIP says that everything
// has been installed.
func Missing(t testing.TB, why string) {
	t.Helper()
	if os.Getenv("DSA_NO_SKIP") != "" {
		t.Fatal(why)
	}
	t.Skip(why)
}

// Data returns the path of a public data set under $DSA_DATA.
func Data(t testing.TB, name string) string {
	t.Helper()
	dir := os.Getenv("DSA_DATA")
	if dir == "" {
		Missing(t, "DSA_DATA is not set; see docs/testing.md")
	}
	return filepath.Join(dir, name)
}

// Program returns the path of an installed program.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, name+" is not installed; run make deps")
	}
	return path
}

// Path returns the first installed file or folder that matches a pattern.
func Path(t testing.TB, pattern string) string {
	t.Helper()
	paths, _ := filepath.Glob(pattern)
	if len(paths) == 0 {
		Missing(t, pattern+" is not installed; run make deps")
	}
	return paths[0]
}

// Must fails the test on an error: x := Must(f())(t).
func Must[T any](v T, err error) func(Fataler) T {
	return func(t Fataler) T {
		t.Helper()
		OK(t, err)
		return v
	}
}

// Fataler is what OK needs of a testing.TB or a rapid.T.
type Fataler interface {
	Helper()
	Fatal(...any)
}

// OK fails the test on an error.
func OK(t Fataler, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Seeded runs a package's tests with a fixed seed for its property tests, which
// -rapid.seed overrides. Call it from TestMain.
func Seeded(m *testing.M) {
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.nofailfile", "true")); err != nil {
		log.Fatal(err)
	}
	m.Run()
}

// Losses lists the built-in losses, so that a test covers a new one. T is kernel.Loss,
// which cannot be named here, since the packages that kernel imports use this one.
func Losses[T ~string]() (list []T) {
	for _, name := range loss.Names() {
		list = append(list, T(name))
	}
	return list
}

// MPIOptions keep an Open MPI job on this machine, whatever its number of cores.
const MPIOptions = "--oversubscribe --mca oob_tcp_if_include lo --mca btl_tcp_if_include lo --mca pml ob1"

// Optima has a header and then a line for each public problem: its file, loss,
// lambda, l1, intercept and minimum. The minima come from Newton's method or
// L-BFGS-B, and agree with scikit-learn.
//
//go:embed optima.tsv
var Optima string

// BenchmarkSteps times iterations of so many node steps each.
func BenchmarkSteps(b *testing.B, iterate func() error, steps int) {
	b.ReportAllocs()
	for b.Loop() {
		if err := iterate(); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N)/float64(steps), "ns/node-step")
}
