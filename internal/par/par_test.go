package par

import (
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestPoolRunsEachPartOnce(t *testing.T) {
	for _, parts := range []int{1, 2, 3, 64} {
		pool, counts := NewPool(parts, 1+parts%2), make([]int, parts*(1+parts%2))
		for run := 1; run <= 2000; run++ {
			pool.Run(func(part int) { counts[part]++ })
			if slices.Min(counts) != run || slices.Max(counts) != run {
				t.Fatalf("%d parts, run %d: counts %v", parts, run, counts)
			}
			if run%500 == 0 {
				time.Sleep(4 * linger) // the helpers exit, and must come back
			}
		}
	}
}

func TestTeamCallsEachOnce(t *testing.T) {
	for _, threads := range []int{1, 2, 5} {
		team := NewTeam(threads)
		for _, n := range []int{0, 1, 3, 1000, 7} {
			counts := make([]int, n)
			if team.Each(n, func(k int) { counts[k]++ }); !slices.Equal(counts, slices.Repeat([]int{1}, n)) {
				t.Errorf("%d threads, n = %d: counts %v", threads, n, counts)
			}
		}
	}
}

func TestForCoversTheRange(t *testing.T) {
	for _, n := range []int{0, 1, 7, 1000} {
		counts := make([]int, n)
		For(n, 7, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				counts[i]++
			}
		})
		if !slices.Equal(counts, slices.Repeat([]int{1}, n)) {
			t.Errorf("n = %d: counts %v", n, counts)
		}
	}
}

func TestPanicsReachTheCaller(t *testing.T) {
	explode := func(k int) {
		if k == 3 {
			panic("three")
		}
	}
	for name, run := range map[string]func(){
		"For":  func() { For(8, 1, func(lo, _ int) { explode(lo) }) },
		"Pool": func() { NewPool(2, 2).Run(explode) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if got := recover(); got != "three" {
					t.Errorf("recovered %v", got)
				}
			}()
			run()
		})
	}
}

func faultyCallback(int) { panic("its own message") }

func TestACrashNamesTheFunctionThatPanicked(t *testing.T) {
	if os.Getenv("PAR_CRASH") != "" {
		NewPool(2, 2).Run(faultyCallback)
	}
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.run", t.Name())
	child.Env = append(os.Environ(), "PAR_CRASH=1")
	out, err := child.CombinedOutput()
	if err == nil || !strings.Contains(string(out), "par.faultyCallback") || !strings.Contains(string(out), "panic: its own message") {
		t.Errorf("%v:\n%s", err, out)
	}
}
