package topology

import (
	"cmp"
	"math"
)

const metresPerDegree = 111_195

// place is a position on the globe, in degrees.
type place struct{ latitude, longitude float64 }

// locate notes where a node is. Positions only draw the map, so one that makes
// no sense costs a warning and not the file.
func (b *builder) locate(index int, r *record) {
	if north, east, found := b.coordinates(r, []string{"latitude", "lat"}, []string{"longitude", "lon", "lng", "long"}); found {
		if math.Abs(north) <= 90 && math.Abs(east) <= 360 {
			b.places[index] = place{north, east}
			return
		}
		b.warn(r.line, "a latitude and longitude off the globe were left out")
	}
	if x, y, found := b.coordinates(r, []string{"x"}, []string{"y"}); found {
		b.topology.Nodes[index].Position = &Position{x, y}
	}
}

func (b *builder) coordinates(r *record, firstKeys, secondKeys []string) (first, second float64, found bool) {
	firstField, hasFirst := r.get(firstKeys...)
	secondField, hasSecond := r.get(secondKeys...)
	if !hasFirst || !hasSecond {
		return 0, 0, false
	}
	first, firstErr := ParseNumber(firstField.value)
	second, secondErr := ParseNumber(secondField.value)
	if err := cmp.Or(firstErr, secondErr); err != nil {
		b.warn(r.line, "a position was left out: %v", err)
		return 0, 0, false
	}
	return first, second, true
}

// project lays places on a plane that is true at their middle latitude.
func (b *builder) project() {
	south, north, west := math.Inf(1), math.Inf(-1), math.Inf(1)
	for _, p := range b.places {
		south, north, west = min(south, p.latitude), max(north, p.latitude), min(west, p.longitude)
	}
	squeeze := math.Cos((south + north) / 2 * math.Pi / 180)
	for index, p := range b.places {
		b.topology.Nodes[index].Position = &Position{
			X: (p.longitude - west) * squeeze * metresPerDegree,
			Y: (p.latitude - south) * metresPerDegree,
		}
	}
}
