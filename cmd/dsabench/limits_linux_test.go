package main

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dsa/dsa/internal/testenv"
)

// inNamespace runs a script, in which "$@" is the command, with mounts of its own.
func inNamespace(t *testing.T, script, line string) outcome {
	if out, err := exec.CommandContext(t.Context(), "unshare", "-Urm", "mount", "-t", "tmpfs", "none", t.TempDir()).CombinedOutput(); err != nil {
		t.Skipf("this system gives no private mounts: %v %s", err, out)
	}
	put(t, "script", script)
	return start(t, "unshare -Urm sh -e script SELF "+line).wait()
}

func TestTheLimitOfAnEnclosingCgroupCounts(t *testing.T) {
	inScratch(t)
	// As under Slurm: the job has the limit, and the process is in a step below it.
	const script = `mkdir -p cgroup/job/step
echo 200000000 >cgroup/job/memory.max
echo max >cgroup/job/step/memory.max
echo 0::/job/step >groups
echo "1 0 0:1 / $PWD/cgroup rw - cgroup2 cgroup2 rw" >mounts
mount --bind groups /proc/$$/cgroup
mount --bind mounts /proc/$$/mountinfo
exec "$@"`
	inNamespace(t, script, "run --samples 4000000 --dim 8 --iters 1").want(t, exitFailed, "too large", "cgroup allows 191 MiB")
	inNamespace(t, script, "run --iters 1").want(t, exitDone)
}

func TestUlimitIsAnErrorAndNotACrash(t *testing.T) {
	if strconv.IntSize == 32 {
		t.Skip("these limits are beyond a 32-bit address space")
	}
	inScratch(t)
	t.Setenv("GOMAXPROCS", "2") // every thread takes address space
	t.Setenv("OPENBLAS_NUM_THREADS", "1")
	for _, flag := range []string{"-v", "-d"} {
		put(t, "limited", "ulimit "+flag+" 4000000; exec \"$@\"\n")
		start(t, "sh limited SELF run --samples 60000000 --dim 8 --iters 1").wait().want(t, exitFailed, "too large")
		start(t, "sh limited SELF run --iters 1").wait().want(t, exitDone)
	}
}

func TestParquetThatCannotFitIsRefusedBeforeItsSurvey(t *testing.T) {
	inScratch(t)
	t.Setenv("GOMAXPROCS", "2")
	t.Setenv("OPENBLAS_NUM_THREADS", "1")
	const rows = 200_000
	part := func(values ...float64) string {
		var table madeTable
		for c := range 10 {
			table = append(table, madeColumn{fmt.Sprint("c", c), slices.Repeat(values, rows/len(values)), madeKinds()[1]})
		}
		return table.parquet(t, 0, rows, rows, true)
	}
	put(t, "limited", "ulimit -d 1000000; exec \"$@\"\n")
	for name, c := range map[string]struct {
		content string
		parts   int
	}{"rows": {part(0), 500}, "numbers": {part(-1, 1), 100}} {
		put(t, "part", c.content)
		testenv.OK(t, os.Mkdir(name, 0o700))
		for k := range c.parts {
			testenv.OK(t, os.Link("part", fmt.Sprintf("%s/%d", name, k)))
		}
		testenv.OK(t, os.Remove("part"))
		start(t, "sh limited SELF train "+name).wait().want(t, exitFailed, "too large", fmt.Sprint(rows*c.parts, " rows, at the least"))
	}
}

func TestTheHessiansOfAGossipFitAreCounted(t *testing.T) {
	inScratch(t)
	t.Setenv("GOMAXPROCS", "2")
	t.Setenv("OPENBLAS_NUM_THREADS", "1")
	var rows strings.Builder
	for i := range 8000 {
		fmt.Fprintf(&rows, "l%d,%d\n", i%2000, i*i%101)
	}
	put(t, "data", "level,y\n"+rows.String())
	put(t, "limited", "ulimit -d 1500000; exec \"$@\"\n")
	const line = "sh limited SELF train data --loss squared --gossip "
	start(t, line+"--standard-errors model").wait().want(t, exitFailed, "too large", "Hessians")
	start(t, line+"--lambda 0").wait().want(t, exitDone)
}
