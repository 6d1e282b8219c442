package scenario

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/weftnos/weft/internal/lab/sim"
	"github.com/weftnos/weft/internal/lab/topology"
)

// unit is how a measured value is read and written.
type unit struct {
	parse  func(string) (float64, error)
	format func(float64) string
}

var (
	plain = unit{topology.ParseNumber, func(v float64) string { return strconv.FormatFloat(v, 'f', -1, 64) }}
	share = unit{topology.ParseShare, func(v float64) string { return fmt.Sprintf("%.4g%%", 100*v) }}

	seconds = unit{
		parse: func(text string) (float64, error) {
			span, err := parseDuration(text)
			return span.Seconds(), err
		},
		format: func(v float64) string { return time.Duration(v * float64(time.Second)).String() },
	}
)

var comparisons = map[string]func(got, want float64) bool{
	"=":  func(got, want float64) bool { return got == want },
	"!=": func(got, want float64) bool { return got != want },
	"<":  func(got, want float64) bool { return got < want },
	"<=": func(got, want float64) bool { return got <= want },
	">":  func(got, want float64) bool { return got > want },
	">=": func(got, want float64) bool { return got >= want },
}

// bound reads "OP VALUE", or "VALUE" for equality.
func (a *args) bound(in unit) func(float64) bool {
	compare := comparisons["="]
	if a.more() && comparisons[a.words[0]] != nil {
		compare = comparisons[a.word("")]
	}
	want := take(a, "a value", in.parse)
	return func(got float64) bool { return compare(got, want) }
}

// measure makes a step that holds a value to the bound that the words give.
func measure(a *args, what string, in unit, value func(*run) (float64, error)) step {
	holds := a.bound(in)
	return func(r *run) error {
		got, err := value(r)
		if err == nil && !holds(got) {
			err = fmt.Errorf("%s is %s", what, in.format(got))
		}
		return err
	}
}

// onFlows measures the flows that began since the mark, or with flow=NAME one.
func onFlows(what string, in unit, value func(sim.Delivery) float64) func(*args) step {
	return func(a *args) step {
		name := option(a, "flow", "", parseText)
		if name != "" && !slices.Contains(a.scenario.flows, name) {
			a.failf("no earlier flow is called %q", name)
		}
		return measure(a, what, in, func(r *run) (float64, error) {
			flows := r.flows
			if name != "" {
				flows = []*sim.Flow{r.named[name]}
			}
			if len(flows) == 0 {
				return 0, errors.New("no flow has begun since the mark")
			}
			return value(sim.Summarize(flows...)), nil
		})
	}
}

func lost(delivery sim.Delivery) float64 {
	total := 0
	for _, count := range delivery.Drops {
		total += count
	}
	return float64(total)
}

// packetFilter selects control packets. A node of -1 is any.
type packetFilter struct {
	from, to int
	core     bool
	patterns []pattern
}

// pattern is bytes that a payload has at an offset.
type pattern struct {
	offset int
	want   []byte
}

func expectPackets(a *args) step {
	s := a.scenario
	index := len(s.counters)
	s.counters = append(s.counters, packetFilter{
		core:     a.keyword("core"),
		from:     option(a, "from", -1, s.Topology.Find),
		to:       option(a, "to", -1, s.Topology.Find),
		patterns: option(a, "match", nil, parsePatterns),
	})
	return measure(a, "the number of packets", plain, func(r *run) (float64, error) {
		return float64(r.packets[index]), nil
	})
}

// parsePatterns reads "OFFSET:HEX", or several with commas between them.
func parsePatterns(text string) ([]pattern, error) {
	var patterns []pattern
	for item := range strings.SplitSeq(text, ",") {
		position, digits, _ := strings.Cut(item, ":")
		offset, offsetErr := strconv.ParseUint(position, 10, 16)
		want, hexErr := hex.DecodeString(digits)
		if offsetErr != nil || hexErr != nil || len(want) == 0 {
			return nil, fmt.Errorf("%q is not an offset and bytes in hex, such as 0:01", item)
		}
		patterns = append(patterns, pattern{offset: int(offset), want: want})
	}
	return patterns, nil
}

func (f packetFilter) matches(packet sim.Packet) bool {
	switch {
	case f.core != (packet.Protocol == sim.Core):
		return false
	case f.from >= 0 && packet.From.Index != f.from:
		return false
	case f.to >= 0 && (packet.To == nil || packet.To.Index != f.to):
		return false
	}
	for _, p := range f.patterns {
		if p.offset > len(packet.Payload) || !bytes.HasPrefix(packet.Payload[p.offset:], p.want) {
			return false
		}
	}
	return true
}
