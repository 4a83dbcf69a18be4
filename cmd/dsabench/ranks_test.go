package main

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/kernel"
)

// bare has no method beyond those of the interface.
type bare struct{ kernel.Transport }

// onTwoRanks runs a line in this process, and returns what each printed. Both must succeed.
func onTwoRanks(t *testing.T, line string) (first, second outcome) {
	t.Helper()
	var printed, complaints [2]bytes.Buffer
	for rank, err := range cluster.InProcess(2, func(world kernel.Transport) error {
		connect := func(time.Duration) (kernel.Transport, error) { return bare{world}, nil }
		if status := executeOn(t.Context(), connect, strings.Fields(line+" --mpi --json"), &printed[world.Rank()], &complaints[world.Rank()]); status != exitDone {
			return fmt.Errorf("exit status %d", status)
		}
		return nil
	}) {
		if err != nil {
			t.Fatalf("%s: rank %d: %v: %s", line, rank, err, &complaints[rank])
		}
	}
	return outcome{stdout: printed[0].String()}, outcome{stdout: printed[1].String()}
}

func TestTheCommandsRunOnAnyTransport(t *testing.T) {
	inScratch(t)
	put(t, "data.svm", libsvm(60, 5, "1", "-1"))
	for _, line := range []string{"train data.svm --nodes 4", "train data.svm --nodes 4 --neighbours-only", "run --data data.svm --nodes 4 --iters 50"} {
		first, second := onTwoRanks(t, line)
		got, want := first.fields(t).Objective, result(t, line).Objective
		if !(got/want > 1-2e-6 && got/want < 1+2e-6) || second.stdout != "" {
			t.Errorf("%s: the objective is %v, and in one process %v; rank 1 printed %q", line, got, want, second.stdout)
		}
	}
}
