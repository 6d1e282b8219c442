package console

import (
	"time"

	"github.com/weftnos/weft/internal/northbound/client"
)

// historyLength is the number of samples in a chart.
const historyLength = 90

// traffic turns a node's counters into rates.
type traffic struct {
	counters map[counterKey]counter
	// previous is when the last sample was charted, or zero after a break.
	previous time.Time
	history  []sample
}

type counterKey struct{ link, name string }

type counter struct {
	value uint64
	at    time.Time
	// rate is in bits per second.
	rate float64
}

// sample is one point of each of a node's charts.
type sample struct {
	In       float64 `json:"in"`
	Out      float64 `json:"out"`
	Control  float64 `json:"control"`
	Prefixes uint64  `json:"prefixes"`
}

func (t *traffic) note(changes []client.Change) {
	if t.counters == nil {
		t.counters = map[counterKey]counter{}
	}
	for _, change := range changes {
		if len(change.Path) < 2 || change.Path[0].Name != "interfaces" {
			continue
		}
		link := change.Path[1].Key["name"]
		value, present := change.Value.(uint64)
		key := counterKey{link, change.Path[len(change.Path)-1].Name}
		if change.Path[len(change.Path)-2].Name == "control" {
			key.name = "control"
		}
		if !present {
			delete(t.counters, key)
			continue
		}
		next := counter{value: value, at: change.Time}
		if last, known := t.counters[key]; known && value >= last.value && next.at.After(last.at) {
			next.rate = 8 * float64(value-last.value) / next.at.Sub(last.at).Seconds()
		}
		t.counters[key] = next
	}
}

func (t *traffic) rate(link, name string) float64 { return t.counters[counterKey{link, name}].rate }

// chart adds a sample of some links, if one is due.
func (t *traffic) chart(now time.Time, links []string, prefixes uint64) {
	if now.Sub(t.previous) < sampleInterval {
		return
	}
	point := sample{Prefixes: prefixes}
	for _, link := range links {
		point.In += t.rate(link, "in-octets")
		point.Out += t.rate(link, "out-octets")
		point.Control += t.rate(link, "control")
	}
	t.previous, t.history = now, append(t.history[max(len(t.history)+1-historyLength, 0):], point)
}
