package exchange

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
)

// Report is an error as it travels.
type Report struct {
	Text  string
	Named bool // Text says whose it is
	// Kinds is the texts of the errors that it wraps. An error cannot travel, and a
	// sentinel is known by its text in every process.
	Kinds []string
}

// ReportOf returns nil for no error.
func ReportOf(err error) *Report {
	if err == nil {
		return nil
	}
	_, named := errors.AsType[*failure](err)
	return &Report{Text: err.Error(), Named: named, Kinds: kindsOf(err)}
}

// Err is the reverse. errors.Is answers for it as for the first.
func (r *Report) Err() error {
	if r == nil {
		return nil
	}
	return &failure{Report: *r}
}

// failure is an error of one rank, as every rank has it.
type failure struct {
	Report
	own error // on a rank that met it itself
}

func (f *failure) Error() string        { return f.Text }
func (f *failure) Unwrap() error        { return f.own }
func (f *failure) Is(target error) bool { return slices.Contains(f.Kinds, target.Error()) }

func kindsOf(err error) (kinds []string) {
	switch err := err.(type) { //nolint:errorlint // this is the walk that errors.Is makes
	case nil:
		return nil
	case *failure:
		return err.Kinds
	case interface{ Unwrap() error }:
		kinds = kindsOf(err.Unwrap())
	case interface{ Unwrap() []error }:
		for _, inner := range err.Unwrap() {
			kinds = append(kinds, kindsOf(inner)...)
		}
	default: // an Errno matches these without wrapping them
		for _, kind := range []error{fs.ErrNotExist, fs.ErrExist, fs.ErrPermission} {
			if errors.Is(err, kind) {
				kinds = append(kinds, kind.Error())
			}
		}
	}
	return append(kinds, err.Error())
}

// Agree makes one rank's error everybody's, so that none waits for a rank that
// has given up. The result names the lowest rank that failed, and errors.Is
// answers alike on all.
func Agree(g Group, mine error) error {
	if g == nil {
		return mine
	}
	if p, ok := protocolOf(g); ok {
		if mine == nil {
			return nil
		}
		return p.Blame(mine)
	}
	if failed, err := Any(g, mine != nil); !failed || err != nil {
		return errors.Join(mine, err)
	}
	sent := ReportOf(mine)
	all, err := Gather(g, sent)
	if err != nil {
		return errors.Join(mine, err)
	}
	rank := slices.IndexFunc(all, func(r *Report) bool { return r != nil })
	if rank < 0 {
		return errors.New("the ranks are out of step")
	}
	first := &failure{Report: *all[rank]}
	if sent != nil && (rank == g.Rank() || sent.Text == first.Text) {
		first.own = mine
	}
	if !first.Named && g.Size() > 1 {
		first.Text, first.Named = fmt.Sprintf("rank %d: %s", rank, first.Text), true
	}
	return first
}
