package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/alecthomas/kong"

	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/internal/table"
	"github.com/dsa/dsa/kernel"
)

// app is what every command works in.
type app struct {
	ctx            context.Context
	stdout, stderr io.Writer
	json           bool
	parsed         *kong.Context
	files          []file // of the command, and the profiles
	filesChecked   bool
	connect        connector
	world          kernel.Transport // nil without --mpi
	ranks          kernel.Transport // world, or its sums between neighbours
	unlinked       bool             // ranks cannot talk until the graph is known
	earlier        cluster.Traffic  // that the next report leaves out
}

// note tells the user something beside the result.
func (a *app) note(lines ...string) {
	if a.leads() {
		for _, line := range lines {
			fmt.Fprintln(a.stderr, table.Printable(line))
		}
	}
}

// show prints a result as JSON or for people.
func show[T fmt.Stringer](a *app, result T) error {
	if !a.leads() {
		return nil
	}
	if a.json {
		text, err := json.Marshal(result)
		if err == nil {
			_, err = fmt.Fprintln(a.stdout, table.Printable(string(text)))
		}
		return err
	}
	_, err := io.WriteString(a.stdout, result.String())
	return err
}

// finish reports the error, leaves MPI and returns the exit status.
func (a *app) finish(err error) int {
	// Errors are agreed on, so rank 0 speaks for all, unless the link broke or is not there yet.
	if err != nil && (a.leads() || a.unlinked || a.linkFailed()) {
		text := strings.ReplaceAll(err.Error(), "\n", "; ")
		if errors.Is(err, context.Canceled) && !errors.Is(err, cluster.ErrStalled) {
			text = "interrupted"
		}
		fmt.Fprintln(a.stderr, "dsabench:", table.Printable(text))
	}
	// Others may be waiting for an unlinked rank. Leaving MPI open has the launcher end them.
	if world, open := a.world.(io.Closer); open && !a.unlinked {
		if closeErr := world.Close(); closeErr != nil {
			fmt.Fprintln(a.stderr, "dsabench:", closeErr)
			err = cmp.Or(err, closeErr)
		}
	}
	return exitStatus(err)
}

// summary is labelled lines for people.
type summary struct{ strings.Builder }

func (s *summary) add(label, text string) { fmt.Fprintf(s, "%-16s %s\n", label, table.Printable(text)) }

// optional keeps NaN and infinity, which JSON lacks, out of it.
func optional(v float64) *float64 {
	if v*0 != 0 {
		return nil
	}
	return &v
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
