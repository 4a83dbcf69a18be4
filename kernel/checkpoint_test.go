package kernel_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/dsa/dsa/checkpoint"
	"github.com/dsa/dsa/internal/testenv"
	"github.com/dsa/dsa/kernel"
)

func saved(t fataler, s *kernel.Solver) []byte {
	var file bytes.Buffer
	testenv.OK(t, s.Save(&file))
	return file.Bytes()
}

func TestRestoredSolverGoesOnToTheBit(t *testing.T) {
	w := weightsOf(t, "cycle", 5)
	for form, p := range forms(randomProblem(1, 5, 11)) {
		for _, o := range everyPath() {
			s := steps(t, solverOf(t, p, w, o), 7)
			testenv.OK(t, s.SetAlpha(0.02))
			if form != "custom" {
				testenv.OK(t, s.SetLambda(3))
			}
			if form != "custom" && o.LocalSteps > 0 {
				testenv.OK(t, s.SetImportance(nil))
			}
			o.Threads = 3
			restored := steps(t, solverOf(t, p, w, o), 2)
			testenv.OK(t, restored.Restore(bytes.NewReader(saved(t, s))))
			near(t, fmt.Sprintf("%s, %+v", form, o), flat(steps(t, restored, 9)), flat(steps(t, s, 9)), 0)
			if restored.Stats() != s.Stats() {
				t.Errorf("stats %+v, want %+v", restored.Stats(), s.Stats())
			}
		}
	}
}

func TestRestoreRefusesEveryDamagedFile(t *testing.T) {
	p, w := randomProblem(1, 2, 2), weightsOf(t, "line", 2)
	file, s := saved(t, steps(t, solverOf(t, p, w, kernel.Options{}), 5)), solverOf(t, p, w, kernel.Options{})
	before := saved(t, s)
	for k := range file {
		if err := s.Restore(bytes.NewReader(file[:k])); !errors.Is(err, checkpoint.ErrCorrupt) || !strings.Contains(err.Error(), "truncated") {
			t.Fatalf("cut at %d: %v", k, err)
		}
		flipped, want := slices.Clone(file), checkpoint.ErrCorrupt
		if flipped[k] ^= 4; k/4 == 2 { // the version
			want = checkpoint.ErrNewer
		}
		if err := s.Restore(bytes.NewReader(flipped)); !errors.Is(err, want) {
			t.Fatalf("byte %d flipped: %v", k, err)
		}
	}
	if !bytes.Equal(saved(t, s), before) {
		t.Error("a refused file changed the solver")
	}
}

func TestRestoreNamesWhatDiffers(t *testing.T) {
	file := saved(t, solverOf(t, randomProblem(1, 4, 2), weightsOf(t, "line", 4), kernel.Options{}))
	for name, change := range map[string]func(*kernel.Linear, *kernel.Options, *string){
		"data":   func(p *kernel.Linear, _ *kernel.Options, _ *string) { p.Samples.Dense.Data[3] += 1e-9 },
		"data 1": func(p *kernel.Linear, _ *kernel.Options, _ *string) { p.Weights = randomVector(1, len(p.Labels), 1, 2) },
		"lambda": func(p *kernel.Linear, _ *kernel.Options, _ *string) { p.Lambda = 2 },
		"shards": func(p *kernel.Linear, _ *kernel.Options, _ *string) { p.Shards[1]-- },
		"seed":   func(_ *kernel.Linear, o *kernel.Options, _ *string) { o.Seed = 2 },
		"alpha":  func(_ *kernel.Linear, o *kernel.Options, _ *string) { o.Alpha = 0.1 },
		"method": func(_ *kernel.Linear, o *kernel.Options, _ *string) { o.Method = kernel.DGD },
		"graph":  func(_ *kernel.Linear, _ *kernel.Options, spec *string) { *spec = "star" },
	} {
		p, o, spec := randomProblem(1, 4, 2), kernel.Options{}, "line"
		change(&p, &o, &spec)
		err := solverOf(t, p, weightsOf(t, spec, 4), o).Restore(bytes.NewReader(file))
		if !errors.Is(err, checkpoint.ErrMismatch) || !strings.Contains(err.Error(), "it has "+name) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func FuzzRestore(f *testing.F) {
	s := steps(f, solverOf(f, randomProblem(1, 2, 2), weightsOf(f, "line", 2), kernel.Options{}), 3)
	var file bytes.Buffer
	testenv.OK(f, s.Save(&file))
	f.Add(file.Bytes())
	f.Add([]byte("DSACKPT\n\x01\x00\x00\x00\xff\xff\xff\xff"))
	f.Fuzz(func(t *testing.T, data []byte) {
		_ = s.Restore(bytes.NewReader(data))
		if !bytes.Equal(saved(t, s), file.Bytes()) {
			t.Error("the solver took up another state")
		}
	})
}

func TestAnOverflowedStateIsNotSaved(t *testing.T) {
	p, w, _ := paperProblem(t)
	p.Loss = kernel.Squared
	var file bytes.Buffer
	if err := steps(t, solverOf(t, p, w, kernel.Options{Alpha: 100}), 500).Save(&file); !errors.Is(err, kernel.ErrDiverged) || file.Len() > 0 {
		t.Errorf("%d bytes, and %v", file.Len(), err)
	}
}
