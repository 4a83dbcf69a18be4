package main

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dsa/dsa/cluster"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/mem"
	"github.com/dsa/dsa/kernel"
)

type mpiFlags struct {
	MPI            bool          `name:"mpi" help:"Be one rank of an MPI job. {rank} in an input's name gives each rank its own file."`
	MPITimeout     time.Duration `name:"mpi-timeout" default:"10m" help:"End the job within this long of a rank falling silent."`
	NeighboursOnly bool          `help:"Send sums along the graph's edges, and count them as exchanges: no collectives."`
}

// connector joins this process to the other ranks. The transport may also be an io.Closer, and
// have the methods Err and Traffic of a cluster.World.
type connector func(timeout time.Duration) (kernel.Transport, error)

func openMPI(timeout time.Duration) (kernel.Transport, error) {
	world, err := cluster.Open(timeout)
	if err != nil {
		return nil, err
	}
	return world, nil
}

// linkFailed reports whether this rank has lost the others, which then may not know of its error.
func (a *app) linkFailed() bool {
	world, ok := a.world.(interface{ Err() error })
	return ok && world.Err() != nil
}

// join opens MPI if asked to, and checks that all ranks have the same flags. With --neighbours-only
// they have no way to talk, and so to check, until link is called.
func (a *app) join(f mpiFlags) (err error) {
	if !f.MPI {
		return nil
	}
	if a.world, err = a.connect(f.MPITimeout); err != nil {
		return err
	}
	if a.unlinked = f.NeighboursOnly; a.unlinked {
		return nil
	}
	a.ranks = a.world
	return a.checkTogether()
}

// link is for --neighbours-only: all sums will go through the transport that along makes.
func (a *app) link(along func(world kernel.Transport) (kernel.Transport, error)) (err error) {
	if !a.unlinked {
		return nil
	}
	if a.ranks, err = along(a.world); err != nil {
		return err
	}
	a.unlinked = false
	return a.checkTogether()
}

func (a *app) checkTogether() error {
	if err := a.checkSameFlags(); err != nil {
		return err
	}
	return a.checkFiles()
}

func (a *app) checkSameFlags() error {
	settings := map[string]string{"the command": a.parsed.Selected().Name}
	for _, flag := range a.parsed.Flags() {
		// What suits a rank's machine, and where it keeps its files, is its own affair.
		own := []string{"backend", "threads", "cpuprofile", "memprofile", "mpi-timeout", "json"}
		text := "unset"
		switch value := reflect.Indirect(flag.Target); {
		case slices.Contains(own, flag.Name):
			continue
		case flag.PlaceHolder == "FILE" && !value.IsZero():
			text = "set"
		case value.IsValid() && fmt.Sprint(value) != "":
			text = fmt.Sprint(value)
		}
		settings["--"+flag.Name] = text
	}
	if err := exchange.Same(a.ranks, settings); err != nil {
		return usageError{err}
	}
	return nil
}

// checkAlone refuses {rank} in a process that has no rank, since it would take one part for all of the data.
func (a *app) checkAlone() error {
	count, variable := exchange.Launched()
	for _, f := range a.files {
		switch {
		case !f.byRank || !perRank(f.path):
		case count > 1:
			return usage(fmt.Sprintf("the launcher started %d processes (%s), and without --mpi each would be rank 0 in %s; add --mpi", count, variable, f.path))
		case !f.written:
			return usage(fmt.Sprintf("%s is a file for each rank, and without --mpi only the first would be read; add --mpi, or name one file", f.path))
		}
	}
	return nil
}

// transport is nil without MPI, and while ranks are unlinked.
func (a *app) transport() kernel.Transport { return a.ranks }

func (a *app) place() (rank, size int) { return exchange.Place(a.world) }

func (a *app) leads() bool { return a.world == nil || a.world.Rank() == 0 }

// agree shares an error that only some ranks may have met.
func (a *app) agree(err error) error { return exchange.Agree(a.transport(), err) }

// onLeader does what only rank 0 should, and shares the outcome.
func (a *app) onLeader(f func() error) (err error) {
	if a.leads() {
		err = f()
	}
	return a.agree(err)
}

const rankPattern = "{rank}"

func perRank(path string) bool { return strings.Contains(path, rankPattern) }

func (a *app) ownPath(path string) string {
	rank, _ := a.place()
	return pathOf(path, rank)
}

func pathOf(path string, rank int) string {
	return strings.ReplaceAll(path, rankPattern, strconv.Itoa(rank))
}

// trafficReport is what went between ranks.
type trafficReport struct {
	Ranks       int     `json:"ranks"`
	Messages    int     `json:"messages"`
	Bytes       int     `json:"bytes"`
	Collectives int     `json:"collectives"`
	WaitSeconds float64 `json:"wait_seconds"` // of the rank that waited longest
}

// traffic is that since the last call.
func (a *app) traffic() (*trafficReport, error) {
	world, counts := a.world.(interface{ Traffic() cluster.Traffic })
	if !counts {
		return nil, nil
	}
	now, then := world.Traffic(), a.earlier
	all, err := exchange.Gather(a.ranks, cluster.Traffic{
		Messages: now.Messages - then.Messages, Bytes: now.Bytes - then.Bytes, Waited: now.Waited - then.Waited, Collectives: now.Collectives - then.Collectives,
	})
	a.earlier = world.Traffic()
	r := &trafficReport{Ranks: a.world.Size()}
	for _, t := range all {
		r.Messages, r.Bytes, r.Collectives = r.Messages+t.Messages, mem.Count(float64(r.Bytes)+float64(t.Bytes)), t.Collectives
		r.WaitSeconds = max(r.WaitSeconds, t.Waited.Seconds())
	}
	return r, err
}

func (r *trafficReport) addTo(s *summary) {
	if r != nil {
		s.add("MPI", fmt.Sprintf("%s sent %s of %s in all, and waited up to %.3g s; %s",
			count(r.Ranks, "rank"), count(r.Messages, "message"), mem.Format(float64(r.Bytes)), r.WaitSeconds, count(r.Collectives, "collective")))
	}
}
