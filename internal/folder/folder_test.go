package folder

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dsa/dsa/internal/testenv"
)

const part = "PAR1\x15"

func batch(entries ...string) string {
	text := "v1"
	for _, entry := range entries {
		action, path, _ := strings.Cut(entry, " ")
		text += "\n" + `{"path":"s3a://bucket/old%20place/` + path + `","size":5,"isDir":false,"action":"` + action + `"}`
	}
	return text
}

// made starts from two parts. A content of "-> path" is a symbolic link, and "== path" a hard one.
func made(t *testing.T, files map[string]string) {
	t.Chdir(t.TempDir())
	for _, set := range []map[string]string{{"k=1/a.parquet": part, "k=2/a.parquet": part, "../other/b.parquet": part}, files} {
		for name, content := range set {
			path := filepath.Join("t", name)
			testenv.OK(t, os.MkdirAll(filepath.Dir(path), 0o700))
			if target, ok := strings.CutPrefix(content, "-> "); ok {
				if err := os.Symlink(target, path); err != nil {
					t.Skip(err)
				}
			} else if target, ok := strings.CutPrefix(content, "== "); ok {
				testenv.OK(t, os.Link(filepath.Join("t", target), path))
			} else {
				testenv.OK(t, os.WriteFile(path, []byte(content), 0o600))
			}
		}
	}
}

func TestList(t *testing.T) {
	const both = "k=1/a.parquet k=2/a.parquet"
	type files = map[string]string
	for name, c := range map[string]struct {
		files      files
		want, says string
	}{
		"notes":               {files: files{"README": "x", "a.json": "{}", "k=1/a.parquet.md5": "x", "_old/a.parquet.gz": "\x1f\x8b"}, want: both},
		"named as compressed": {files: files{"k=2/b.parquet.gzip": part}, want: both + " k=2/b.parquet.gzip"},
		"compressed":          {files: files{"k=1/b.gz": "\x1f\x8b"}, says: `b.gz" is compressed`},
		"secretly compressed": {files: files{"k=1/b.parquet": "\x04\x22\x4d\x18"}, says: "is compressed"},
		"zipped":              {files: files{"k=1/b.zip": "PK\x03\x04"}, says: "named like a part"},
		"in Brotli":           {files: files{"k=1/b.parquet.br": "\x1b"}, says: "named like a part"},
		"empty":               {files: files{"k=1/b.parquet": ""}, says: "empty"},
		"damaged, of Hive":    {files: files{"k=1/000000_0": part, "k=1/000001_0": "\x00AR1"}, says: "000001_0"},
		"in another format":   {files: files{"k=1/part-00001.csv": "a,b"}, says: "not Parquet"},

		"linked folder":      {files: files{"current": "-> k=2"}, want: both},
		"linked file":        {files: files{"k=1/0.parquet": "-> a.parquet", "k=2/b.parquet": "== k=2/a.parquet"}, want: both + " k=2/b.parquet"},
		"loops":              {files: files{"k=1/up": "-> ..", "above": "-> .."}, want: both},
		"linked from afar":   {files: files{"k=3": "-> ../other", "k=3z": "x", "z": "-> ../other"}, want: both + " k=3/b.parquet"},
		"link with a key":    {files: files{"k=3": "-> k=2"}, says: "two values of a key"},
		"link that is stale": {files: files{"k=3": "-> nowhere"}, says: "k=3"},

		"log": {files: files{"k=1/b.parquet": "", "_spark_metadata/0": batch("add k=2/a.parquet"), "_spark_metadata/.1.tmp": batch("add k=1/a.parquet")}, want: "k=2/a.parquet"},
		"compact log": {files: files{
			"k=a%2F b/c.parquet": part, "_spark_metadata/8": batch("add gone.parquet"), "_spark_metadata/9.compact": batch("add k=1/a.parquet", "add k=2/a.parquet"),
			"_spark_metadata/10": batch("delete k=1/a.parquet", "add k=a%252F%20b/c.parquet"), "_spark_metadata/11": batch(),
		}, want: "k=2/a.parquet k=a%2F b/c.parquet"},
		"log of a subfolder": {files: files{"k=1/b.parquet": part, "k=1/_spark_metadata/0": batch("add a.parquet")}, want: both},
		"log of a lost part": {files: files{"_spark_metadata/0": batch("add k=3/a.parquet")}, says: "which the folder lacks"},
		"log with a gap":     {files: files{"_spark_metadata/1": batch("add k=1/a.parquet")}, says: "batch 0 is absent"},
		"log cut short":      {files: files{"_spark_metadata/0": batch("add k=1/a.parquet")[:20]}, says: "in batch 0"},
		"empty log":          {files: files{"_spark_metadata/0": batch()}, says: "lists no part"},
	} {
		t.Run(name, func(t *testing.T) {
			made(t, c.files)
			l, err := List("t")
			var got []string
			for _, p := range l.Parts {
				got = append(got, strings.TrimPrefix(filepath.ToSlash(p.Path), "t/"))
			}
			if (err == nil) != (c.says == "") || err == nil && strings.Join(got, " ") != c.want || err != nil && !strings.Contains(err.Error(), c.says) {
				t.Errorf("got %q, %v", got, err)
			}
		})
	}
}
