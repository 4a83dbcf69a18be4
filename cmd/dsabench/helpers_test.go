package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/dsa/dsa/internal/testenv"
)

// TestMain lets the test binary stand in for dsabench, so that tests of signals
// and of MPI run the same build as the rest.
func TestMain(m *testing.M) {
	if os.Getenv("DSABENCH_AS_MAIN") == "" {
		m.Run()
		return
	}
	if rank := os.Getenv("OMPI_COMM_WORLD_RANK"); rank != "" {
		_ = os.WriteFile("pid"+rank, fmt.Append(nil, os.Getpid()), 0o600)
	}
	main()
}

type outcome struct {
	stdout, stderr string
	status         int
}

// dsabench runs a command line in this process. more is for paths.
func dsabench(t *testing.T, line string, more ...string) outcome {
	var stdout, stderr bytes.Buffer
	status := execute(t.Context(), append(strings.Fields(line), more...), &stdout, &stderr)
	return outcome{stdout.String(), stderr.String(), status}
}

func (o outcome) want(t *testing.T, status int, texts ...string) outcome {
	t.Helper()
	if o.status != status {
		t.Fatalf("exit status %d, want %d\n%s%s", o.status, status, o.stdout, o.stderr)
	}
	for _, text := range texts {
		if !strings.Contains(o.stdout+o.stderr, text) {
			t.Errorf("%q is not in:\n%s%s", text, o.stdout, o.stderr)
		}
	}
	return o
}

// fields is the JSON that outside scripts rely on, spelled out again here so
// that renaming one fails.
type fields struct {
	Status, Backend               string
	Iterations, Exchanges, Nodes  int
	Collectives                   int
	Bytes                         float64
	Objective, Passes, Error, Gap float64
	Accuracy, Rate                float64
	X                             []float64
	Consensus                     *float64 `json:"consensus_error"`
	Steps                         float64  `json:"steps_per_second"`
	FitSeconds                    float64  `json:"fit_seconds"`
	Theory                        struct{ Delta float64 }
	MPI                           struct{ Messages, Bytes, Collectives int }
	Runs                          []fields
	Alpha                         float64
	AlphaSearch                   []fields `json:"alpha_search"`
	ConsensusStep                 float64  `json:"consensus_step"`
}

func (o outcome) fields(t *testing.T) (f fields) {
	t.Helper()
	if err := json.Unmarshal([]byte(o.stdout), &f); err != nil {
		t.Fatalf("%v in:\n%s%s", err, o.stdout, o.stderr)
	}
	return f
}

func result(t *testing.T, line string, more ...string) fields {
	t.Helper()
	return dsabench(t, "--json "+line, more...).want(t, exitDone).fields(t)
}

// inScratch moves the test to an empty folder, and returns where it was.
func inScratch(t *testing.T) string {
	home := testenv.Must(os.Getwd())(t)
	t.Chdir(t.TempDir())
	return home
}

func put(t *testing.T, name, text string) { testenv.OK(t, os.WriteFile(name, []byte(text), 0o600)) }

func get(t *testing.T, name string) string {
	t.Helper()
	return string(testenv.Must(os.ReadFile(name))(t))
}

// libsvm is rows of noisy samples, whose labels take turns.
func libsvm(rows, cols int, labels ...string) string {
	var out strings.Builder
	rng := rand.New(rand.NewPCG(uint64(rows), 5))
	for i := range rows {
		out.WriteString(labels[i%len(labels)])
		for j := range cols {
			if rng.IntN(3) == 0 && i%50 != 49 {
				fmt.Fprintf(&out, " %d:%.3f", j+1, rng.NormFloat64()+float64((i+j)%len(labels)))
			}
		}
		out.WriteString("\n")
	}
	return out.String()
}

// process is dsabench, or a launcher of it, running apart.
type process struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer
}

// start runs a line in which SELF stands for dsabench.
func start(t *testing.T, line string) *process {
	p := prepare(t, line)
	testenv.OK(t, p.Start())
	return p
}

func prepare(t *testing.T, line string) *process {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute) // a hang fails, and does not hold up the rest
	t.Cleanup(cancel)
	args := strings.Fields(line)
	for k := range args {
		if args[k] == "SELF" {
			args[k] = testenv.Must(os.Executable())(t)
		}
	}
	p := &process{Cmd: exec.CommandContext(ctx, args[0], args[1:]...)}
	p.Env = append(os.Environ(), "DSABENCH_AS_MAIN=1", "OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1")
	p.Stdout, p.Stderr, p.WaitDelay = &p.stdout, &p.stderr, 5*time.Second
	p.Cancel = func() error { return p.Process.Signal(os.Interrupt) } // so that mpirun takes its ranks with it
	return p
}

func (p *process) wait() outcome {
	_ = p.Wait()
	return outcome{p.stdout.String(), p.stderr.String(), p.ProcessState.ExitCode()}
}

// awaitChange waits until a file exists and has been replaced since before,
// which may be nil.
func awaitChange(t *testing.T, name string, before os.FileInfo) {
	t.Helper()
	for range 200_000 {
		if now, err := os.Stat(name); err == nil && (before == nil || !now.ModTime().Equal(before.ModTime())) {
			return
		}
		time.Sleep(200 * time.Microsecond)
	}
	t.Fatalf("%s was never written", name)
}

// minimum looks a row of optima.tsv up by its first five columns.
func minimum(t *testing.T, row string) (v float64) {
	_, rest, _ := strings.Cut(testenv.Optima, strings.ReplaceAll(row, " ", "\t"))
	testenv.Must(fmt.Sscan(rest, &v))(t)
	return v
}

func wantMinimum(t *testing.T, got, want float64) {
	t.Helper()
	if gap := got/want - 1; !(gap > -1e-10 && gap <= 1e-6) {
		t.Errorf("the objective %v is %g from the minimum %v", got, gap, want)
	}
}

func wantFiles(t *testing.T, want string) {
	t.Helper()
	if got := strings.Join(testenv.Must(filepath.Glob("*"))(t), " "); got != want {
		t.Errorf("the folder holds %s, not %s", got, want)
	}
}
