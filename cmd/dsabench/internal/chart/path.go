package chart

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Path is a model's weights along a grid of penalties, from strong to weak.
type Path struct {
	Title, Strength string // the second names the axis
	Strengths       []float64
	Named           []Weight
	Others          [][]float64 // drawn in grey
	OthersName      string

	HeldOut, StandardError []float64 // nil without cross-validation
	Folds, Best            int
	BestName               string
}

// Weight is one at each strength.
type Weight struct {
	Name   string
	Values []float64
}

// Figure has a panel for the weights, and one for any held-out losses.
func (p *Path) Figure() (*Figure, error) {
	f := &Figure{Title: p.Title}
	if p.addWeights(f); p.HeldOut != nil {
		if err := p.addValidation(f); err != nil {
			return nil, err
		}
	}
	strong, weak := p.Strengths[0], p.Strengths[len(p.Strengths)-1]
	for _, panel := range f.Panels {
		logarithmic(&panel.X, min(weak, strong/2), strong)
		panel.X.Scale, panel.X.Tick.Marker = plot.InvertedScale{Normalizer: plot.LogScale{}}, plot.TickerFunc(strengthTicks)
		panel.Y.Tick.Marker = plot.TickerFunc(roundTicks)
		margin := cmp.Or(panel.Y.Max-panel.Y.Min, 1) / 25
		panel.Y.Min, panel.Y.Max = panel.Y.Min-margin, panel.Y.Max+margin
	}
	return f, nil
}

// points leaves out what has overflowed.
func (p *Path) points(values []float64) (points plotter.XYs) {
	for k, v := range values {
		if v*0 == 0 {
			points = append(points, plotter.XY{X: p.Strengths[k], Y: v})
		}
	}
	return points
}

func (p *Path) line(panel *plot.Plot, values []float64, c color.Color, width vg.Length) *plotter.Line {
	line := &plotter.Line{XYs: p.points(values), LineStyle: draw.LineStyle{Color: c, Width: width}}
	panel.Add(line)
	return line
}

func (p *Path) addWeights(f *Figure) {
	panel := newPanel(p.Strength, "weight × standard deviation of its feature")
	panel.Y.Min, panel.Y.Max = 0, 0
	for k, values := range p.Others {
		if line := p.line(panel, values, color.Gray{Y: 195}, 0.6); k == 0 {
			f.legend = append(f.legend, entry{p.OthersName, line})
		}
	}
	var names endLabels
	for k, w := range slices.Backward(p.Named) {
		line := p.line(panel, w.Values, colour(k, 255), 1.5)
		if k >= len(palette) {
			line.Dashes = []vg.Length{5, 2}
		}
		names = append(names, endLabel{shorten(w.Name, 30), w.Values[len(w.Values)-1], line.Color})
	}
	panel.Add(names)
	f.Panels = append(f.Panels, panel)
}

func (p *Path) addValidation(f *Figure) error {
	panel, blue := newPanel(p.Strength, "held-out loss, per sample"), 1
	// Far into overfitting the loss may grow without limit, which would flatten the rest.
	least := p.HeldOut[p.Best] - p.StandardError[p.Best]
	top := least + 3*(p.HeldOut[0]+p.StandardError[0]-least)
	held := func(sides float64) (values []float64) {
		for k, v := range p.HeldOut {
			values = append(values, min(max(v+sides*p.StandardError[k], 0), top+100*(top-least)))
		}
		return values
	}
	upper, lower := p.points(held(1)), p.points(held(-1))
	slices.Reverse(lower)
	band, err := plotter.NewPolygon(append(upper, lower...))
	if err != nil {
		return err
	}
	band.Color, band.Width = colour(blue, 45), 0
	panel.Add(band)
	mean := p.line(panel, held(0), colour(blue, 255), 1.5)
	panel.Add(&plotter.Scatter{XYs: mean.XYs, GlyphStyle: draw.GlyphStyle{Color: mean.Color, Radius: 1.7, Shape: draw.CircleGlyph{}}})
	if top > least {
		panel.Y.Min, panel.Y.Max = max(panel.Y.Min, least-(top-least)/10), min(panel.Y.Max, top)
	}
	best := mark{p.Strengths[p.Best], draw.LineStyle{Color: color.Gray{Y: 60}, Width: 1, Dashes: []vg.Length{3, 3}}}
	f.Panels = append(f.Panels, panel)
	for _, panel := range f.Panels {
		panel.Add(best)
	}
	f.legend = append(f.legend, entry{p.BestName, best}, entry{fmt.Sprintf("mean over %d folds", p.Folds), mean}, entry{"± one standard error", band})
	return nil
}

// strengthTicks is decades, written out if all are short, or round numbers where there are too few of those.
func strengthTicks(low, high float64) []plot.Tick {
	ticks := decades(low, high)
	if len(ticks) < 2 {
		return roundTicks(low, high)
	}
	for k, tick := range ticks {
		if tick.Label != "" && low > 1e-4 && high < 1e5 {
			ticks[k].Label = fmt.Sprintf("%.5g", tick.Value)
		}
	}
	return ticks
}

// roundTicks labels multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) (ticks []plot.Tick) {
	const most = 8
	step := math.Pow(10, math.Floor(math.Log10((high-low)/most)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > most {
			step *= factor
		}
	}
	format := fmt.Sprintf("%%.%df", int(max(0, math.Ceil(-math.Log10(step)-1e-9))))
	if size := max(-low, high); size < 1e-3 || size > 1e6 {
		format = "%.8g"
	}
	for k := range most + 1 {
		if v := (math.Ceil(low/step) + float64(k)) * step; v <= high {
			ticks = append(ticks, plot.Tick{Value: v, Label: strings.Replace(fmt.Sprintf(format, v+0), "-", "−", 1)})
		}
	}
	return ticks
}

// mark is an upright line across a panel.
type mark struct {
	x float64
	draw.LineStyle
}

func (m mark) Plot(c draw.Canvas, p *plot.Plot) {
	x, _ := p.Transforms(&c)
	c.StrokeLine2(m.LineStyle, x(m.x), c.Min.Y, x(m.x), c.Max.Y)
}

func (m mark) Thumbnail(c *draw.Canvas) {
	c.StrokeLine2(m.LineStyle, c.Min.X, c.Center().Y, c.Max.X, c.Center().Y)
}
