//go:build unix

package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dsa/dsa/internal/testenv"
)

func fresh(w io.Writer) error { _, err := io.WriteString(w, "new"); return err }

func wantText(t *testing.T, path, want string) {
	t.Helper()
	if got := string(testenv.Must(os.ReadFile(path))(t)); got != want {
		t.Errorf("%s holds %q, not %q", path, got, want)
	}
}

func TestWriteKeepsLinksAndModes(t *testing.T) {
	t.Chdir(t.TempDir())
	testenv.OK(t, os.WriteFile("secret", []byte("old"), 0o600))
	testenv.OK(t, os.Symlink("secret", "link"))
	testenv.OK(t, errors.Join(Write("link", fresh), Copy("copy", "link")))
	for _, name := range []string{"secret", "copy"} {
		wantText(t, name, "new")
		if mode := testenv.Must(os.Lstat(name))(t).Mode(); mode != 0o600 {
			t.Errorf("%s has mode %v", name, mode)
		}
	}
	if Probe(".") == nil || Probe("absent/") == nil {
		t.Error("a folder passed the probe")
	}
}

func TestADanglingLinkIsFollowed(t *testing.T) {
	t.Chdir(t.TempDir())
	testenv.OK(t, errors.Join(os.MkdirAll("a/b", 0o700), os.Symlink("a/b", "b"), os.Symlink("b/../second", "first"), os.Symlink("end", "a/second"),
		os.Symlink("nowhere/end", "lost"), os.Symlink("loop", "loop")))
	testenv.OK(t, errors.Join(Probe("first"), Write("first", fresh)))
	wantText(t, "a/end", "new")
	for _, name := range []string{"lost", "loop"} {
		if Probe(name) == nil || Write(name, fresh) == nil {
			t.Errorf("%s could be written", name)
		}
	}
}

func TestAReadOnlyFileIsRefused(t *testing.T) {
	t.Chdir(t.TempDir())
	testenv.OK(t, os.WriteFile("kept", []byte("old"), 0o444))
	for _, err := range []error{Probe("kept"), Write("kept", fresh)} {
		if !errors.Is(err, fs.ErrPermission) {
			t.Errorf("got %v", err)
		}
	}
	wantText(t, "kept", "old")
}

func TestADescriptorIsWrittenWhereItStands(t *testing.T) {
	t.Chdir(t.TempDir())
	log := testenv.Must(os.Create("log"))(t)
	testenv.Must(log.WriteString("before "))(t)
	path := fmt.Sprint("/dev/fd/", log.Fd())
	testenv.OK(t, errors.Join(os.Symlink(path, "link"), Probe(path), Write(path, fresh), Write("link", fresh)))
	testenv.Must(log.WriteString(" after"))(t)
	input := testenv.Must(os.Open("log"))(t)
	if Replaces(path) || !Replaces("log") || Probe(fmt.Sprint("/dev/fd/", input.Fd())) == nil {
		t.Error("a descriptor is taken for a file, or one for reading passed the probe")
	}
	testenv.OK(t, errors.Join(log.Close(), input.Close()))
	wantText(t, "log", "before newnew after")
}

func TestContentThatCannotBePutInPlaceIsKept(t *testing.T) {
	t.Chdir(t.TempDir())
	err := Write("model", func(w io.Writer) error { return errors.Join(os.Mkdir("model", 0o700), fresh(w)) })
	if err == nil {
		t.Fatal("a folder was replaced")
	}
	Tidy("model")
	_, kept, _ := strings.Cut(err.Error(), "content is in ")
	wantText(t, kept, "new")
}

func TestAKilledWriterLeavesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	probe := createUnnamed(".")
	if probe == nil {
		t.Skip("this file system has no unnamed files")
	}
	testenv.OK(t, errors.Join(probe.Close(), Write("model", func(w io.Writer) error {
		if leftovers, _ := filepath.Glob("*"); leftovers != nil {
			t.Errorf("a kill now would leave %q", leftovers)
		}
		return fresh(w)
	})))
}
