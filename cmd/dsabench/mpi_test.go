//go:build unix

package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/internal/testenv"
)

// mpirun starts a job on this machine alone. btl is "vader" for shared memory,
// or "tcp".
func mpirun(t *testing.T, btl, programs string) *process {
	return start(t, "mpirun "+testenv.MPIOptions+" --mca btl self,"+btl+" "+programs)
}

func ranks(t *testing.T, n int, line string) *process {
	return mpirun(t, "vader", fmt.Sprintf("-np %d SELF %s --mpi --json", n, line))
}

func needMPI(t *testing.T) {
	if !cluster.Available {
		dsabench(t, "run --mpi").want(t, exitFailed, "make deps")
		t.Skip("MPI is not in this build; run make deps")
	}
	testenv.Program(t, "mpirun")
}

func TestMPIGivesTheSameIterates(t *testing.T) {
	needMPI(t)
	inScratch(t)
	put(t, "data", libsvm(500, 20, "no", "yes"))
	for _, line := range []string{
		"run --nodes 400 --samples 2000 --dim 5 --topology torus --iters 50",
		"run --data data --shards shuffled --nodes 30 --topology regular:4 --method gt-saga --iters 50 --reference",
		"run --nodes 64 --samples 128 --dim 2000 --topology regular:6 --iters 5", // messages too large to be sent eagerly
	} {
		want := result(t, line+" --iterates want")
		for _, job := range []string{"vader 1", "vader 2", "vader 4", "tcp 2", "tcp 4"} {
			btl, n, _ := strings.Cut(job, " ")
			got := mpirun(t, btl, "-np "+n+" SELF "+line+" --mpi --json --iterates got").wait().want(t, exitDone).fields(t)
			if get(t, "got") != get(t, "want") || got.Objective/want.Objective-1 > 1e-12 || (got.MPI.Messages == 0) != (n == "1") {
				t.Errorf("%s on %s: %v, want %v, and %+v", line, job, got.Objective, want.Objective, got.MPI)
			}
		}
	}
}

func TestMPIOnRealNetworks(t *testing.T) {
	needMPI(t)
	inScratch(t)
	for _, flags := range []string{"--drop 0.4 --l1 1 --method nids", "--compress 3 --l1 1 --method gt-saga --dim 5", "--directed --method push-saga --topology cycle --nodes 5 --neighbours-only"} {
		line := "run --samples 100 --lambda 10 --tol 1e-4 " + flags
		want, got := result(t, line+" --iterates want"), ranks(t, 4, line+" --iterates got --checkpoint state").wait().want(t, exitDone).fields(t)
		alongEdges := strings.Contains(flags, "neighbours")
		if get(t, "got") != get(t, "want") || (got.MPI.Collectives == 0) != alongEdges || (got.Bytes != want.Bytes) != alongEdges {
			t.Errorf("%s: %+v, want %+v", flags, got, want)
		}
	}
	put(t, "data", libsvm(200, 5, "a", "b"))
	r := ranks(t, 4, "train data --topology line --neighbours-only --checkpoint fit").wait().want(t, exitDone).fields(t)
	if wantMinimum(t, r.Objective, result(t, "train data --tol 1e-11").Objective); r.Collectives+r.MPI.Collectives != 0 || r.Exchanges == 0 {
		t.Errorf("%+v", r)
	}
	put(t, "edges", "1 2\n")
	mpirun(t, "vader", "-np 1 SELF run --mpi --neighbours-only --topology file:edges : -np 1 SELF run --mpi --neighbours-only --topology file:absent").wait().want(t, exitFailed, "absent")
	mpirun(t, "vader", "-np 1 SELF run --mpi --neighbours-only : -np 1 SELF run --mpi --neighbours-only --iters 7").wait().want(t, exitUsage, "rank 1 has --iters 7")
}

func TestMPISendsOnlyBoundaryRows(t *testing.T) {
	needMPI(t)
	inScratch(t)
	r := ranks(t, 4, "run --nodes 100 --dim 28 --topology cycle --iters 10 --compress 64,4 --alpha auto").wait().want(t, exitDone).fields(t)
	for k, bytes := range []int{28 * 8, 2 + 28/2} {
		if got := r.Runs[k].MPI; got.Messages != 10*4*2 || got.Bytes != got.Messages*bytes {
			t.Errorf("%+v", got)
		}
	}
}

func TestMPITrainsOnFilesSplitByLabel(t *testing.T) {
	needMPI(t)
	inScratch(t)
	var parts [4]strings.Builder
	for k, line := range strings.SplitAfter(get(t, testenv.Data(t, "a9a")), "\n") {
		parts[k%2+2*strings.Count(line[:min(1, len(line))], "-")].WriteString(line)
	}
	for rank := range parts {
		put(t, fmt.Sprint("part", rank), parts[rank].String())
	}
	wantMinimum(t, ranks(t, 4, "train part{rank} --model m").wait().want(t, exitDone).fields(t).Objective, minimum(t, "a9a logistic 1 0 yes"))
	if r := result(t, "predict --model m", testenv.Data(t, "a9a.t")); r.Accuracy < 0.849 {
		t.Errorf("%+v", r)
	}
}

func TestMPIFitsPathsOfClassesAndCounts(t *testing.T) {
	needMPI(t)
	withPathFixtures(t)
	for _, flags := range []string{"claims.csv --loss poisson --offset log_years --l1-ratio 1", "../v1/samples.csv --loss multinomial --standardize --neighbours-only"} {
		line := "train --cv 3 --path-points 4 " + flags
		want := dsabench(t, line+" --json --tol 1e-11").want(t, exitDone).path(t)
		for _, more := range []string{"", " --resume"} {
			got := ranks(t, 3, line+" --checkpoint state"+more).wait().want(t, exitDone).path(t)
			for k, p := range want.Path {
				wantMinimum(t, got.Path[k].Objective, p.Objective)
			}
		}
	}
}

func TestMPIRanksAgreeOnTheIndexBase(t *testing.T) {
	needMPI(t)
	inScratch(t)
	put(t, "part0", "1 1:1 2:2\n1 1:3\n")
	put(t, "part1", "-1 0:1 1:-1\n-1 0:2\n")
	put(t, "whole", get(t, "part0")+get(t, "part1"))
	want := result(t, "train whole --tol 1e-11").Objective
	for _, file := range []string{"part{rank}", "whole"} {
		wantMinimum(t, ranks(t, 2, "train --model m "+file).wait().want(t, exitDone).fields(t).Objective, want)
		if !strings.Contains(get(t, "m"), `"index_base":0`) {
			t.Error(get(t, "m"))
		}
	}
}

func TestMPIFaultsNameTheRank(t *testing.T) {
	needMPI(t)
	inScratch(t)
	put(t, "part0", libsvm(20, 3, "1", "2"))
	put(t, "part1", "1 1:1\n2 1:oops\n")
	ranks(t, 2, "train part{rank}").wait().want(t, exitFailed, "rank 1: part1:2")
	put(t, "stale", libsvm(20, 3, "2", "1"))
	mpirun(t, "vader", "-np 1 SELF train part0 --mpi : -np 1 SELF train stale --mpi").wait().want(t, exitFailed, "rank 1 reads another file")
	ranks(t, 2, "run --data part0 --trace nowhere/t").wait().want(t, exitFailed, "rank 0: cannot write")
	mpirun(t, "vader", "-np 2 SELF run --mpi : -np 1 SELF run --mpi --iters 7").wait().want(t, exitUsage, "rank 2 has --iters 7")
}

func signalRank(t *testing.T, rank int, signal syscall.Signal) {
	testenv.OK(t, syscall.Kill(testenv.Must(strconv.Atoi(get(t, fmt.Sprint("pid", rank))))(t), signal))
}

func TestMPIKilledRankResumes(t *testing.T) {
	needMPI(t)
	inScratch(t)
	pipe := unreadPipe(t)
	put(t, "data", libsvm(2000, 30, "a", "b", "c"))
	for _, line := range []string{"run --nodes 900 --samples 9000 --dim 8 --topology torus --iters 30000 --iterates ", "train data --l1 1 --tol 1e-10 --model "} {
		ranks(t, 2, line+"want").wait().want(t, exitDone)
		state := line[:3] + ".state"
		resume := " --resume --checkpoint " + state
		job := ranks(t, 2, line+pipe+resume+" --checkpoint-every 0s")
		awaitChange(t, state+".rank1", nil)
		signalRank(t, 1, syscall.SIGKILL)
		job.wait().want(t, 128+int(syscall.SIGKILL), "rank 1")
		if ranks(t, 2, line+"got"+resume).wait().want(t, exitDone, "resumed from"); get(t, "got") != get(t, "want") {
			t.Errorf("%s: the result differs", line)
		}
	}
}

func TestMPIStalledRankEndsTheJob(t *testing.T) {
	needMPI(t)
	inScratch(t)
	job := ranks(t, 4, "run --topology line --iters 2000000000 --checkpoint c --checkpoint-every 200ms --mpi-timeout 4s")
	awaitChange(t, "c.rank3", nil)
	signalRank(t, 3, syscall.SIGSTOP)
	o := job.wait().want(t, exitFailed, "rank 3 has been silent")
	if strings.Count(o.stderr, "silent") != strings.Count(o.stderr, "rank 3 has been silent") {
		t.Errorf("a rank that was only waiting is blamed:\n%s", o.stderr)
	}
}

func TestMPIVersion1CheckpointOpens(t *testing.T) {
	withVersion1(t)
	needMPI(t)
	const line = "run --data samples.csv --ignore kind --label depth --loss squared --nodes 12 --topology torus --iters 80"
	got := ranks(t, 2, line+" --resume --checkpoint ranks.checkpoint").wait().want(t, exitDone, "resumed from").fields(t)
	if want := result(t, line); math.Abs(got.Objective/want.Objective-1) > 1e-12 {
		t.Errorf("it goes on to %v, and a fresh run to %v", got.Objective, want.Objective)
	}
}

func TestRankInANameNeedsMPIUnderALauncher(t *testing.T) {
	inScratch(t)
	put(t, "part0", libsvm(20, 3, "1", "2"))
	t.Setenv("SLURM_NTASKS", "2") // a batch script, which has launched nothing
	dsabench(t, "train part{rank}").want(t, exitUsage, "part{rank}", "add --mpi")
	for _, variable := range []string{"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"} {
		t.Run(variable, func(t *testing.T) {
			t.Setenv(variable, "2")
			for _, line := range []string{"train part{rank}", "run --data=part{rank}", "train part0 --sample-weights w{rank}"} {
				dsabench(t, line).want(t, exitUsage, variable, "add --mpi")
			}
			dsabench(t, "train part0").want(t, exitDone)
		})
	}
}

func TestMPIRefusesAnotherLauncher(t *testing.T) {
	needMPI(t)
	inScratch(t)
	put(t, "part0", libsvm(20, 3, "1", "2"))
	mpirun(t, "vader", "-np 2 SELF train part{rank}").wait().want(t, exitUsage, "add --mpi")
	t.Setenv("PMI_SIZE", "3")
	t.Setenv("OMPI_MCA_ess_singleton_isolated", "1") // a job of one needs no daemon
	start(t, "SELF train part{rank} --mpi").wait().want(t, exitFailed, "started 3 processes", "joined only 1")
	ranks(t, 2, "train part0").wait().want(t, exitDone) // the innermost launcher counts
}

func TestMPIInterruptedLauncherLeavesACheckpoint(t *testing.T) {
	needMPI(t)
	inScratch(t)
	const line = " SELF run --mpi --checkpoint c --resume --iters "
	job := mpirun(t, "vader", "--mca odls_base_sigkill_timeout 2 -np 2"+line+"2000000000 --checkpoint-every 0s")
	awaitChange(t, "c.rank1", nil)
	testenv.OK(t, job.Process.Signal(syscall.SIGINT))
	job.wait()
	wantFiles(t, "c.rank0 c.rank1 pid0 pid1")
	mpirun(t, "vader", "-np 2"+line+"0").wait().want(t, exitUsage, "the checkpoint is at iteration")
}

func TestMPIRanksAgreeOnLevels(t *testing.T) {
	needMPI(t)
	inScratch(t)
	lines := strings.Split(strings.TrimSpace(get(t, testenv.Data(t, "tables/adult.data"))), "\n")
	header, rows := lines[0], lines[1:]
	slices.SortStableFunc(rows, func(a, b string) int { return strings.Compare(strings.Split(a, ",")[6], strings.Split(b, ",")[6]) }) // by occupation
	for rank := range 4 {
		put(t, fmt.Sprint("part", rank), header+"\n"+strings.Join(rows[rank*len(rows)/4:(rank+1)*len(rows)/4], "\n"))
	}
	first := ranks(t, 4, "train part{rank} --model m0").wait().want(t, exitDone, "108 features").fields(t)
	wantMinimum(t, first.Objective, tableMinima["adult.data"])
	for _, name := range []string{"m1", "m2", "m3"} {
		put(t, name, get(t, "m0"))
	}
	if again := ranks(t, 4, "train part{rank} --warm-start m{rank}").wait().want(t, exitDone).fields(t); again.Passes >= first.Passes {
		t.Errorf("%v passes from the optimum, and %v from zero", again.Passes, first.Passes)
	}
}

func TestMPISharesATableWithGaps(t *testing.T) {
	needMPI(t)
	inScratch(t)
	put(t, "data", visits)
	put(t, "weights", "1\n2\n3\n4\n5\n6\n")
	const line = "train data --sample-weights weights"
	wantMinimum(t, ranks(t, 2, line).wait().want(t, exitDone).fields(t).Objective, result(t, line+" --tol 1e-11").Objective)
}
