package exchange

import (
	"os"
	"strconv"
)

// launcherVariables hold a launcher's number of processes. MPI launchers come before the
// schedulers that they run within. SLURM_NTASKS is left out, since a batch script
// has it though it launched nothing.
var launcherVariables = []string{
	"OMPI_COMM_WORLD_SIZE", // Open MPI
	"MV2_COMM_WORLD_SIZE",  // MVAPICH
	"PMI_SIZE",             // MPICH, Intel MPI, MS-MPI
	"SLURM_STEP_NUM_TASKS", // srun
}

// Launched returns how many processes the launcher started, and the variable that
// says so. It needs no MPI, and is 0 without a known launcher.
func Launched() (count int, variable string) {
	for _, name := range launcherVariables {
		if n, err := strconv.Atoi(os.Getenv(name)); err == nil && n > 0 {
			return n, name
		}
	}
	return 0, ""
}
