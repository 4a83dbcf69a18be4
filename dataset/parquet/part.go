package parquet

import (
	"fmt"
	"io"
	"os"
	"slices"
	"sync"

	"github.com/parquet-go/parquet-go"

	"github.com/dsa/dsa/internal/folder"
)

// part is one file. That of a folder is open only while it is read, since there may be
// more parts than a process has descriptors.
type part struct {
	folder.Part // zero for a file that stands alone
	file        *parquet.File
	columns     []column

	mu      sync.Mutex
	readers int
	opened  *os.File
	data    *io.SectionReader
}

func (p *part) hold() (err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.Path != "" && p.readers == 0 {
		info, err := os.Stat(p.Path)
		if err == nil {
			p.opened, err = os.Open(p.Path)
		}
		if err != nil {
			return err
		}
		p.data = io.NewSectionReader(p.opened, 0, info.Size())
	}
	p.readers++
	return nil
}

func (p *part) release() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.readers--; p.Path != "" && p.readers == 0 {
		_ = p.opened.Close() // it was only read
	}
}

// ReadAt is valid between hold and release.
func (p *part) ReadAt(b []byte, at int64) (int, error) { return p.data.ReadAt(b, at) }

func (p *part) blame(err error) error {
	if err == nil || p.Path == "" {
		return err
	}
	return fmt.Errorf("in %q, %w", p.Path, err)
}

// open reads the footer.
func (p *part) open(legacy bool) (err error) {
	defer damage.Recover(&err)
	if err := p.hold(); err != nil {
		return err
	}
	defer p.release()
	if p.file, err = openFooter(p, p.data.Size()); err != nil {
		return err
	}
	p.columns = columnsOf(p.file, p.Part, legacy)
	return nil
}

// alignWith puts the columns in the order of another part's.
func (p *part) alignWith(first *part) error {
	if slices.EqualFunc(p.columns, first.columns, func(a, b column) bool { return a.Name == b.Name }) {
		return nil
	}
	const advice = "all parts of a table need the same columns"
	var aligned []column
	for _, wanted := range first.columns {
		k := indexOf(p.columns, wanted.Name)
		if k < 0 {
			return fmt.Errorf("there is no column %.40q, as there is in %q; "+advice, wanted.Name, first.Path)
		}
		aligned = append(aligned, p.columns[k])
		p.columns = slices.Delete(p.columns, k, k+1)
	}
	if len(p.columns) > 0 {
		return fmt.Errorf("there is a column %.40q that %q lacks; "+advice, p.columns[0].Name, first.Path)
	}
	p.columns = aligned
	return nil
}
