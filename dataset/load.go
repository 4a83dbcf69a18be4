package dataset

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"

	"github.com/dsa/dsa/internal/textfile"
)

// Load reads a file, a named pipe or, for the path "-", standard input.
func Load(ctx context.Context, path string, o Options) (*Set, error) {
	if path == "-" {
		return Read(ctx, os.Stdin, "standard input", o)
	}
	file, err := open(ctx, path)
	if err != nil {
		return nil, err
	}
	defer file.Close() //nolint:errcheck // only read
	if info, err := file.Stat(); err == nil && info.IsDir() {
		return nil, fmt.Errorf("%s is a folder; name a file in it", path)
	}
	return Read(ctx, file, path, o)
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
	if err := o.validate(); err != nil {
		return nil, err
	}
	s, err := read(ctx, r, o, textfile.DefaultLimits())
	if err != nil {
		return nil, inFile(name, err)
	}
	return s, nil
}

// job is the reading of one file.
type job struct {
	Options
	file  *textfile.File
	chunk int // bytes that a worker takes at a time
	set   Set

	pieces  []piece
	chosen  *selection
	labels  labelTable
	workers sync.Pool
	legacy  bool // some name or label was not UTF-8
}

func read(ctx context.Context, r io.Reader, o Options, limits textfile.Limits) (*Set, error) {
	charset, _ := o.charset() // validate has seen it
	file, err := textfile.Open(ctx, r, charset, limits)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	j := &job{Options: o, file: file, chunk: limits.Chunk, set: Set{IndexBase: 1}}
	if file.Compression != "" {
		j.note("compressed with " + file.Compression)
	}
	if file.Encoding != "" && o.Encoding == "" {
		j.note("text in " + file.Encoding)
	}
	if err := j.run(ctx); err != nil {
		return nil, err
	}
	if j.legacy {
		j.warn("the text is not UTF-8 and was read as Windows-1252; if names or labels look wrong, set --encoding")
	}
	set := j.set // a copy, so that the job's buffers can be freed
	return &set, nil
}

func (j *job) note(text string) { j.set.Notes = append(j.set.Notes, text) }
func (j *job) warn(text string) { j.note("warning: " + text) }

func (j *job) run(ctx context.Context) error {
	const tarHeader = 512 // holds the furthest signature
	start := make([]byte, min(tarHeader, j.file.Size()))
	if n, err := j.file.ReadAt(start, 0); n < len(start) {
		return err
	}
	j.set.Format = formats[j.Format]
	if j.set.Format == formatNPY || (j.set.Format == "" && bytes.HasPrefix(start, []byte(textfile.NPYMagic))) {
		j.set.Format = formatNPY
		return j.readNPY(ctx)
	}
	if problem := notText(string(start)); problem != "" {
		return fault(0, problem)
	}
	head, err := j.file.Head(ctx)
	if err != nil {
		return err
	}
	if j.set.Format == "" {
		j.set.Format = j.textFormat(head)
	}
	if j.set.Format == formatLIBSVM {
		return j.readLIBSVM(ctx)
	}
	return j.readCSV(ctx, head)
}

// notText says what is wrong with a file that starts so, if it is not text.
func notText(start string) string {
	controls := 0
	for _, c := range []byte(start) {
		if c < '\t' || (c > '\r' && c < 0x1a) {
			controls++
		}
	}
	switch {
	case strings.HasPrefix(start, "PK\x03\x04"):
		return "this is a zip archive, such as .xlsx or .npz; unpack it, or save the sheet as CSV"
	case len(start) > 262 && start[257:262] == "ustar":
		return "this is a tar archive; unpack it and name one file"
	case strings.HasPrefix(start, textfile.NPYMagic):
		return "this is a NumPy array; leave out --format"
	case controls > 4 && controls > len(start)/8:
		return "this is not LIBSVM, CSV or .npy data; if it is text, set --encoding"
	}
	return ""
}

var pairPattern = textfile.Pattern(`^(qid|[-+]?\d+):[^:,;]*$`)

// textFormat lets the first lines vote, so that one bad line gets the error of
// the format that the others are in.
func (j *job) textFormat(head []byte) string {
	if d, _ := textfile.DeclaredDelimiter(head); d != 0 || j.Header != "" || j.Delimiter != "" {
		return formatCSV
	}
	const sampledLines, sampledBytes = 16, 256 // enough to outvote a title, and to hold a few fields
	pairs, cells := 0, 0
	for line := range bytes.Lines(head) {
		line = stripComment(line)
		fields := bytes.Fields(line[:min(len(line), sampledBytes)])
		if len(line) > sampledBytes && len(fields) > 2 {
			fields = fields[:len(fields)-1] // it may be cut
		}
		switch n := len(fields); {
		case n == 0:
		case pairPattern().Match(fields[min(1, n-1)]) && (bytes.ContainsRune(fields[n-1], ':') || pairPattern().Match(fields[n/2]) && n > 3):
			pairs++
		case n > 1 || bytes.ContainsAny(fields[0], ",;|"):
			cells++
		}
		if pairs+cells == sampledLines {
			break
		}
	}
	switch {
	case pairs > 0 && pairs >= cells:
		return formatLIBSVM
	case cells > 0, j.Like != nil && j.Like.Format != formatLIBSVM, j.Like == nil && j.Label != "", len(j.Ignore) > 0:
		return formatCSV
	}
	return formatLIBSVM // one value a line: labels of rows with no features
}
