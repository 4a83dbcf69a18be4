package dataset

import (
	"context"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/dsa/dsa/internal/textfile"
)

// tester is what testing.T and rapid.T share.
type tester interface {
	Helper()
	Fatalf(format string, args ...any)
}

// parse reads text in chunks of the given size.
func parse(text string, o Options, chunk int) (*Set, error) {
	limits := textfile.DefaultLimits()
	limits.Chunk, limits.Stream = chunk, 1<<20
	return (&job{Options: o, name: "f", limits: limits}).read(context.Background(), strings.NewReader(text))
}

// consistent reads text whole and in tiny chunks, which must give one outcome.
func consistent(t tester, text string, o Options) (*Set, error) {
	t.Helper()
	s, err := parse(text, o, 1<<17)
	small, smallErr := parse(text, o, 3)
	for _, set := range []*Set{s, small} {
		for i := 0; set != nil && o.Like != nil && i < len(set.Unlabelled); i++ {
			set.Labels[set.Unlabelled[i]] = 0 // NaN equals nothing
		}
	}
	if (err == nil) != (smallErr == nil) || (err != nil && err.Error() != smallErr.Error()) || !reflect.DeepEqual(s, small) {
		t.Fatalf("the chunk size matters:\n%+v, %v\n%+v, %v", s, err, small, smallErr)
	}
	if err != nil {
		if strings.ContainsAny(err.Error(), "\r\n") || errors.Is(err, errChanged) {
			t.Fatalf("unfit error %q", err)
		}
		return nil, err
	}
	err = s.Samples.Dense.Validate()
	if s.Samples.Sparse != nil {
		err = s.Samples.Sparse.Validate()
	}
	if rows, _ := s.Samples.Dims(); err != nil || hasNaN(s) || (s.Labels != nil && len(s.Labels) != rows) {
		t.Fatalf("invalid set %+v: %v", s, err)
	}
	return s, nil
}

func hasNaN(s *Set) bool {
	return floats.HasNaN(s.Labels) || floats.HasNaN(s.Samples.Dense.Data) || s.Samples.Sparse != nil && floats.HasNaN(s.Samples.Sparse.Value)
}

func mustParse(t tester, text string, o Options) *Set {
	t.Helper()
	s, err := consistent(t, text, o)
	if err != nil {
		t.Fatalf("%q: %v", text, err)
	}
	return s
}

// matrix is the features of each row, and then its label if it has one.
type matrix [][]float64

func rowsOf(s *Set) matrix {
	rows, cols := s.Samples.Dims()
	out := make(matrix, rows)
	for i := range out {
		out[i] = make([]float64, cols)
		if m := s.Samples.Sparse; m != nil {
			index, value := m.Row(i)
			for k, j := range index {
				out[i][j] = value[k]
			}
		} else {
			copy(out[i], s.Samples.Dense.Row(i))
		}
		if s.Labels != nil {
			out[i] = append(out[i], s.Labels[i])
		}
	}
	return out
}

func wantCells(t tester, s *Set, want matrix) {
	t.Helper()
	if got := rowsOf(s); !slices.EqualFunc(got, want, slices.Equal) {
		t.Fatalf("got %v, want %v; notes %q", got, want, s.Notes)
	}
}

// reading is a file that must load.
type reading struct {
	name, text string
	options    Options
	want       matrix
	note       string
}

func checkReadings(t *testing.T, cases []reading) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			s := mustParse(t, c.text, c.options)
			wantCells(t, s, c.want)
			notes := strings.Join(s.Notes, "\n")
			if !strings.Contains(notes, c.note) || (c.note == "" && strings.Contains(notes, "warning")) {
				t.Errorf("notes %q, want %q", s.Notes, c.note)
			}
		})
	}
}

// refusal is a file that must not.
type refusal struct {
	name, text string
	options    Options
	line       int
	says       string
}

func checkRefusals(t *testing.T, cases []refusal) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			s, err := consistent(t, c.text, c.options)
			if err == nil {
				t.Fatalf("read as %v; notes %q", rowsOf(s), s.Notes)
			}
			e, ok := errors.AsType[*ParseError](err)
			if !ok || !errors.Is(err, ErrParse) || e.File != "f" || e.Line != c.line || !strings.Contains(e.Message, c.says) {
				t.Errorf("got %q, want line %d and %q", err, c.line, c.says)
			}
		})
	}
}
