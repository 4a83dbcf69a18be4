//go:build unix

package main

import (
	"os"
	"syscall"
	"testing"
	"time"

	"github.com/dsa/dsa/internal/testenv"
)

// heldAtItsLastWrite starts an endless run which, once it is stopped and has saved,
// waits for a reader of the pipe.
func heldAtItsLastWrite(t *testing.T, flags string) *process {
	inScratch(t)
	testenv.OK(t, syscall.Mkfifo("pipe", 0o600))
	p := start(t, "SELF run --iters 2000000000 --iterates pipe --checkpoint c --checkpoint-every 1ms "+flags)
	awaitChange(t, "c", nil)
	testenv.OK(t, p.Process.Signal(syscall.SIGTERM))
	time.Sleep(echo / 20) // or the two signals would arrive as one
	return p
}

func readPipe(t *testing.T) {
	pipe := testenv.Must(os.OpenFile("pipe", os.O_RDWR, 0))(t) // which does not wait for a writer
	t.Cleanup(func() { _ = pipe.Close() })
}

func TestARepeatedSignalIsIgnored(t *testing.T) {
	p := heldAtItsLastWrite(t, "")
	testenv.OK(t, p.Process.Signal(syscall.SIGTERM))
	readPipe(t)
	p.wait().want(t, exitShort, "interrupted")
}

func TestALaterSignalKills(t *testing.T) {
	p := heldAtItsLastWrite(t, "")
	go func() {
		for p.Process.Signal(syscall.SIGTERM) == nil {
			time.Sleep(echo / 5)
		}
	}()
	if p.wait(); p.ProcessState.Sys().(syscall.WaitStatus).Signal() != syscall.SIGTERM {
		t.Errorf("it ended with %v", p.ProcessState)
	}
}

func TestAnInterruptDoesNotHideAFailedWrite(t *testing.T) {
	if _, err := os.Stat("/dev/full"); err != nil {
		t.Skip(err)
	}
	p := heldAtItsLastWrite(t, "--trace /dev/full")
	readPipe(t)
	p.wait().want(t, exitFailed, "cannot write /dev/full")
}

func TestAnInterruptedPathWritesItsFinishedPoints(t *testing.T) {
	inScratch(t)
	put(t, "data", libsvm(300, 5, "a", "b"))
	p := start(t, "SELF train data --json --cv 2 --path-points 10000 --checkpoint c --checkpoint-every 0s --model m --plot p.png")
	var saved os.FileInfo
	for range 40 { // far more saves than a point takes
		awaitChange(t, "c", saved)
		saved = testenv.Must(os.Stat("c"))(t)
	}
	testenv.OK(t, p.Process.Signal(os.Interrupt))
	r := p.wait().want(t, exitShort, "interrupted").path(t)
	if n := len(r.Path); r.Status != "interrupted" || n == 0 || n == 10000 || r.Path[n-1].HeldOut == nil {
		t.Errorf("%s with %d points", r.Status, n)
	}
	wantFiles(t, "c data m p.png")
}
