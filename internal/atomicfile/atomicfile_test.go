//go:build unix

package atomicfile

import (
	"io"
	"os"
	"testing"

	"github.com/dsa/dsa/internal/testenv"
)

func TestWriteKeepsLinksAndModes(t *testing.T) {
	t.Chdir(t.TempDir())
	testenv.OK(t, os.WriteFile("secret", []byte("old"), 0o600))
	testenv.OK(t, os.Symlink("secret", "link"))
	testenv.OK(t, Write("link", func(w io.Writer) error { _, err := io.WriteString(w, "new"); return err }))
	text, info := testenv.Must(os.ReadFile("secret"))(t), testenv.Must(os.Stat("secret"))(t)
	if string(text) != "new" || info.Mode() != 0o600 || Probe(".") == nil {
		t.Errorf("%q with mode %v; probing a folder gave %v", text, info.Mode(), Probe("."))
	}
}
