package main

import (
	"fmt"
	"path/filepath"

	"github.com/dsa/dsa/internal/table"
)

func traffic(r report) string { return fmt.Sprintf("%d (%s)", r.Exchanges, figure(r.Bytes/1e6)) }

// gossip counts the exchanges and bytes of fits between neighbours, and times their simulation.
func (d *driver) gossip() {
	names := []string{
		"heart_scale", "german.numer", "hard/spambase", "a9a", "hard/musk", "hard/arrhythmia", "hard/cnae_9", "reuters.trn", "hard/cocoa", "hard/ar10p",
		"ijcnn1.trn", "agaricus.txt.train", "w8a", "tables/adult.data",
	}
	out := table.Table{{"data", "--neighbours-only", "--gossip", "by label", "by label, cycle", "--drop 0.3", "and --awake 0.7", "L1 alone"}}
	for _, name := range names {
		cells := []string{filepath.Base(name), traffic(d.ours("train --nodes 16 --neighbours-only", d.dataFile(name)))}
		for _, flags := range []string{"", "--shards by-label", "--shards by-label --topology cycle", "--drop 0.3", "--drop 0.3 --awake 0.7", "--lambda 0 --l1 1"} {
			cells = append(cells, traffic(d.ours("train --gossip "+flags, d.dataFile(name))))
		}
		out.Add(cells...)
	}
	fmt.Print("Exchanges, and in brackets MB, on 16 nodes.\n\n", out.Markdown(), "\n")

	out = table.Table{{"data", "method", "4 nodes", "16", "64", "256"}}
	for _, name := range []string{"a9a", "reuters.trn"} {
		for _, method := range []string{"--neighbours-only", "--gossip"} {
			cells := []string{name, method}
			for _, nodes := range []int{4, 16, 64, 256} {
				cells = append(cells, traffic(d.ours(fmt.Sprint("train --nodes ", nodes, " ", method), d.dataFile(name))))
			}
			out.Add(cells...)
		}
	}
	fmt.Print(out.Markdown(), "\n")

	out = table.Table{{"data", "train, ms", "--gossip, ms", "ratio"}}
	for _, name := range []string{"a9a", "w8a", "reuters.trn"} {
		s := d.inTurns(
			func() float64 { return d.ours("train", d.dataFile(name)).FitSeconds },
			func() float64 { return d.ours("train --gossip", d.dataFile(name)).FitSeconds },
		)
		out.Add(name, cell(s[0], 1e-3), cell(s[1], 1e-3), times(s[1].Median/s[0].Median))
	}
	fmt.Print(out.Markdown())
}
