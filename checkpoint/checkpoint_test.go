package checkpoint_test

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/dsa/dsa/checkpoint"
	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
)

// text is a State. If it starts with "full", the disk fills while it is written.
type text string

func (s *text) Save(w io.Writer) error {
	_, err := io.WriteString(w, string(*s))
	if strings.HasPrefix(string(*s), "full") {
		return syscall.ENOSPC
	}
	return err
}

func (s *text) Restore(r io.Reader) error {
	b, err := io.ReadAll(r)
	*s = text(b)
	return err
}

func resumed(t *testing.T, path string) (s text) {
	t.Helper()
	testenv.Must((&checkpoint.File{Path: path, Resume: true}).Open(&s))(t)
	return s
}

func TestFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state")
	f := &checkpoint.File{Path: path, Every: time.Hour, Resume: true}
	if testenv.Must(f.Open(new(text)))(t) {
		t.Error("resumed from nothing")
	}
	testenv.OK(t, errors.Join(f.Save(new(text("one"))), f.SaveIfDue(new(text("too soon")))))
	if err := f.Save(new(text("full" + strings.Repeat(".", 1<<20)))); !errors.Is(err, syscall.ENOSPC) {
		t.Errorf("a full disk gave %v", err)
	}
	if files := testenv.Must(os.ReadDir(filepath.Dir(path)))(t); resumed(t, path) != "one" || len(files) != 1 {
		t.Errorf("it holds %q, among %v", resumed(t, path), files)
	}

	f = &checkpoint.File{Path: path}
	testenv.Must(f.Open(new(text)))(t)
	testenv.OK(t, f.SaveIfDue(new(text("two"))))
	if resumed(t, path) != "two" || resumed(t, path+".old1") != "one" {
		t.Errorf("a run that forgot to resume left %q and %q", resumed(t, path), resumed(t, path+".old1"))
	}
	if _, err := (&checkpoint.File{Path: filepath.Join(path, "below")}).Open(new(text)); err == nil {
		t.Error("an unwritable path was not reported")
	}
}

func saveRanks(path string, states ...text) error {
	return errors.Join(cluster.InProcess(len(states), func(t kernel.Transport) error {
		return (&checkpoint.File{Path: path, Transport: t}).Save(&states[t.Rank()])
	})...)
}

func resumeRanks(path string, ranks int) (string, error) {
	states := make([]string, ranks)
	err := errors.Join(cluster.InProcess(ranks, func(t kernel.Transport) error {
		_, err := (&checkpoint.File{Path: path, Resume: true, Transport: t}).Open((*text)(&states[t.Rank()]))
		return err
	})...)
	return strings.Join(states, " "), err
}

// Each case is where two ranks were in a save when the job died.
func TestRanksResumeFromOneGeneration(t *testing.T) {
	for _, c := range []struct {
		first  bool // whether it was the first save
		stages [2]string
		want   string
	}{
		{false, [2]string{"written", "writing"}, "old0 old1"},
		{false, [2]string{"writing", "written"}, "old0 old1"},
		{false, [2]string{"written", "written"}, "new0 new1"},
		{false, [2]string{"renamed", "written"}, "new0 new1"},
		{false, [2]string{"written", "renamed"}, "new0 new1"},
		{true, [2]string{"written", "writing"}, " "},
		{true, [2]string{"written", "renamed"}, "new0 new1"},
	} {
		path, other := filepath.Join(t.TempDir(), "state"), filepath.Join(t.TempDir(), "state")
		if !c.first {
			testenv.OK(t, saveRanks(path, "old0", "old1"))
		}
		testenv.OK(t, saveRanks(other, "new0", "new1"))
		for k, rank := range []string{".rank0", ".rank1"} {
			if suffix, ok := map[string]string{"written": ".next", "renamed": ""}[c.stages[k]]; ok {
				testenv.OK(t, os.Rename(other+rank, path+rank+suffix))
			}
		}
		for range 2 { // and a save that then fails must lose nothing either
			if got, err := resumeRanks(path, 2); got != c.want || err != nil {
				t.Errorf("%+v: got %q, %v", c, got, err)
			}
			if err := saveRanks(path, "lost", "full"); err == nil || !strings.Contains(err.Error(), "rank 1") {
				t.Errorf("a full disk on rank 1 gave %v", err)
			}
		}
	}
}

func TestOtherRankCountsAreRefused(t *testing.T) {
	for _, ranks := range [][2]int{{1, 2}, {2, 1}, {2, 3}} {
		path := filepath.Join(t.TempDir(), "state")
		testenv.OK(t, saveRanks(path, make([]text, ranks[0])...))
		if _, err := resumeRanks(path, ranks[1]); !errors.Is(err, checkpoint.ErrMismatch) {
			t.Errorf("from %d ranks to %d: %v", ranks[0], ranks[1], err)
		}
	}
}

func TestStartingAfreshOverALinkKeepsTheOldState(t *testing.T) {
	t.Chdir(t.TempDir())
	testenv.OK(t, errors.Join(os.WriteFile("scratch", []byte("old"), 0o600), os.Symlink("scratch", "state")))
	f := &checkpoint.File{Path: "state"}
	testenv.Must(f.Open(new(text)))(t)
	testenv.OK(t, f.Save(new(text("new"))))
	if old, now := resumed(t, "state.old1"), resumed(t, "scratch"); old != "old" || now != "new" {
		t.Errorf("it kept %q, and saved %q", old, now)
	}
}

func TestARanksLinkIsNotReplaced(t *testing.T) {
	t.Chdir(t.TempDir())
	testenv.OK(t, errors.Join(os.Symlink("scratch", "state.rank1"), saveRanks("state", "a", "b")))
	if got, err := resumeRanks("state", 2); got != "a b" || err != nil || testenv.Must(os.Readlink("state.rank1"))(t) != "scratch" {
		t.Errorf("%q, %v", got, err)
	}
}

// spanning is a state that knows its ranks, as a solver does.
type spanning struct {
	text
	transport kernel.Transport
}

func (s *spanning) Transport() kernel.Transport { return s.transport }

func TestRanksWithOnePathAndNoTransport(t *testing.T) {
	t.Chdir(t.TempDir())
	// What each rank saved, on a disk of its own, before it took up the transport.
	testenv.OK(t, os.WriteFile("state", []byte("plain"), 0o600))
	for _, want := range [][]text{{"plain", "plain"}, {"plain0", "plain1"}} {
		testenv.OK(t, errors.Join(cluster.InProcess(2, func(transport kernel.Transport) error {
			f, s := &checkpoint.File{Path: "state", Resume: true}, &spanning{transport: transport}
			if _, err := f.Open(s); err != nil {
				return err
			}
			if s.text != want[transport.Rank()] {
				t.Errorf("rank %d resumed from %q", transport.Rank(), s.text)
			}
			s.text += text(strconv.Itoa(transport.Rank()))
			return f.Save(s)
		})...))
	}
}
