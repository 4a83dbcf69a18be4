package main

import (
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/testenv"
)

func needBackend(t *testing.T, name string) {
	if _, _, err := backend.Pick(name, 0, 0); err != nil {
		t.Skip(err)
	}
}

func TestGODEBUGTurnsBackendsOff(t *testing.T) {
	needBackend(t, backend.AVX2)
	for feature, want := range map[string]string{
		"avx512f": backend.AVX2, "avx512dq": backend.AVX2, "avx512vl": backend.AVX2, "avx512": backend.AVX2,
		"avx2": backend.Gonum, "fma": backend.Gonum, "avx": backend.Gonum, "all": backend.Gonum,
	} {
		t.Setenv("GODEBUG", "cpu."+feature+"=off")
		if got := start(t, "SELF run --json --iters 1").wait().want(t, exitDone).fields(t).Backend; got != want {
			t.Errorf("without %s the back end is %s, not %s", feature, got, want)
		}
		start(t, "SELF run --backend avx512").wait().want(t, exitFailed, "GODEBUG")
		if o := start(t, "SELF info --json").wait().want(t, exitDone); strings.Contains(o.stdout, "AVX512VL") && feature != "avx512dq" && want == backend.AVX2 {
			t.Errorf("without %s: %s", feature, o.stdout)
		}
	}
}

func TestOlderCPUs(t *testing.T) {
	if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" || strings.Contains(backend.All()[0].Absent, "build") {
		t.Skip("emulating older CPUs needs linux/amd64 and no purego tag")
	}
	testenv.Program(t, "qemu-x86_64")
	a9a := testenv.Data(t, "a9a")
	for model, want := range map[string]string{"Haswell": backend.AVX2, "SandyBridge": backend.Gonum} {
		t.Run(model, func(t *testing.T) {
			inScratch(t)
			testenv.OK(t, os.Symlink(a9a, "a9a"))
			emulated := func(line string) fields {
				r := start(t, "qemu-x86_64 -cpu "+model+" SELF --json "+line).wait().want(t, exitDone).fields(t)
				if r.Backend != want {
					t.Errorf("%s ran on %s", line, r.Backend)
				}
				return r
			}
			wantMinimum(t, emulated("train a9a").Objective, minimum(t, "a9a logistic 1 0 yes"))
			const line = "run --dim 13 --iters 200"
			wantMinimum(t, emulated(line).Objective, result(t, line).Objective)
			start(t, "qemu-x86_64 -cpu "+model+" SELF info").wait().want(t, exitDone, want+" on ")
		})
	}
}

// OpenMP keeps its number of threads for each OS thread, and long sums that are
// shared among threads round otherwise.
func TestOpenMPDoesNotChangeABit(t *testing.T) {
	needBackend(t, backend.Netlib)
	inScratch(t)
	t.Setenv("LD_LIBRARY_PATH", testenv.Path(t, "/usr/lib/*/openblas-openmp"))
	for _, threads := range []string{"1", "3"} {
		t.Setenv("OMP_NUM_THREADS", threads)
		start(t, "SELF run --backend netlib --threads 2 --nodes 8 --samples 800 --dim 3000 --method extra --iters 100 --iterates x"+threads).wait().want(t, exitDone)
	}
	if get(t, "x1") != get(t, "x3") {
		t.Error("the iterates depend on OMP_NUM_THREADS")
	}
}
