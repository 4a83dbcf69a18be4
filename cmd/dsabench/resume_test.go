//go:build unix

package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/dsa/dsa/internal/testenv"
)

func TestASignalStopsARunAndKeepsIt(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		inScratch(t)
		p := start(t, "SELF run --json --iters 2000000000 --checkpoint c --checkpoint-every 1ms")
		awaitChange(t, "c", nil)
		testenv.OK(t, p.Process.Signal(signal))
		stopped := p.wait().want(t, exitShort, "interrupted").fields(t)
		iterations := fmt.Sprint(stopped.Iterations)
		dsabench(t, "run --checkpoint c --resume --iters 0").want(t, exitUsage, "at iteration "+iterations)
		if want := result(t, "run --iters "+iterations); stopped.Status != "interrupted" || stopped.Objective != want.Objective {
			t.Errorf("%+v, want %+v", stopped, want)
		}
	}
}

func TestAnInterruptedFitSparesTheOldModel(t *testing.T) {
	inScratch(t)
	var classes []string // so many that it cannot finish before the signal
	for class := range 900 {
		classes = append(classes, fmt.Sprint("c", class))
	}
	put(t, "data", libsvm(9000, 5, classes...))
	put(t, "m", "old")
	p := start(t, "SELF train data --model m --checkpoint c --checkpoint-every 0s")
	awaitChange(t, "c", nil)
	testenv.OK(t, p.Process.Signal(syscall.SIGTERM))
	if p.wait().want(t, exitShort, "m.unfinished"); get(t, "m") != "old" {
		t.Error("the old model is gone")
	}
	dsabench(t, "predict data --model m.unfinished").want(t, exitDone)
}

// unreadPipe makes an output that blocks its writer, so that a short job cannot
// end before the test has signalled it.
func unreadPipe(t *testing.T) string {
	testenv.OK(t, syscall.Mkfifo("pipe", 0o600))
	return "pipe"
}

func TestKilledAtRandomAndResumedEndsTheSame(t *testing.T) {
	inScratch(t)
	pipe := unreadPipe(t)
	put(t, "data", libsvm(1000, 30, "a", "b", "c"))
	rng := rand.New(rand.NewPCG(1, 1))
	for _, line := range []string{"run --nodes 200 --samples 2000 --dim 8 --iters 12000 --iterates ", "train data --nodes 4 --l1 1 --tol 1e-10 --model "} {
		dsabench(t, line+"want").want(t, exitDone)
		state := line[:3] + ".state"
		resume := " --resume --checkpoint " + state
		for range 6 {
			before, _ := os.Stat(state)
			p := start(t, "SELF "+line+pipe+resume+" --checkpoint-every 0s")
			awaitChange(t, state, before)
			time.Sleep(time.Duration(rng.IntN(8000)) * time.Microsecond)
			testenv.OK(t, p.Process.Kill())
			p.wait().want(t, -1) // ended by a signal
		}
		dsabench(t, line+"got"+resume).want(t, exitDone, "resumed from")
		if leftovers, _ := filepath.Glob("." + state + "*"); get(t, "got") != get(t, "want") || leftovers != nil {
			t.Errorf("%s: the result differs, or %q is left", line, leftovers)
		}
	}
}

func TestResumeSaysWhyItRefuses(t *testing.T) {
	inScratch(t)
	put(t, "data", libsvm(60, 4, "1", "2"))
	put(t, "other", libsvm(60, 4, "2", "1"))
	for _, command := range []string{"run --iters 5 --data ", "train "} {
		dsabench(t, command+"data --checkpoint c").want(t, exitDone)
		good := get(t, "c")
		dsabench(t, command+"other --checkpoint c --resume").want(t, exitFailed, "it has data")
		dsabench(t, command+"data --checkpoint c --resume --lambda 2").want(t, exitFailed, "it has lambda 1 and this run has 2")
		for reason, text := range map[string]string{
			"truncated": good[:len(good)-9], "checksum": good[:len(good)-9] + "123456789", "newer": good[:8] + "\x03" + good[9:],
		} {
			put(t, "c", text)
			if dsabench(t, command+"data --checkpoint c --resume").want(t, exitFailed, reason); get(t, "c") != text {
				t.Error("a refused checkpoint was overwritten")
			}
		}
	}
}

func TestAFailedWriteLeavesTheOldFilesWhole(t *testing.T) {
	inScratch(t)
	put(t, "data", libsvm(100, 300, "1", "2"))
	put(t, "limited", "ulimit -f 2; trap '' XFSZ; exec \"$@\"\n")
	dsabench(t, "train data --checkpoint c --model m --max-passes 3").want(t, exitShort)
	state, model := get(t, "c"), get(t, "m")
	start(t, "sh limited SELF train data --checkpoint c --resume").wait().want(t, exitFailed, "cannot write c")
	start(t, "sh limited SELF train data --model m").wait().want(t, exitFailed, "cannot write m")
	if get(t, "c") != state || get(t, "m") != model {
		t.Error("a file changed")
	}
}
