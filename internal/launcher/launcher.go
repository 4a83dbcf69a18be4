// Package launcher finds out what started this process, without MPI.
package launcher

import (
	"os"
	"strconv"
)

// variables hold a launcher's number of processes. MPI launchers come before the
// schedulers that they run within. SLURM_NTASKS is left out, since a batch script
// has it though it launched nothing.
var variables = []string{
	"OMPI_COMM_WORLD_SIZE", // Open MPI
	"MV2_COMM_WORLD_SIZE",  // MVAPICH
	"PMI_SIZE",             // MPICH, Intel MPI, MS-MPI
	"SLURM_STEP_NUM_TASKS", // srun
}

// Processes returns how many processes the launcher started, and the variable
// that says so. It is 0 without a known launcher.
func Processes() (count int, variable string) {
	for _, name := range variables {
		if n, err := strconv.Atoi(os.Getenv(name)); err == nil && n > 0 {
			return n, name
		}
	}
	return 0, ""
}
