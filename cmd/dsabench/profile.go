package main

import (
	"bytes"
	"errors"
	"io"
	"runtime"
	"runtime/pprof"

	"github.com/dsa/dsa/internal/atomicfile"
)

// startProfiles returns the function that writes the profiles.
func (a *app) startProfiles(cpuPath, memPath string) (stop func(write bool) error, err error) {
	var cpu bytes.Buffer
	if cpuPath != "" {
		if err := pprof.StartCPUProfile(&cpu); err != nil {
			return nil, err
		}
	}
	save := func(path string, fill func(io.Writer) error) error {
		if path == "" || !a.leads() && !perRank(path) {
			return nil
		}
		return atomicfile.Write(a.ownPath(path), fill)
	}
	return func(write bool) error {
		if cpuPath != "" {
			pprof.StopCPUProfile()
		}
		if !write {
			return nil
		}
		return errors.Join(
			save(cpuPath, func(w io.Writer) error { _, err := cpu.WriteTo(w); return err }),
			save(memPath, func(w io.Writer) error { runtime.GC(); return pprof.Lookup("allocs").WriteTo(w, 0) }),
		)
	}, nil
}
