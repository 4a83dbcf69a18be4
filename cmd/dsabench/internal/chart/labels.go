package chart

import (
	"cmp"
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// endLabels name curves at the right edge of a panel, each as near to its curve as the others allow.
type endLabels []endLabel

type endLabel struct {
	text   string
	y      float64
	colour color.Color
}

const labelSize, labelRow, leader = 9, 11, 14

func shorten(name string, most int) string {
	if runes := []rune(name); len(runes) > most {
		return string(runes[:most/2]) + "…" + string(runes[len(runes)-most/2+1:])
	}
	return name
}

func labelStyle(p *plot.Plot) text.Style {
	return text.Style{Color: color.Gray{Y: 30}, Font: sans(labelSize), YAlign: text.YCenter, Handler: p.TextHandler}
}

func roomOnRight(p *plot.Plot, label string) plot.GlyphBox {
	return plot.GlyphBox{X: 1, Y: 0.5, Rectangle: vg.Rectangle{Max: vg.Point{X: leader + labelStyle(p).Width(label), Y: 1}}}
}

// GlyphBoxes makes the panel leave room for them.
func (l endLabels) GlyphBoxes(p *plot.Plot) (boxes []plot.GlyphBox) {
	for _, label := range l {
		boxes = append(boxes, roomOnRight(p, label.text))
	}
	return boxes
}

func (l endLabels) Plot(c draw.Canvas, p *plot.Plot) {
	_, y := p.Transforms(&c)
	slices.SortFunc(l, func(a, b endLabel) int { return cmp.Compare(a.y, b.y) })
	wanted := make([]vg.Length, len(l))
	for k, label := range l {
		wanted[k] = y(label.y)
	}
	for k, at := range spread(wanted, c.Min.Y+labelRow/2, c.Max.Y-labelRow/2) {
		c.StrokeLine2(draw.LineStyle{Color: l[k].colour, Width: 0.8}, c.Max.X+2, wanted[k], c.Max.X+leader-2, at)
		c.FillText(labelStyle(p), vg.Point{X: c.Max.X + leader, Y: at}, l[k].text)
	}
}

// spread moves increasing heights a row apart, by the least squares. Less their rows they
// need only not fall, which pooling neighbours brings about.
func spread(wanted []vg.Length, low, high vg.Length) (placed []vg.Length) {
	type pool struct{ sum, count vg.Length }
	var pools []pool
	for k, y := range wanted {
		next := pool{y - vg.Length(k)*labelRow, 1}
		for n := len(pools) - 1; n >= 0 && pools[n].sum/pools[n].count > next.sum/next.count; n-- {
			next, pools = pool{next.sum + pools[n].sum, next.count + pools[n].count}, pools[:n]
		}
		pools = append(pools, next)
	}
	high -= vg.Length(len(wanted)-1) * labelRow
	for _, p := range pools {
		for range int(p.count) {
			placed = append(placed, min(max(p.sum/p.count, low), high)+vg.Length(len(placed))*labelRow)
		}
	}
	return placed
}
