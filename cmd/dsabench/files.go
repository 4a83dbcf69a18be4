package main

import (
	"path/filepath"
	"strings"
)

// Every command says here which files it reads and writes, and outputs.go checks them before it starts.

// command is any that can be run.
type command interface{ files() []file }

// file is one that a command uses, unless its path is empty.
type file struct {
	path    string
	written bool
	folder  bool   // it is made if need be
	byRank  bool   // {rank} in the path gives each rank its own
	beside  string // a pattern for what follows the path in the names of other files that go with it
	// A model may replace the one that its fit started from.
	model, start bool
}

func reads(paths ...string) (list []file) {
	for _, path := range paths {
		if path == "-" {
			path = "/dev/stdin"
		}
		list = append(list, file{path: path, byRank: true, beside: `/.*\.parquet`})
	}
	return list
}

func writes(paths ...string) (list []file) {
	for _, path := range paths {
		list = append(list, file{path: path, written: true})
	}
	return list
}

func modelFile(path string) file {
	return file{path: path, written: true, model: true, beside: `\` + unfinished}
}

func (f checkpointFlags) files() file {
	return file{path: f.Checkpoint, written: true, beside: `\.rank\d+(\.next)?|(\.rank\d+)?\.old\d+`}
}

func profiles(line *commandLine) []file {
	return []file{{path: line.CPUProfile, written: true, byRank: true}, {path: line.MemProfile, written: true, byRank: true}}
}

// graphFile is the file that a topology names, if it does.
func graphFile(topology string) string {
	if path, ok := strings.CutPrefix(topology, "file:"); ok {
		return path
	}
	return ""
}

func (c *runCommand) files() []file {
	return append(append(reads(c.Data, c.File.Labels, graphFile(c.Topology)), c.State.files()), writes(c.Trace, c.Plot, c.Iterates)...)
}

func (c *trainCommand) files() []file {
	list := append(reads(c.Data, c.File.Labels, c.SampleWeights, graphFile(c.Topology)), writes(c.Path.Plot, c.Gossip.Trace)...)
	return append(list, file{path: c.WarmStart, byRank: true, start: true}, modelFile(c.Model), modelFile(c.LiblinearModel), c.State.files())
}

func (c *predictCommand) files() []file {
	list := reads(c.Data, c.File.Labels, c.Model)
	if c.Out == "-" {
		return list
	}
	return append(list, writes(c.Out)...)
}

func (c *showCommand) files() []file    { return append(reads(c.Model), writes(c.Plot)...) }
func (c *graphCommand) files() []file   { return reads(graphFile(c.Spec)) }
func (c *perfCommand) files() []file    { return writes(c.Plot) }
func (*infoCommand) files() []file      { return nil }
func (c *siteKeyCommand) files() []file { return writes(c.File) }

func (c *paperCommand) files() []file {
	return append(writes(paperFiles(c.Out)...), file{path: c.Out, written: true, folder: true})
}

func (f *memberFlags) files() []file {
	list := reads(f.Plan, f.Data, f.SampleWeights, f.File.Labels)
	if plan, err := f.plan(); err == nil { // the command reports an error
		list = append(list, reads(plan.Files()...)...)
	}
	return list
}

func (c *siteCheckCommand) files() []file { return c.Member.files() }

func (c *siteRunCommand) files() []file {
	state := file{path: c.State, written: true, folder: true, beside: `/(lock|sent\.log|[^/]*\.state)`}
	return append(append(c.Member.files(), reads(c.Key)...), state, modelFile(c.Model))
}

func (c *siteTryCommand) files() []file {
	dir := file{path: c.Dir, written: true, folder: true, beside: `/(` + trialPlanFile + `|site\d+(/.*)?)`}
	return append(reads(c.Data, c.File.Labels, c.Problem.SampleWeights), dir, modelFile(c.Model))
}

// paperFiles are those that the paper command writes in a folder.
func paperFiles(dir string) (paths []string) {
	for _, name := range []string{"methods.png", "methods.svg", "methods.csv", "topologies.png", "topologies.svg", "topologies.csv", "table.md"} {
		paths = append(paths, filepath.Join(dir, name))
	}
	return paths
}
