package dataset

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
)

func TestLoadFileAndStandardInput(t *testing.T) {
	path := filepath.Join(t.TempDir(), "data")
	if err := os.WriteFile(path, []byte(body), 0o600); err != nil {
		t.Fatal(err)
	}
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	stdin := os.Stdin
	os.Stdin = file
	t.Cleanup(func() { os.Stdin, _ = stdin, file.Close() })
	for _, name := range []string{path, "-"} {
		s, err := Load(t.Context(), name, Options{})
		if err != nil {
			t.Fatal(err)
		}
		wantCells(t, s, threeRows)
	}
	if _, err := Load(t.Context(), path+".absent", Options{}); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("an absent file gave %v", err)
	}
}

func TestCancelWhileInputBlocks(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	r, w := io.Pipe()
	t.Cleanup(func() { _ = w.Close() })
	go func() {
		_, _ = io.WriteString(w, strings.Repeat(body, 100))
		cancel()
	}()
	if _, err := Read(ctx, r, "pipe", Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestBadOptions(t *testing.T) {
	for _, o := range []Options{
		{Format: "xls"}, {IndexBase: "2"}, {Header: "maybe"}, {Delimiter: `"`}, {Delimiter: "ab"},
		{Decimal: "x"}, {DateOrder: "x"}, {Labels: "y", Label: noLabel},
		{Encoding: "x"}, {Like: &Schema{}}, {Like: &Schema{Features: 2, Columns: []string{"a"}}},
	} {
		if _, err := Read(t.Context(), strings.NewReader(body), "f", o); !errors.Is(err, kernel.ErrOption) {
			t.Errorf("%+v gave %v", o, err)
		}
	}
}

func TestSelect(t *testing.T) {
	const text = "b 1:1\na 1:1 0:2 9:1 2:1\n" // the second row forces a second survey
	calls := 0
	s, err := parse(text, Options{Select: func(total int) ([]int, error) { calls++; return []int{total - 2}, nil }}, 4)
	if err != nil || calls != 1 || s.Total != 2 || s.IndexBase != 0 || !slices.Equal(s.Classes, []string{"a", "b"}) {
		t.Fatalf("%d calls gave %+v, %v", calls, s, err)
	}
	wantCells(t, s, matrix{{1: 1, 10: 1}})
	if _, err := parse(text, Options{Select: func(total int) ([]int, error) { return []int{total}, nil }}, 4); err == nil {
		t.Error("a row past the end was accepted")
	}
	if _, err := parse(text, Options{Select: func(int) ([]int, error) { return nil, io.ErrNoProgress }}, 4); !errors.Is(err, io.ErrNoProgress) {
		t.Errorf("the error of Select became %v", err)
	}
}

func TestPublicData(t *testing.T) {
	for _, c := range []struct {
		name                string
		options             Options
		rows, cols, badLine int
	}{
		{name: "a9a", rows: 32561, cols: 123},
		{name: "a9a.t", rows: 16281, cols: 123},
		{name: "agaricus.txt.train", rows: 6513, cols: 126},
		{name: "german.numer", rows: 1000, cols: 24},
		{name: "heart_scale", rows: 270, cols: 13},
		{name: "housing_scale", rows: 506, cols: 13},
		{name: "ijcnn1.trn", rows: 49990, cols: 22},
		{name: "reuters.trn", rows: 7770, cols: 8315},
		{name: "w8a", rows: 49749, cols: 300},
		{name: "wdbc.csv", options: Options{Label: "diagnosis", Ignore: []string{"id"}}, rows: 569, cols: 30},
		{name: "wine.csv", rows: 178, cols: 13},
		{name: "winequality-red.csv", rows: 1599, cols: 11},
		{name: "svmlight/svmlight_classification.txt", rows: 6, cols: 21},
		{name: "svmlight/svmlight_invalid_order.txt", rows: 1, cols: 15},
		{name: "svmlight/svmlight_invalid.txt", badLine: 1},
		{name: "svmlight/svmlight_multilabel.txt", badLine: 2},
	} {
		t.Run(c.name, func(t *testing.T) {
			s, err := Load(t.Context(), testenv.Data(t, c.name), c.options)
			if e, ok := errors.AsType[*ParseError](err); ok && c.badLine > 0 && e.Line == c.badLine {
				return
			}
			if err != nil {
				t.Fatal(err)
			}
			if rows, cols := s.Samples.Dims(); rows != c.rows || cols != c.cols {
				t.Errorf("got %d×%d, want %d×%d", rows, cols, c.rows, c.cols)
			}
		})
	}
}

func BenchmarkLoad(b *testing.B) {
	for _, name := range []string{"a9a", "w8a", "ijcnn1.trn", "reuters.trn", "winequality-red.csv", "tables/adult.data", "tables/telco.csv"} {
		b.Run(name, func(b *testing.B) {
			path := testenv.Data(b, name)
			if info, err := os.Stat(path); err == nil {
				b.SetBytes(info.Size())
			}
			for b.Loop() {
				if _, err := Load(b.Context(), path, mixed); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
