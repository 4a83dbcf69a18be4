package dataset

import (
	"context"
	"io"
	"os"
	"sync"

	"github.com/dsa/dsa/dataset/internal/cells"
	"github.com/dsa/dsa/internal/textfile"
)

// Load reads a file, a folder of Parquet files, a named pipe or, for the path "-", standard input.
func Load(ctx context.Context, path string, o Options) (*Set, error) {
	return (&job{Options: o, name: path, limits: textfile.DefaultLimits()}).load(ctx, path)
}

func (j *job) load(ctx context.Context, path string) (*Set, error) {
	if path == "-" {
		j.name = "standard input"
		return j.read(ctx, os.Stdin)
	}
	file, err := open(ctx, path)
	if err != nil {
		return j.finish(namedError{err})
	}
	defer file.Close() //nolint:errcheck // only read
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return j.finish(j.readFolder(ctx, path))
	}
	return j.read(ctx, file)
}

// open gives up when ctx ends, since a named pipe blocks until it has a writer.
func open(ctx context.Context, path string) (*os.File, error) {
	type result struct {
		file *os.File
		err  error
	}
	opened := make(chan result)
	go func() {
		file, err := os.Open(path)
		select {
		case opened <- result{file, err}:
		case <-ctx.Done():
			_ = file.Close() // safe on nil
		}
	}()
	select {
	case r := <-opened:
		return r.file, r.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Read reads r to its end; name stands for it in errors. Unless r is a plain
// regular file, long input passes through a temporary file. If ctx ends while
// r blocks, Read returns and leaves that one call to r.Read pending.
func Read(ctx context.Context, r io.Reader, name string, o Options) (*Set, error) {
	return (&job{Options: o, name: name, limits: textfile.DefaultLimits()}).read(ctx, r)
}

// job is the reading of one file.
type job struct {
	Options
	name       string
	limits     textfile.Limits
	onlyLabels bool // the file is Options.Labels of another job
	outside    *Set // the labels from that file

	past    Reading // the model's
	markers *cells.Markers

	file *textfile.File
	set  Set

	pieces []piece
	above  int     // lines before the first
	totals []place // the rows of them that are left out
	chosen *selection
	labels labelTable

	mu   sync.Mutex
	idle []*worker // between passes, all of them
}

// begin does what comes before the samples.
func (j *job) begin(ctx context.Context) error {
	if err := j.validate(); err != nil {
		return namedError{err}
	}
	j.set.IndexBase = 1
	if j.recall(); j.Labels != "" {
		return j.readLabelFile(ctx)
	}
	return nil
}

func (j *job) read(ctx context.Context, r io.Reader) (_ *Set, err error) {
	if err := j.begin(ctx); err != nil {
		return j.finish(err)
	}
	charset, _ := textfile.CharsetNamed(j.Encoding) // validate has seen it
	if j.file, err = textfile.Open(ctx, r, charset, j.limits); err != nil {
		return j.finish(err)
	}
	defer j.file.Close()
	if j.file.Compression != "" {
		j.note("compressed with " + j.file.Compression)
	}
	if j.file.Encoding != "" && j.Encoding == "" {
		j.note("text in " + j.file.Encoding)
	}
	switch recoded, err := j.recallEncoding(ctx); {
	case err != nil:
		return j.finish(err)
	case recoded != nil:
		defer recoded.Close()
		j.file = recoded
	}
	return j.finish(j.readFormat(ctx))
}

// finish ends every reading, so that ranks learn of each other's errors.
func (j *job) finish(err error) (*Set, error) {
	if err == nil {
		err = j.checkOffsets()
	}
	switch err := j.agree(err).(type) { //nolint:errorlint // these two are never wrapped
	case nil:
	case agreed:
		return nil, err.error
	default:
		return nil, inFile(j.name, err)
	}
	set := j.set // a copy, so that the job's buffers can be freed
	return &set, nil
}

func (j *job) note(text string) { j.set.Notes = append(j.set.Notes, text) }
