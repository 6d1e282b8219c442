package chart

import (
	"math"
	"slices"
	"strconv"
)

// axis maps the values from low to high onto the pixels from start to end.
type axis struct {
	low, high  float64
	start, end float64
	ticks      []float64
}

func (a axis) place(value float64) float64 {
	return a.start + (a.end-a.start)*(value-a.low)/(a.high-a.low)
}

func (s Series) finite() []Point {
	return slices.DeleteFunc(slices.Clone(s.Points), func(p Point) bool {
		sum := p.X + p.Y + p.Error
		return math.IsNaN(sum) || math.IsInf(sum, 0)
	})
}

// axes fits the data. The vertical one includes zero, so as not to exaggerate.
func (ch Chart) axes() (x, y axis) {
	var xs []float64
	ys := []float64{0}
	for _, series := range ch.Series {
		for _, point := range series.finite() {
			xs, ys = append(xs, point.X), append(ys, point.Y, point.Y+point.Error)
		}
	}
	x, y = roundAxis(xs), roundAxis(ys)
	if count := len(ch.Categories); count > 0 {
		x = axis{low: -0.5, high: float64(count) - 0.5}
	}
	x.start, x.end, y.start, y.end = left, right, bottom, top
	return x, y
}

// roundAxis spans some values with ticks that are 1, 2 or 5 times a power of ten apart.
func roundAxis(values []float64) axis {
	const mostTicks = 6
	var low, high float64
	if len(values) > 0 {
		low, high = slices.Min(values), slices.Max(values)
	}
	if low == high {
		high += max(1, math.Abs(high))
	}
	least := (high - low) / mostTicks
	power := math.Pow(10, math.Floor(math.Log10(least)))
	step := 10 * power
	for _, factor := range []float64{5, 2, 1} {
		if factor*power >= least {
			step = factor * power
		}
	}
	first, last := math.Floor(low/step), math.Ceil(high/step)
	a := axis{low: first * step, high: last * step}
	for i := range int(last-first) + 1 {
		a.ticks = append(a.ticks, (first+float64(i))*step)
	}
	return a
}

func label(value float64) string {
	suffix := ""
	switch size := math.Abs(value); {
	case size >= 1e9:
		value, suffix = value/1e9, "G"
	case size >= 1e6:
		value, suffix = value/1e6, "M"
	case size >= 1e4:
		value, suffix = value/1e3, "k"
	}
	return strconv.FormatFloat(value, 'g', 6, 64) + suffix
}
