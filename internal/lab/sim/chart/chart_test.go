package chart

import (
	"encoding/xml"
	"math"
	"slices"
	"testing"
)

type drawing struct {
	Texts   []string `xml:"text"`
	Circles []struct {
		X float64 `xml:"cx,attr"`
		Y float64 `xml:"cy,attr"`
	} `xml:"circle"`
	Rects []struct {
		Height string `xml:"height,attr"`
	} `xml:"rect"`
}

func draw(t *testing.T, ch Chart) drawing {
	t.Helper()
	var d drawing
	if err := xml.Unmarshal(ch.SVG(), &d); err != nil {
		t.Fatal(err)
	}
	return d
}

func TestLinesSpanThePlotAndSkipWhatIsNotANumber(t *testing.T) {
	d := draw(t, Chart{Title: "a < b", Series: []Series{{Name: "R&D", Points: []Point{{X: 0}, {X: 10, Y: math.NaN()}, {X: 20, Y: 100}}}}})
	if c := d.Circles; len(c) != 2 || c[0].X != left || c[0].Y != bottom || c[1].X != right || c[1].Y != top {
		t.Errorf("the points are at %v", c)
	}
	for _, want := range []string{"a < b", "R&D", "15", "80"} {
		if !slices.Contains(d.Texts, want) {
			t.Errorf("%q is not among %q", want, d.Texts)
		}
	}
}

func TestBarsAreInProportion(t *testing.T) {
	d := draw(t, Chart{Categories: []string{"x", "y"}, Series: []Series{{Points: []Point{{X: 0, Y: 10}, {X: 1, Y: 5}}}}})
	if d.Rects[1].Height != "296.0" || d.Rects[2].Height != "148.0" {
		t.Errorf("the heights are %v", d.Rects)
	}
}

func TestAxesAreRound(t *testing.T) {
	for _, c := range []struct{ values, want []float64 }{
		{[]float64{3, 97}, []float64{0, 20, 40, 60, 80, 100}},
		{[]float64{-4, 19}, []float64{-5, 0, 5, 10, 15, 20}},
		{[]float64{5, 5}, []float64{5, 6, 7, 8, 9, 10}},
	} {
		if got := roundAxis(c.values).ticks; !slices.Equal(got, c.want) {
			t.Errorf("%v gets the ticks %v", c.values, got)
		}
	}
}
