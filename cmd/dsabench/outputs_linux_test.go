package main

import (
	"errors"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/dsa/dsa/internal/testenv"
)

func TestOutputsMayBeMountPoints(t *testing.T) {
	inScratch(t)
	put(t, "data", libsvm(30, 4, "1", "2"))
	for _, name := range []string{"model", "state", "m", "c"} {
		put(t, name, "old")
	}
	inNamespace(t, `mount --bind model m; mount --bind state c; exec "$@"`, "train data --model m --checkpoint c").want(t, exitDone)
	dsabench(t, "train data --warm-start model").want(t, exitDone)
	dsabench(t, "train data --checkpoint state --resume").want(t, exitDone, "resumed from")
	if wantFiles(t, "c c.old1 data m model script state"); get(t, "c.old1") != "old" {
		t.Error("the old checkpoint is gone")
	}
}

func TestAnotherUsersFileInAStickyFolder(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("acting as another user needs root")
	}
	dir := testenv.Must(os.MkdirTemp("", "sticky"))(t) // those of t.TempDir are closed to others
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	t.Chdir(dir)
	for name, text := range map[string]string{"data": libsvm(30, 4, "1", "2"), "self": get(t, testenv.Must(os.Executable())(t)), "shared": "old", "private": "old"} {
		put(t, name, text)
	}
	testenv.OK(t, errors.Join(os.Chmod(".", 0o777|os.ModeSticky), os.Chmod("data", 0o644), os.Chmod("self", 0o755), os.Chmod("shared", 0o666), os.Chmod("private", 0o644)))
	asNobody := func(line string) outcome {
		p := prepare(t, line)
		p.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
		testenv.OK(t, p.Start())
		return p.wait()
	}
	asNobody("./self train absent --model private").want(t, exitFailed, "cannot write private") // before it reads anything
	asNobody("./self train data --model shared").want(t, exitDone)
	dsabench(t, "predict data --model shared").want(t, exitDone)
	wantFiles(t, "data private self shared")
}

func TestOutputToADescriptorKeepsTheLog(t *testing.T) {
	inScratch(t)
	put(t, "data", "1 1:1\n2 1:-1\n")
	dsabench(t, "train data --model m").want(t, exitDone)
	for out, redirect := range map[string]string{"/dev/fd/3": "3>>log", "/dev/stderr": "2>>log", "log": "2>>log"} {
		put(t, "log", "earlier\n")
		put(t, "script", `exec "$@" `+redirect)
		start(t, "sh script SELF predict data --model m --out "+out).wait().want(t, exitDone)
		if log := get(t, "log"); !strings.HasPrefix(log, "earlier\n") || !strings.HasSuffix(log, "\n1\n2\n") {
			t.Errorf("--out %s left %q", out, log)
		}
	}
}

func TestOutputsThatMeetThroughALinkAreRefused(t *testing.T) {
	inScratch(t)
	testenv.OK(t, os.Symlink("t.csv", "link"))
	dsabench(t, "run --trace t.csv --iterates link").want(t, exitUsage, "overwrite")
}

func TestTheLeftoversOfAKilledRunAreCleared(t *testing.T) {
	inScratch(t)
	put(t, ".x.partial-ABCDEFGH", "")
	put(t, ".c.partial-ABCDEFGH", "")
	dsabench(t, "run --iters 1 --iterates x --checkpoint c").want(t, exitDone)
	wantFiles(t, "c x")
}

func TestAFailedWriteStillPrintsTheResult(t *testing.T) {
	inScratch(t)
	put(t, "data", libsvm(100, 5, "1", "2"))
	put(t, "limited", "ulimit -f 2; trap '' XFSZ; exec \"$@\"\n")
	for flags, status := range map[string]string{"--checkpoint c": "done", "--checkpoint c --checkpoint-every 0s": "failed", "--iterates c": "done"} {
		r := start(t, "sh limited SELF run --json --nodes 100 --iters 100 "+flags).wait().want(t, exitFailed, "cannot write c").fields(t)
		if r.Status != status || len(r.X) != 2 {
			t.Errorf("%s: %+v", flags, r)
		}
	}
	start(t, "sh limited SELF train data --checkpoint c --model m").wait().want(t, exitFailed, "cannot write c")
	dsabench(t, "predict data --model m").want(t, exitDone)
}

func TestOutputsNeedNoProc(t *testing.T) {
	inScratch(t)
	dsabench(t, "run --iters 5 --iterates want").want(t, exitDone)
	inNamespace(t, `mount -t tmpfs none /proc/$$/fd; exec "$@"`, "run --iters 5 --iterates got").want(t, exitDone)
	if wantFiles(t, "got script want"); get(t, "got") != get(t, "want") {
		t.Error("the iterates differ")
	}
}

// As /proc/1/fd/1 is in a container. Its link leads to no path.
func TestOutputToAnotherProcessesPipe(t *testing.T) {
	inScratch(t)
	dsabench(t, "run --iters 5 --iterates want").want(t, exitDone)
	put(t, "script", `"$@" /proc/$$/fd/1 >/dev/null & wait $!`)
	if o := start(t, "sh script SELF run --iters 5 --iterates").wait().want(t, exitDone); o.stdout != get(t, "want") {
		t.Errorf("the pipe got %q", o.stdout)
	}
}
