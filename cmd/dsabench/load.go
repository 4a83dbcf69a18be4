package main

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/collective"
	"github.com/dsa/dsa/internal/shard"
)

// load reads this rank's samples: all of a file that is its own, or else the
// rows that pick chooses, which may be nil for all.
func (a *app) load(path string, flags fileFlags, pick func(total int) ([]int, error)) (*dataset.Set, error) {
	o := flags.options()
	if _, ranks := a.place(); ranks > 1 && path == "-" {
		return nil, usage("only rank 0 has standard input; give a file")
	}
	if !perRank(path) {
		o.Select = pick
	}
	set, err := dataset.Load(a.ctx, a.ownPath(path), o)
	if err = a.agree(err); err != nil {
		return nil, err
	}
	type description struct {
		dataset.Schema
		Shared bool
		Sum    uint32 // of a shared file
		Notes  []string
	}
	mine := description{Schema: set.Schema(), Shared: !perRank(path), Notes: set.Notes}
	if _, ranks := a.place(); ranks > 1 && mine.Shared {
		mine.Sum, err = checksum(path)
	}
	if err = a.agree(err); err != nil {
		return nil, err
	}
	all, err := collective.Gather(a.transport(), mine)
	if err != nil {
		return nil, err
	}
	zeroBased := false
	for rank, theirs := range all {
		switch first := all[0]; {
		case theirs.Shared != first.Shared || theirs.Sum != first.Sum:
			return nil, fmt.Errorf("rank %d reads another file than rank 0; if each has its own, put %s in the name", rank, rankPattern)
		case theirs.Format != first.Format || theirs.LabelColumn != first.LabelColumn || !slices.Equal(theirs.Columns, first.Columns) || first.Format != "libsvm" && theirs.Features != first.Features:
			return nil, fmt.Errorf("rank %d has other columns than rank 0: %s, against %s", rank, describeColumns(theirs.Schema), describeColumns(first.Schema))
		}
		zeroBased = zeroBased || theirs.IndexBase == 0
	}
	if zeroBased && set.IndexBase != 0 { // this rank's file happens to lack index 0
		o.IndexBase = "0"
		set, err = dataset.Load(a.ctx, a.ownPath(path), o)
	}
	if err = a.agree(err); err != nil {
		return nil, err
	}
	a.note(set.Notes...)
	for rank, theirs := range all[1:] {
		for _, note := range theirs.Notes {
			if strings.HasPrefix(note, "warning") && !slices.Contains(set.Notes, note) {
				a.note(fmt.Sprintf("rank %d: %s", rank+1, note))
			}
		}
	}
	return set, nil
}

func checksum(path string) (uint32, error) {
	f, err := os.Open(path)
	if err != nil {
		return 0, err
	}
	sum := crc32.NewIEEE()
	_, err = io.Copy(sum, f)
	return sum.Sum32(), errors.Join(err, f.Close())
}

func describeColumns(s dataset.Schema) string {
	return strings.TrimSpace(fmt.Sprintf("%s of %s %s", s.Format, count(s.Features, "feature"), strings.Join(append(s.Columns, s.LabelColumn), " ")))
}

// checkShards refuses what would need a rank to see other ranks' labels.
func (a *app) checkShards(order, path string) error {
	if err := shard.Check(order); err != nil {
		return usageError{err}
	}
	if _, ranks := a.place(); ranks > 1 && order == shard.ByLabel && !perRank(path) {
		return usage("with --mpi, --shards by-label needs a file for each rank; put " + rankPattern + " in the name")
	}
	return nil
}

func tooFewSamples(nodes, samples int) error {
	if nodes > samples {
		return fmt.Errorf("%d nodes but only %d samples; every node needs one", nodes, samples)
	}
	return nil
}
