package chart

import (
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
)

// Series is one bar in each group.
type Series struct {
	Name   string
	Values []float64
}

// AddBars adds a panel of grouped bars. The first such panel sets the legend.
func (f *Figure) AddBars(y string, groups []string, series []Series) error {
	p, first := newPanel("", y), len(f.Panels) == 0
	width := 250 / vg.Length(max(2, len(groups))*(len(series)+1))
	for k, s := range series {
		bars, err := plotter.NewBarChart(plotter.Values(s.Values), width)
		if err != nil {
			return err
		}
		bars.Color, bars.LineStyle.Width = colour(k/2, uint8(255-k%2*120)), 0
		bars.Offset = width * (vg.Length(k) - vg.Length(len(series)-1)/2)
		p.Add(bars)
		if first {
			f.legend = append(f.legend, entry{s.Name, bars})
		}
	}
	p.NominalX(groups...)
	f.Panels = append(f.Panels, p)
	return nil
}
