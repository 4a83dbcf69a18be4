package chart

import (
	"fmt"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Forest is estimates with their 95% intervals, one below the other.
type Forest struct {
	Title, Measure string
	Ratios         bool // the estimates are their logarithms
	Rows           []Interval
}

// Interval is one row.
type Interval struct {
	Name, Text          string // on its left and right
	Estimate, Low, High float64
}

// Figure draws it.
func (f Forest) Figure() *Figure {
	const rowHeight, axisHeight = 17, 70
	p := newPanel(f.Measure+" for one unit of the feature, with its 95% interval", "")
	if f.Ratios {
		p.X.Label.Text, p.X.Tick.Marker = p.X.Label.Text+" (log scale)", plot.TickerFunc(ratioTicks)
	}
	var names []plot.Tick
	for k, row := range f.Rows {
		names = append(names, plot.Tick{Value: float64(-k), Label: shorten(row.Name, 48)})
	}
	p.Y.Tick.Marker, p.Y.Tick.Length, p.Y.Width = plot.ConstantTicks(names), 0, 0
	p.Y.Min, p.Y.Max = 0.4-float64(len(f.Rows)), 0.6
	p.X.Min, p.X.Max = f.limits()
	p.Add(f)
	return &Figure{Title: f.Title, Panels: []*plot.Plot{p}, height: axisHeight + rowHeight*vg.Length(len(f.Rows))}
}

// limits take in no effect, and every interval but those so wide that they would flatten the rest.
func (f Forest) limits() (low, high float64) {
	const furthest, margin = 8, 0.04 // times the upper quartile of the ends, and the range
	var reaches []float64
	for _, row := range f.Rows {
		low, high, reaches = min(low, row.Low), max(high, row.High), append(reaches, max(-row.Low, row.High))
	}
	slices.Sort(reaches)
	if bound := furthest * reaches[3*len(reaches)/4]; bound > 0 {
		low, high = max(low, -bound), min(high, bound)
	}
	if low == high {
		return -1, 1
	}
	return low - margin*(high-low), high + margin*(high-low)
}

// ratioTicks takes logarithms, and finds about seven round ratios.
func ratioTicks(low, high float64) (ticks []plot.Tick) {
	const wanted = 7
	add := func(at float64, label string) {
		if low <= at && at <= high {
			ticks = append(ticks, plot.Tick{Value: at, Label: signed(label)})
		}
	}
	tens := (high - low) / math.Ln10
	if tens < 0.7 {
		for _, tick := range (plot.DefaultTicks{}).Ticks(math.Exp(low), math.Exp(high)) {
			add(math.Log(tick.Value), tick.Label)
		}
		return ticks
	}
	every, leads := math.Ceil(tens/wanted), []float64{1, 2, 5}
	if tens > 3 {
		leads = leads[:1]
	}
	for k := -wanted; k <= wanted; k++ {
		for _, lead := range leads {
			power := float64(k) * every
			label := fmt.Sprintf("1e%.0f", power) // which may be beyond a float64
			if math.Abs(power) <= 4 {
				label = fmt.Sprintf("%.6g", lead*math.Pow(10, power))
			}
			add(math.Log(lead)+power*math.Ln10, label)
		}
	}
	return ticks
}

// GlyphBoxes makes the panel leave room for the figures on its right.
func (f Forest) GlyphBoxes(p *plot.Plot) (boxes []plot.GlyphBox) {
	for _, row := range f.Rows {
		boxes = append(boxes, roomOnRight(p, signed(row.Text)))
	}
	return boxes
}

// Plot implements plot.Plotter. An interval that is cut off ends in an arrow.
func (f Forest) Plot(c draw.Canvas, p *plot.Plot) {
	const arrow = 4
	x, y := p.Transforms(&c)
	within := func(v float64) vg.Length { return x(min(max(v, p.X.Min), p.X.Max)) }
	c.StrokeLine2(draw.LineStyle{Color: color.Gray{Y: 60}, Width: 0.8, Dashes: []vg.Length{4, 3}}, x(0), c.Min.Y, x(0), c.Max.Y)
	line := draw.LineStyle{Color: colour(1, 255), Width: 1.4}
	for k, row := range f.Rows {
		at := y(float64(-k))
		c.StrokeLine2(line, within(row.Low), at, within(row.High), at)
		for _, end := range []float64{row.Low, row.High} {
			if tip, back := within(end), vg.Length(math.Copysign(arrow, end)); end < p.X.Min || end > p.X.Max {
				c.StrokeLines(line, []vg.Point{{X: tip - back, Y: at - arrow}, {X: tip, Y: at}, {X: tip - back, Y: at + arrow}})
			}
		}
		if p.X.Min <= row.Estimate && row.Estimate <= p.X.Max {
			c.DrawGlyph(draw.GlyphStyle{Color: line.Color, Radius: 3, Shape: draw.BoxGlyph{}}, vg.Point{X: x(row.Estimate), Y: at})
		}
		c.FillText(labelStyle(p), vg.Point{X: c.Max.X + leader, Y: at}, signed(row.Text))
	}
}
