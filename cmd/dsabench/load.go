package main

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dsa/dsa/dataset"
	"github.com/dsa/dsa/internal/exchange"
	"github.com/dsa/dsa/internal/folder"
	"github.com/dsa/dsa/internal/shard"
)

// load reads this rank's samples: all of a file that is its own, or else the
// rows that pick chooses, which may be nil for all.
func (a *app) load(path string, flags fileFlags, pick func(total int) ([]int, error)) (*dataset.Set, error) {
	o := flags.options()
	_, ranks := a.place()
	switch {
	case ranks > 1 && (path == "-" || o.Labels == "-"):
		return nil, usage("only rank 0 has standard input; give a file")
	case o.Labels != "" && perRank(o.Labels) != perRank(path):
		return nil, usage("put " + rankPattern + " in the names of both the samples and --labels, or of neither")
	}
	if err := a.checkShared(path, o.Labels); err != nil {
		return nil, err
	}
	if o.Labels = a.ownPath(o.Labels); perRank(path) {
		o.Transport = a.transport()
	} else {
		o.Select = pick
	}
	set, err := dataset.Load(a.ctx, a.ownPath(path), o)
	if err = a.agree(err); err != nil {
		return nil, err
	}
	type description struct {
		IndexBase int
		Notes     []string
	}
	all, err := exchange.Gather(a.transport(), description{set.Schema().IndexBase, set.Notes})
	if err != nil {
		return nil, err
	}
	zeroBased := slices.ContainsFunc(all, func(d description) bool { return d.IndexBase == 0 })
	if zeroBased && set.IndexBase != 0 { // this rank's file happens to lack index 0
		o.IndexBase, o.Transport = "0", nil
		set, err = dataset.Load(a.ctx, a.ownPath(path), o)
	}
	if err = a.agree(err); err != nil {
		return nil, err
	}
	a.note(set.Notes...)
	for rank, theirs := range all[1:] {
		for _, note := range theirs.Notes {
			if strings.HasPrefix(note, "left out") && !slices.Contains(set.Notes, note) {
				a.note(fmt.Sprintf("rank %d: %s", rank+1, note))
			}
		}
	}
	return set, nil
}

// checkShared makes sure that files which are not each rank's own are the same on all.
func (a *app) checkShared(paths ...string) (err error) {
	if _, ranks := a.place(); ranks == 1 {
		return nil
	}
	sums := map[int]uint32{}
	for k, path := range paths {
		if path != "" && !perRank(path) && err == nil {
			sums[k], err = checksum(path)
		}
	}
	if err = a.agree(err); err != nil {
		return err
	}
	all, err := exchange.Gather(a.transport(), sums)
	if rank := slices.IndexFunc(all, func(theirs map[int]uint32) bool { return !maps.Equal(theirs, all[0]) }); rank >= 0 {
		return fmt.Errorf("rank %d reads another file than rank 0; if each has its own, put %s in the name", rank, rankPattern)
	}
	return err
}

// checksum takes a file, or the parts of a folder with their places in it.
func checksum(path string) (uint32, error) {
	sum := crc32.NewIEEE()
	for _, file := range filesOf(path) {
		f, err := os.Open(file)
		if err != nil {
			return 0, err
		}
		place, _ := filepath.Rel(path, file) // it lies there
		_, err = io.Copy(sum, io.MultiReader(strings.NewReader(place), f))
		if err = errors.Join(err, f.Close()); err != nil {
			return 0, err
		}
	}
	return sum.Sum32(), nil
}

// filesOf is the parts of a folder, and otherwise the path itself. Reading reports any fault.
func filesOf(path string) (files []string) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return []string{path}
	}
	listing, _ := folder.List(path)
	for _, part := range listing.Parts {
		files = append(files, part.Path)
	}
	return files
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
