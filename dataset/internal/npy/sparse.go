package npy

import (
	"archive/zip"
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/sparse"
)

// archive reads the arrays of a .npz file. After its first error it returns nothing.
type archive struct {
	ctx   context.Context
	files map[string]*zip.File
	err   error
}

// ReadSparse reads what scipy.sparse.save_npz writes. Repeated entries are added as in SciPy,
// where the sum of booleans is true.
func ReadSparse(ctx context.Context, file *io.SectionReader, mostColumns int) (*sparse.CSR, error) {
	z, err := zip.NewReader(file, file.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // no path is opened
		return nil, errors.New("this is not a whole zip archive, as a .npz or .xlsx file is")
	}
	a := &archive{ctx: ctx, files: map[string]*zip.File{}}
	for _, f := range z.File {
		if name, ok := strings.CutSuffix(f.Name, ".npy"); ok {
			a.files[name] = f
		}
	}
	switch {
	case len(a.files) == 0:
		return nil, errors.New("this is a zip archive, but neither .npz nor .xlsx; unpack it, or save a sheet of .ods or .xlsb as .xlsx")
	case a.files["format"] == nil:
		return nil, errors.New("this .npz holds plain arrays and no SciPy sparse matrix; unzip it, and give the samples' .npy file, with --labels for that of the labels")
	}
	format, shape := a.text("format"), elements[int](a, "shape")
	switch {
	case a.err != nil:
		return nil, a.err
	case len(shape) != 2 || shape[0] < 1 || shape[1] < 1 || shape[0] >= math.MaxInt32 || shape[1] > mostColumns:
		return nil, fmt.Errorf("the matrix has the shape %v; it needs a row for each sample, and from 1 to %d columns", shape[:min(len(shape), 4)], mostColumns)
	}
	if err := mem.Check(fmt.Sprintf("a matrix of %d rows", shape[0]), 32*float64(shape[0])); err != nil {
		return nil, err
	}
	m := &sparse.CSR{Rows: shape[0], Cols: shape[1]}
	var rows []int32
	switch format {
	case "csr":
		m.Index, m.Value = elements[int32](a, "indices"), elements[float64](a, "data")
		m.Ptr = a.pointers(m.Rows, len(m.Index))
	case "csc":
		rows, m.Value = elements[int32](a, "indices"), elements[float64](a, "data")
		m.Index = expand(a.pointers(m.Cols, len(rows)))
	case "coo":
		if m.Value = elements[float64](a, "data"); a.files["coords"] != nil {
			both := elements[int32](a, "coords")
			rows, m.Index = both[:len(both)/2], both[len(both)/2:]
		} else {
			rows, m.Index = elements[int32](a, "row"), elements[int32](a, "col")
		}
	default:
		return nil, fmt.Errorf("the matrix is in SciPy's %.10q format; save its .tocsr()", format)
	}
	switch {
	case a.err != nil:
		return nil, a.err
	case len(m.Index) != len(m.Value) || m.Ptr == nil && len(rows) != len(m.Value) || !within(m.Index, m.Cols) || !within(rows, m.Rows):
		return nil, errors.New("the matrix is damaged: its indices do not fit its shape and its values")
	case m.Ptr == nil:
		groupByRow(m, rows)
	}
	data, _ := a.open("data")
	return m, tidy(m, data.Boolean)
}

func within(indices []int32, n int) bool {
	return !slices.ContainsFunc(indices, func(i int32) bool { return i < 0 || int(i) >= n })
}

// open leaves the reader at the first element.
func (a *archive) open(name string) (h Header, r *bufio.Reader) {
	f := a.files[name]
	if a.err == nil && f == nil {
		a.fail(name, errors.New("the archive lacks it"))
	}
	if a.err != nil {
		return h, nil
	}
	member, err := f.Open() // closing it would only return a buffer to a pool
	if err == nil {
		r = bufio.NewReaderSize(member, 64<<10)
		h, err = ReadHeader(r)
	}
	const mostExpansion = 1032 // of deflate; a false size must not be allocated
	if size := h.Bytes(); err == nil && (size < 0 || size+float64(h.Length) != float64(f.UncompressedSize64) || size > mostExpansion*float64(f.CompressedSize64)) {
		err = errors.New("its size does not fit its shape")
	}
	a.fail(name, err)
	return h, r
}

func (a *archive) fail(name string, err error) {
	if a.err == nil && err != nil {
		a.err = fmt.Errorf("the array %q: %w", name, err)
	}
}

// finish reads to the end, where the checksum is tested.
func (a *archive) finish(name string, r *bufio.Reader) {
	if _, err := r.ReadByte(); err != io.EOF {
		a.fail(name, err)
	}
}

func (a *archive) text(name string) string {
	h, r := a.open(name)
	if a.err != nil || h.Text == nil {
		return ""
	}
	b, err := r.Peek(h.Size)
	if a.fail(name, err); err != nil {
		return ""
	}
	return string(h.Text(nil, b))
}

func elements[T int | int32 | float64](a *archive, name string) []T {
	h, r := a.open(name)
	if a.err == nil && h.Number == nil {
		a.fail(name, errors.New("it holds no numbers"))
	}
	if a.err == nil {
		a.err = mem.Check(fmt.Sprintf("the array %q", name), 32*h.Bytes()/float64(h.Size)) // with the other arrays, and the set
	}
	if a.err != nil {
		return nil
	}
	all := make([]T, int(h.Bytes())/h.Size)
	for part := range slices.Chunk(all, r.Size()/h.Size) {
		b, err := r.Peek(len(part) * h.Size)
		if a.fail(name, cmp.Or(a.ctx.Err(), err)); a.err != nil {
			return nil
		}
		for k := range part {
			v := h.Number(b[k*h.Size:])
			if part[k] = T(v); float64(part[k]) != v && !math.IsNaN(float64(part[k])) {
				a.fail(name, fmt.Errorf("%v is no index", v))
			}
		}
		_, _ = r.Discard(len(b)) // they are buffered
	}
	a.finish(name, r)
	return all
}

// pointers reads where each of n rows or columns starts among the entries.
func (a *archive) pointers(n, entries int) []int {
	ptr := elements[int](a, "indptr")
	if len(ptr) != n+1 || ptr[0] != 0 || ptr[n] != entries || !slices.IsSorted(ptr) {
		a.fail("indptr", errors.New("it does not fit the shape and the entries"))
		return nil
	}
	return ptr
}
