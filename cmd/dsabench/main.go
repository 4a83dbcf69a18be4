// Command dsabench runs, measures and applies the DSA solver.
package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"reflect"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	_ "github.com/dsa/dsa/dataset/parquet" // adds the format
	_ "github.com/dsa/dsa/dataset/xlsx"    // adds the format
	"github.com/dsa/dsa/graph"
	"github.com/dsa/dsa/internal/backend"
	"github.com/dsa/dsa/internal/loss"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/kernel"
	"github.com/dsa/dsa/site"
)

type commandLine struct {
	Run     runCommand     `cmd:"" help:"Run the paper's methods on generated samples or a file."`
	Train   trainCommand   `cmd:"" help:"Fit a linear model to a certified optimum, and with --cv choose its penalty."`
	Site    siteCommand    `cmd:"" help:"Fit one model with other parties over a real network, with no server and no pooling of rows."`
	Predict predictCommand `cmd:"" help:"Apply a model to a file."`
	Show    showCommand    `cmd:"" help:"List a model's weights by name, those with the largest effect first."`
	Paper   paperCommand   `cmd:"" help:"Repeat the paper's experiments and draw its figures."`
	Perf    perfCommand    `cmd:"" help:"Measure node steps a second by shape, back end and threads."`
	Graph   graphCommand   `cmd:"" help:"Describe a graph and the spectrum of its weights."`
	Info    infoCommand    `cmd:"" help:"Show the CPU, the back ends and what auto picks."`

	JSON       bool             `help:"Print one JSON object on standard output."`
	CPUProfile string           `name:"cpuprofile" placeholder:"FILE" help:"Write a CPU profile for go tool pprof."`
	MemProfile string           `name:"memprofile" placeholder:"FILE" help:"Write an allocation profile for go tool pprof."`
	Version    kong.VersionFlag `help:"Print the version."`
}

const description = `A fast decentralized solver: DSA and its relatives.

Example:

	dsabench run --reference

Exit status: 0 done, 1 failed, 2 bad usage, 3 stopped short (out of budget, or interrupted).`

// Exit statuses.
const (
	exitDone = iota
	exitFailed
	exitUsage
	exitShort
)

// version is set by the linker in a release.
var version string

func main() {
	tuneCollector()
	if netlib, _, err := backend.Pick(backend.Netlib, 0, 0); err == nil {
		netlib.New() // stops OpenBLAS's threads, which spin on our cores once it is loaded
	}
	os.Exit(execute(untilSignalled(), os.Args[1:], os.Stdout, os.Stderr))
}

// tuneCollector lets the heap reach 80 MiB before the collector starts
// its usual pace. A short run would spend a tenth of its time collecting.
// Near the limit of memory it collects sooner, so that garbage does not end a run.
func tuneCollector() {
	const (
		heapShare    = 0.9  // of the limit; the rest is for stacks and C libraries
		firstPercent = 2000 // of the runtime's least heap, 4 MiB
	)
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(int64(heapShare * mem.Limit()))
	}
	if os.Getenv("GOGC") == "" {
		runtime.AddCleanup(new([64]byte), func(percent int) { debug.SetGCPercent(percent) }, debug.SetGCPercent(firstPercent))
	}
}

func newParser(line *commandLine, more ...kong.Option) *kong.Kong {
	var backends []string
	for _, b := range backend.All() {
		backends = append(backends, b.Name)
	}
	vars := kong.Vars{
		"version": versionText(), "losses": listed(loss.Names(), "or"), "families": listed(loss.FamilyNames(), "or"),
		"methods": listed(methodNames(), "and"), "backends": listed(backends, "or"),
	}
	return kong.Must(line, append(more, kong.Name("dsabench"), kong.Description(description), vars,
		kong.WithHyphenPrefixedParameters(true), kong.ConfigureHelp(kong.HelpOptions{Compact: true, WrapUpperBound: 110}))...)
}

// onlyCommandsIn leaves the others out of the parser, if the arguments name any. Building it for all takes
// longer than a small fit.
func onlyCommandsIn(args []string) kong.Option {
	var others []string
	named := false
	for field := range reflect.TypeFor[commandLine]().Fields() {
		if _, isCommand := field.Tag.Lookup("cmd"); isCommand && slices.Contains(args, strings.ToLower(field.Name)) {
			named = true
		} else if isCommand {
			others = append(others, field.Name)
		}
	}
	if !named {
		return kong.IgnoreFields()
	}
	return kong.IgnoreFields(`^commandLine\.(` + strings.Join(others, "|") + `)$`)
}

func execute(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	return executeOn(ctx, openMPI, args, stdout, stderr)
}

// executeOn takes the transport that --mpi stands for.
func executeOn(ctx context.Context, connect connector, args []string, stdout, stderr io.Writer) int {
	var line commandLine
	answered := false // by --help or --version
	parser := newParser(&line, onlyCommandsIn(args), kong.Writers(stdout, stderr), kong.Exit(func(int) { answered = true }))
	if len(args) == 0 {
		args = []string{"--help"}
	}
	parsed, err := parser.Parse(args)
	a := &app{ctx: ctx, stdout: stdout, stderr: stderr, json: line.JSON, parsed: parsed, connect: connect}
	switch {
	case answered:
		return exitDone
	case err != nil:
		return a.finish(usageError{err})
	}
	a.files = append(parsed.Selected().Target.Addr().Interface().(command).files(), profiles(&line)...)
	if !line.Run.Ranks.MPI && !line.Train.Ranks.MPI { // ranks check them once they are linked
		if err = cmp.Or(a.checkAlone(), a.checkFiles()); err != nil {
			return a.finish(err)
		}
	}
	stopProfiles, err := a.startProfiles(line.CPUProfile, line.MemProfile)
	if err != nil {
		return a.finish(err)
	}
	err = parsed.Run(a)
	return a.finish(graver(err, stopProfiles(a.filesChecked && exitStatus(err) != exitUsage)))
}

func versionText() string {
	v := version
	if info, ok := debug.ReadBuildInfo(); v == "" && ok {
		v = info.Main.Version
	}
	return fmt.Sprintf("dsabench %s (%s, %s/%s)", strings.Trim(v, "()"), runtime.Version(), runtime.GOOS, runtime.GOARCH)
}

// usageError is a fault in the command line.
type usageError struct{ error }

// errUsage is how other ranks know a usageError.
var errUsage = errors.New("bad usage")

func (e usageError) Unwrap() []error { return []error{e.error, errUsage} }

func usage(text string) error { return usageError{errors.New(text)} }

// graver joins the error of some work and that of writing its results. Having
// stopped short must not hide that something is lost.
func graver(work, writing error) error {
	if writing != nil && exitStatus(work) == exitShort {
		return writing
	}
	return errors.Join(work, writing)
}

func exitStatus(err error) int {
	switch {
	case err == nil:
		return exitDone
	case errors.Is(err, kernel.ErrUnavailable):
		return exitFailed
	case errors.Is(err, errUsage), errors.Is(err, kernel.ErrOption), errors.Is(err, graph.ErrSpec):
		return exitUsage
	case errors.Is(err, kernel.ErrBudget), errors.Is(err, site.ErrWait), errors.Is(err, context.Canceled):
		return exitShort
	}
	return exitFailed
}
