// Package chart draws line and bar charts, with error bars, as SVG.
package chart

import (
	"bytes"
	"fmt"
	"html"
)

// Point is a value, give or take Error.
type Point struct{ X, Y, Error float64 }

// Series is one line, or one bar in each category.
type Series struct {
	Name   string
	Points []Point
}

// Chart is what is to be drawn. Values that are not finite are left out.
type Chart struct {
	Title, XLabel, YLabel string
	Series                []Series
	// Categories, if any, make it a bar chart, in which a point's X is the
	// index of its category.
	Categories []string
}

// The layout, in pixels.
const (
	width, height = 680, 400
	left, right   = 72, width - 150
	top, bottom   = 48, height - 56
	whisker       = 4
)

// colours is Okabe and Ito's palette, which colour-blind readers can tell apart.
var colours = []string{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"}

// dashes tell lines apart in print.
var dashes = []string{"none", "7 3", "2 3", "9 3 2 3"}

type canvas struct {
	bytes.Buffer
	x, y axis
}

func (c *canvas) printf(format string, args ...any) { fmt.Fprintf(c, format+"\n", args...) }

func (c *canvas) text(x, y float64, attributes, text string) {
	c.printf(`<text x="%.1f" y="%.1f" %s>%s</text>`, x, y, attributes, html.EscapeString(text))
}

func (c *canvas) line(x1, y1, x2, y2 float64, colour string) {
	c.printf(`<line x1="%.1f" y1="%.1f" x2="%.1f" y2="%.1f" stroke="%s"/>`, x1, y1, x2, y2, colour)
}

// SVG returns the drawing. The same chart gives the same bytes.
func (ch Chart) SVG() []byte {
	c := &canvas{}
	c.x, c.y = ch.axes()
	c.printf(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" width="%[1]d" height="%[2]d" font-family="sans-serif" font-size="13" role="img">`, width, height)
	c.printf(`<title>%s</title>`, html.EscapeString(ch.Title))
	c.printf(`<rect width="100%%" height="100%%" fill="white"/>`)
	ch.drawFrame(c)
	for index, series := range ch.Series {
		colour := colours[index%len(colours)]
		if len(ch.Categories) > 0 {
			c.drawBars(series, index, len(ch.Series), colour)
		} else {
			c.drawLine(series, colour, dashes[index%len(dashes)])
		}
		row := float64(top + 22*index)
		c.printf(`<rect x="%d" y="%.1f" width="12" height="12" fill="%s"/>`, right+16, row, colour)
		c.text(right+34, row+11, `text-anchor="start"`, series.Name)
	}
	c.printf(`</svg>`)
	return c.Bytes()
}

func (ch Chart) drawFrame(c *canvas) {
	const centred = `text-anchor="middle"`
	c.text(left, 28, `font-size="16" font-weight="bold"`, ch.Title)
	c.text((left+right)/2, height-14, centred, ch.XLabel)
	c.text(-(top+bottom)/2, 18, centred+` transform="rotate(-90)"`, ch.YLabel)
	for _, tick := range c.y.ticks {
		c.line(left, c.y.place(tick), right, c.y.place(tick), "#ddd")
		c.text(left-8, c.y.place(tick)+4, `text-anchor="end"`, label(tick))
	}
	for _, tick := range c.x.ticks {
		c.line(c.x.place(tick), bottom, c.x.place(tick), bottom+5, "#444")
		c.text(c.x.place(tick), bottom+20, centred, label(tick))
	}
	for index, category := range ch.Categories {
		c.text(c.x.place(float64(index)), bottom+20, centred, category)
	}
	c.line(left, bottom, right, bottom, "#444")
}

func (c *canvas) drawLine(series Series, colour, dash string) {
	var corners bytes.Buffer
	for _, point := range series.finite() {
		x, y := c.x.place(point.X), c.y.place(point.Y)
		fmt.Fprintf(&corners, "%.1f,%.1f ", x, y)
		c.printf(`<circle cx="%.1f" cy="%.1f" r="3.5" fill="%s"/>`, x, y, colour)
		c.drawError(x, point, colour)
	}
	c.printf(`<polyline points="%s" fill="none" stroke="%s" stroke-width="2" stroke-dasharray="%s"/>`, bytes.TrimSpace(corners.Bytes()), colour, dash)
}

func (c *canvas) drawBars(series Series, index, count int, colour string) {
	const filled = 0.8
	slot := (c.x.place(1) - c.x.place(0)) * filled / float64(count)
	for _, point := range series.finite() {
		x := c.x.place(point.X) + slot*(float64(index)-float64(count-1)/2)
		high, low := c.y.place(max(point.Y, 0)), c.y.place(min(point.Y, 0))
		c.printf(`<rect x="%.1f" y="%.1f" width="%.1f" height="%.1f" fill="%s"/>`, x-slot*filled/2, high, slot*filled, low-high, colour)
		c.drawError(x, point, "#222")
	}
}

func (c *canvas) drawError(x float64, point Point, colour string) {
	if point.Error <= 0 {
		return
	}
	high, low := c.y.place(point.Y+point.Error), c.y.place(max(point.Y-point.Error, c.y.low))
	c.line(x, high, x, low, colour)
	c.line(x-whisker, high, x+whisker, high, colour)
	c.line(x-whisker, low, x+whisker, low, colour)
}
