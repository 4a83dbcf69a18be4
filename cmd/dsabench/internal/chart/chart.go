// Package chart draws the project's figures in one style.
package chart

import (
	"cmp"
	"fmt"
	"image/color"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/dsa/dsa/internal/atomicfile"
)

// Figure is panels side by side, over one legend.
type Figure struct {
	Title  string
	Panels []*plot.Plot
	legend []entry
	height vg.Length // of the panels, if not the usual
}

type entry struct {
	name  string
	thumb plot.Thumbnailer
}

// palette is Okabe and Ito's, which suits colour-blind readers.
var palette = []uint32{0xd55e00, 0x0072b2, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x000000}

func colour(k int, opacity uint8) color.Color {
	c := palette[k%len(palette)]
	return color.NRGBA{R: uint8(c >> 16), G: uint8(c >> 8), B: uint8(c), A: opacity}
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func newPanel(x, y string) *plot.Plot {
	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text = x, y
	p.BackgroundColor = color.Transparent
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		axis.Label.TextStyle.Font, axis.Tick.Label.Font, axis.Label.Padding = sans(11), sans(10), 4
	}
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 228}, color.Gray{Y: 228}
	p.Add(grid)
	return p
}

// signed gives numbers a true minus sign.
func signed(numbers string) string { return strings.ReplaceAll(numbers, "-", "−") }

// decades labels at most eight powers of ten.
func decades(low, high float64) (ticks []plot.Tick) {
	first, last := math.Ceil(math.Log10(low)-1e-9), math.Floor(math.Log10(high)+1e-9)
	every := math.Ceil((last - first + 1) / 8)
	for e := first; e <= last; e++ {
		tick := plot.Tick{Value: math.Pow(10, e)}
		if math.Mod(e, every) == 0 {
			tick.Label = signed(fmt.Sprintf("1e%.0f", e+0))
		}
		ticks = append(ticks, tick)
	}
	return ticks
}

func logarithmic(axis *plot.Axis, low, high float64) {
	axis.Scale, axis.Tick.Marker, axis.Min, axis.Max = plot.LogScale{}, plot.TickerFunc(decades), low, high
}

// Check reports a file name whose format Save cannot write.
func Check(path string) error {
	if ext := strings.ToLower(filepath.Ext(path)); ext != ".png" && ext != ".svg" {
		return fmt.Errorf("the name of the plot %s must end in .png or .svg", path)
	}
	return nil
}

const (
	legendColumns = 4
	legendRow     = vg.Length(16)
	titleRow      = vg.Length(28)
)

// Save writes a PNG or an SVG, by the name's ending.
func (f *Figure) Save(path string) error {
	if err := Check(path); err != nil {
		return err
	}
	legend := legendRow*vg.Length((len(f.legend)+legendColumns-1)/legendColumns) + 10
	width, height := vg.Length(780), cmp.Or(f.height, 300)+legend+titleRow
	var canvas vg.CanvasWriterTo = vgsvg.New(width, height)
	if strings.EqualFold(filepath.Ext(path), ".png") {
		canvas = vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(144))}
	}
	whole := draw.New(canvas)
	whole.SetColor(color.White)
	whole.Fill(whole.Path())
	style := plot.New().Title.TextStyle
	style.Font = sans(13)
	whole.FillText(style, vg.Point{X: width / 2, Y: height - 8}, f.Title)

	tiles := draw.Tiles{Rows: 1, Cols: len(f.Panels), PadX: 24, PadLeft: 8, PadRight: 16, PadBottom: legend + 6, PadTop: titleRow + 4}
	for k, c := range plot.Align([][]*plot.Plot{f.Panels}, tiles, whole)[0] {
		f.Panels[k].Draw(c)
	}
	f.drawLegend(draw.Crop(whole, 50, 0, 0, legend-height))
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := canvas.WriteTo(w)
		return err
	})
}

func (f *Figure) drawLegend(c draw.Canvas) {
	rows := (len(f.legend) + legendColumns - 1) / legendColumns
	for column, entries := range slices.Collect(slices.Chunk(f.legend, max(1, rows))) {
		l := plot.NewLegend()
		l.Top, l.Left, l.TextStyle.Font, l.ThumbnailWidth, l.Padding = true, true, sans(10), 24, 4
		for _, e := range entries {
			l.Add(e.name, e.thumb)
		}
		l.Draw(draw.Tiles{Rows: 1, Cols: legendColumns}.At(c, column, 0))
	}
}
