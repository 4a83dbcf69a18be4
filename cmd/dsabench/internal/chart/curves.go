package chart

import (
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
)

// Curve is a method's error over time.
type Curve struct {
	Name   string
	Colour int
	Dashed bool
	Wide   bool // drawn broad and beneath, for a curve that another would hide
	Points []Point
}

// Point is an error, between Low and High if there were several runs.
type Point struct{ Time, Work, Error, Low, High float64 }

// Axes names a Point's Time, Work and Error.
type Axes struct {
	time, work, error string
	logWork           bool
}

const distance = "error  Σ ‖xₙ − x*‖²"

// What convergence is plotted against. Methods differ in gradients by orders of magnitude.
var (
	ByGradients = Axes{"iterations", "gradient evaluations a node", distance, true}
	ByMessages  = Axes{"exchanges", "bytes delivered to a node", distance, false}
	ByGossip    = Axes{"exchanges", "megabytes sent by all nodes", "error  (f − f*)/f", false}
)

// Convergence plots errors down to floor, in a panel for each axis.
func Convergence(title string, axes Axes, curves []Curve, floor float64) (*Figure, error) {
	byTime, byWork := newPanel(axes.time, axes.error), newPanel(axes.work, axes.error)
	f := &Figure{Title: title, Panels: []*plot.Plot{byTime, byWork}}
	low, high, work := math.Inf(1), 0.0, 10.0
	var layers [2]layers
	for _, c := range curves {
		points := slices.DeleteFunc(slices.Clone(c.Points), func(p Point) bool { return p.Error*0 != 0 || p.High*0 != 0 })
		for _, p := range points {
			low, high, work = min(low, p.Error), max(high, p.Error, p.High), max(work, p.Work)
		}
		line, err := layers[0].add(c, points, floor, func(p Point) float64 { return p.Time })
		if err != nil {
			return nil, err
		}
		points = slices.DeleteFunc(points, func(p Point) bool { return axes.logWork && p.Work == 0 })
		if _, err = layers[1].add(c, points, floor, func(p Point) float64 { return p.Work }); err != nil {
			return nil, err
		}
		f.legend = append(f.legend, entry{c.Name, line})
	}
	low = max(min(low, high)/10, floor)
	for k, p := range f.Panels {
		p.Add(slices.Concat(layers[k].bands, layers[k].wide, layers[k].lines)...)
		logarithmic(&p.Y, low, max(min(2*high, 1e300), 100*low))
	}
	if axes.logWork {
		logarithmic(&byWork.X, 1, work)
	}
	return f, nil
}

// layers is what a panel draws, from the bottom up.
type layers struct{ bands, wide, lines []plot.Plotter }

func (l *layers) add(c Curve, points []Point, floor float64, x func(Point) float64) (*plotter.Line, error) {
	var middle, upper, lower plotter.XYs
	for _, p := range points {
		at := func(e float64) plotter.XY { return plotter.XY{X: x(p), Y: max(e, floor/10)} }
		middle = append(middle, at(p.Error))
		if p.High > 0 {
			upper, lower = append(upper, at(p.High)), append(lower, at(p.Low))
		}
	}
	if len(upper) > 0 {
		slices.Reverse(lower)
		band, err := plotter.NewPolygon(append(upper, lower...))
		if err != nil {
			return nil, err
		}
		band.Color, band.Width = colour(c.Colour, 30), 0
		l.bands = append(l.bands, band)
	}
	line, err := plotter.NewLine(middle)
	if err != nil {
		return nil, err
	}
	line.Color, line.Width = colour(c.Colour, 255), 1.5
	if c.Dashed || c.Colour >= len(palette) {
		line.Dashes = []vg.Length{5, 3}
	}
	if c.Wide {
		line.Width, l.wide = 3, append(l.wide, line)
	} else {
		l.lines = append(l.lines, line)
	}
	return line, nil
}
