package main

import (
	"os"

	"github.com/dsa/dsa/bench"
)

type paperCommand struct {
	Out   string `required:"" placeholder:"DIR" help:"Where to write the figures (PNG and SVG), their data (CSV) and the table."`
	Seeds int    `default:"30" help:"Use the seeds from 1 to this."`
}

func (*paperCommand) Help() string { return "Example:\n\n\tdsabench paper --out figures" }

// paperReport names the files, which hold the results.
type paperReport struct {
	Files []string `json:"files"`
	table string
}

func (r paperReport) String() string { return r.table }

func (c *paperCommand) Run(a *app) error {
	if c.Seeds < 1 || c.Seeds > 1000 {
		return usage("--seeds must be from 1 to 1000")
	}
	if err := os.MkdirAll(c.Out, 0o777); err != nil {
		return err
	}
	p, err := bench.RunPaper(a.ctx, c.Seeds)
	if err != nil {
		return err
	}
	files, err := savePaper(p, c.Out)
	if err != nil {
		return err
	}
	a.note("wrote the figures, their data and this table to " + c.Out)
	return show(a, paperReport{files, paperTable(p)})
}
