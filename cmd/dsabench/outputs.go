package main

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/dsa/dsa/internal/atomicfile"
)

// checkOutputs refuses, before any work, a path that cannot be written or that
// would destroy an input or another output. Empty paths are passed over. It also
// clears away what a killed run left of them.
func (a *app) checkOutputs(inputs []string, outputs ...string) error {
	return a.onLeader(func() error {
		taken := a.inputPaths(inputs)
		for _, out := range slices.Concat(outputs, a.profiles) {
			if out == "" {
				continue
			}
			if out == "-" {
				return usage("- names no file to write; for standard output, give /dev/stdout")
			}
			if k := slices.IndexFunc(taken, func(in string) bool { return sameFile(in, out) }); k >= 0 {
				return usage(fmt.Sprintf("writing %s would overwrite %s", out, taken[k]))
			}
			if err := atomicfile.Probe(out); err != nil {
				return err
			}
			atomicfile.Tidy(out)
			taken = append(taken, out)
		}
		return nil
	})
}

// inputPaths lists the files that all ranks read.
func (a *app) inputPaths(inputs []string) (paths []string) {
	_, ranks := a.place()
	for _, in := range inputs {
		if in == "-" {
			in = "/dev/stdin"
		}
		for rank := 0; in != "" && (rank == 0 || rank < ranks && perRank(in)); rank++ {
			paths = append(paths, filesOf(pathOf(in, rank))...)
		}
	}
	return paths
}

// graphFile is the file that a topology names, if it does.
func graphFile(topology string) string {
	if path, ok := strings.CutPrefix(topology, "file:"); ok {
		return path
	}
	return ""
}

func sameFile(a, b string) bool {
	first, errA := os.Stat(a)
	second, errB := os.Stat(b)
	if errA != nil || errB != nil {
		return atomicfile.Absolute(a) == atomicfile.Absolute(b)
	}
	return os.SameFile(first, second) && first.Mode().IsRegular()
}
