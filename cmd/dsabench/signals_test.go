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
